"""One question asked at many points: curves, maps and the cases that they compare."""
