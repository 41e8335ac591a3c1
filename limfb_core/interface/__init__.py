"""The Python API, and the dispatch of questions that it shares with the commands and routes."""
