"""The link run in time, as an independent check of the estimators.

`loop` is the link itself, `outer_loop` adapts its MCS, and `run` tallies both for `statistics`.
`episodes` feeds it a model's channel, and `replay` a recording. `motion` counts the changes of the
best beam, `losses` loses reports, and `lossless` sends them through a Huffman code.

For a link with memory, `memory` follows both ends through `long_episodes` or a replay, `tuning`
finds a tracker's step, and `tallying` makes estimates of the runs. `travel` lets the speed change,
and `one_drop` follows a single drop closely enough to watch.
"""
