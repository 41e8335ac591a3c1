"""The Review page, its file, and the check of a saved review's figures."""
