"""Readers and writers for the codebooks and channel series that users bring."""
