"""The fading channel: antennas, flat and clustered models, and recordings."""
