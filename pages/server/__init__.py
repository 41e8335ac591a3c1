"""This is the server around the pages: the Dash app, its callbacks, routes and guards."""
