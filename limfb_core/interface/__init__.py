"""The ways in: ids to settings, settings to answers, and the Python API."""
