"""The dashboard has a module for each page, made of `parts` and `figures`, served by `site`."""
