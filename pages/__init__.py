"""The dashboard: one module for each page, and what they are built from."""
