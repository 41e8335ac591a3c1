"""The limfb dashboard. Run ``python app.py`` or ``gunicorn app:server``."""

import sys
from typing import TYPE_CHECKING

if __name__ == "__main__":
    from limfb_core.cli.main import main

    sys.exit(main(["serve", *sys.argv[1:]]))

if __package__ and not TYPE_CHECKING:  # In a wheel this file is the package limfb_app.
    from .pages.server.application import create_app
else:
    from pages.server.application import create_app

app = create_app()
server = app.server
