"""The one set of names that links, routes, commands and the Python API share."""
