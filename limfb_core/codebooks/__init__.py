"""Beamforming codebooks: the value itself, and the built-in families."""
