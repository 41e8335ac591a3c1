"""The fading channel: antennas, flat and clustered models, recordings, and channel estimation."""
