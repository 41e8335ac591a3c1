"""The link run in time, as an independent check of the estimators.

`loop` is the link itself, and `run` tallies it. `episodes` feeds it a model's channel, and `replay`
a recording.
"""
