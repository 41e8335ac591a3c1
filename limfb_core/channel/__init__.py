"""The fading channel: antennas, Clarke's correlation in time, prediction, and series."""
