"""A link as the studies see it: an ageing curve, and perhaps a chain, behind the cache."""
