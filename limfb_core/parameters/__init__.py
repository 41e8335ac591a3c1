"""The parameters that URLs, routes, commands and the Python API share, and the link they give."""
