"""The users' files: reading them, and keeping them as uploads."""

UPLOAD_ID = "[0-9a-f]{16}"
"""The regular expression for the id under which an upload is stored, and named in links."""
