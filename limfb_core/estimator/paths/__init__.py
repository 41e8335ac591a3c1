"""Index paths: how the reported index moves along long runs of a channel."""
