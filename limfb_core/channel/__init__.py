"""What fades: antennas, flat and clustered channels, recordings, and the channel estimator."""
