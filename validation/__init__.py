"""Checks of limfb against figures and tools that are not its own."""
