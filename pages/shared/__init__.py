"""These are the parts that the pages share: their state, controls, blocks, numbers and words."""
