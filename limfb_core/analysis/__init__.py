"""The questions that users ask, answered from a link's `Model`."""
