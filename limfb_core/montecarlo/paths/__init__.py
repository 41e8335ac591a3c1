"""Index paths: how the reported index moves along long runs of a channel.

A great circle is exact for two channels, but not for three. Its feedback outage would be 1% low for
N = 128, 10 to 40% low for N = 2, and over 50% low under strong correlation.
"""
