"""The questions that users ask, answered from the cached model."""
