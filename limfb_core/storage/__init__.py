"""What limfb keeps on disk: the users' uploads, and the files of the cache."""

UPLOAD_ID = "[0-9a-f]{16}"
"""The regular expression for the id under which an upload is stored, and named in links."""
