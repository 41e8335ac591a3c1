"""The dashboard has a folder for each page. They are built from `shared`, and run by `server`."""
