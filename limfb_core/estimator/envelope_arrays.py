"""The arrays that the kernels of `envelope` work in.

numba's cache names these classes and does not notice an edit here, so delete it after one.
"""

from typing import NamedTuple

from ..arrays import Floats, Integers


class Depths(NamedTuple):
    """The ``counts`` codewords left at each depth, and after them a good one to measure from.

    ``current`` holds the parabolas that are being pruned, and ``tags`` their places.
    """

    gains: Floats
    names: Integers
    counts: Integers
    current: Floats
    tags: Floats
    flags: Integers
    kept: Integers


class Pieces(NamedTuple):
    """With the lanes last. ``spans`` has each piece's start and length, and ``owners`` its row.

    At each step of the walk, ``winners`` take over at ``entries``. What packs read is in floats.
    """

    parabolas: Floats
    names: Integers
    counts: Floats
    spans: Floats
    owners: Integers
    winners: Floats
    entries: Floats


class Visits(NamedTuple):
    """Each row has ``counts`` visits, which hold ``states`` from ``starts`` on."""

    states: Integers
    starts: Floats
    counts: Integers
