"""The server around the pages: the Dash app, its routes and its guards."""
