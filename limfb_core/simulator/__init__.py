"""The link in time, as an independent check: it imports nothing from the estimators."""
