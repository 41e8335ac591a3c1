"""Estimates what a report gains and how its index moves, by great circles, drops and paths."""
