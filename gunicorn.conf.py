"""Gives ``gunicorn app:server`` in a checkout the same workers as ``limfb serve``."""

from limfb_core.commands.serve import gunicorn_options

globals().update(gunicorn_options())
