"""The limfb command."""
