"""Gives ``gunicorn app:server`` in a checkout the same workers as ``limfb serve``."""

import os

from limfb_core.cli.serve import gunicorn_options

globals().update(gunicorn_options())
# gunicorn's own default is every interface once PORT is set, and limfb has no login.
bind = f"127.0.0.1:{os.environ.get('PORT') or 8000}"
