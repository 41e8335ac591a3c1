"""Undoes the form in which a channel was saved: pairs, an offset, angle bins or a conjugate."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from limfb_core.errors import InputError
from limfb_core.link.channel.series import in_pieces
from limfb_core.numerics.arrays import Complexes

from . import polar
from .layouts import Layout
from .reduction import JoinPair, Source, in_front, reduced, with_live_picks
from .spelling import Stated, stated_offset
from .variables import complex_from

_PROBED_ROWS, _ANGLE_ROUNDING = 64, 0.02


class Decoded(NamedTuple):
    """The rows of a series, with notes on how they were found.

    ``sample`` is the start of the array as (everything else, Nr, Nt), with its pairs joined and any
    offset taken off, but still in its angle bins. Its paths and subcarriers are still apart.
    """

    channels: Complexes
    sample: Complexes
    notes: list[str]


def decoded(source: Source, layout: Layout, stated: Stated) -> Decoded:
    is_complex = source.variable.dtype.kind == "c"
    picked, notes = with_live_picks(layout, source.probe(layout))
    start = source.start(layout)
    join: JoinPair = complex_from
    if layout.has("part"):
        polar.check_no_polar_options(stated)
    if layout.has("polar"):
        magnitudes, phases = in_front(start, layout.places("polar"))
        units = polar.polar_units(magnitudes, phases, stated)
        join = units.joined
        notes.append(units.note)

    # What overflows here is refused as infinite by ChannelSeries.
    with np.errstate(over="ignore", invalid="ignore"):
        channels, sample = reduced(source, picked, join), _by_antenna(start, layout, join)
        if layout.picks and not channels.any():
            raise InputError("The part of the array that axes picks is zero, so pick another.")
        if value := stated.options.get("offset"):
            offset = complex(sample.sum() / max(sample.size, 1))
            offset = offset if value == "mean" else stated_offset(value)
            offset = offset if is_complex or layout.has_pairs else complex(offset.real)
            summed_paths = 1 if "path" in picked.picks else layout.length("path")
            _take_off(channels, summed_paths * offset)
            _take_off(sample, offset)
            notes.append(f"An offset of {offset:.6g} was taken off every value.")
        if layout.has("angle"):
            _from_angle_bins(channels, layout)
            notes.append(
                "An inverse DFT turned the angle bins into antennas, with bin 0 at broadside."
            )
        notes += _conjugate_if_needed(channels, stated.options.get("conjugate"))
    channels.flags.writeable = False  # ChannelSeries would copy a writeable array.
    return Decoded(channels, sample, notes)


def _by_antenna(start: NDArray[Any], layout: Layout, join: JoinPair) -> Complexes:
    """Returns the matrices in the start of an array, less those that are zero or not finite."""
    pair = layout.places("part") + layout.places("polar")
    antennas = layout.places("rx") + layout.places("tx")
    others = [at for at in range(start.ndim) if at not in pair + antennas]
    ordered = start.transpose(*pair, *others, *antennas)
    values = join(*ordered) if pair else ordered.astype(complex)
    values = values.reshape(-1, layout.length("rx"), layout.length("tx"))
    return np.asarray(values[values.any(axis=(1, 2)) & np.isfinite(values).all(axis=(1, 2))])


def _take_off(channels: Complexes, offset: complex) -> None:
    """Subtracts in place. Where all transmit antennas are zero, that is padding and stays so."""
    np.subtract(channels, offset, out=channels, where=channels.any(axis=-1, keepdims=True))


def _from_angle_bins(channels: Complexes, layout: Layout) -> None:
    """Transforms each axis of angles in place. A panel has two, and its polarisation stays tx."""
    transmit = [layout.axes[at] for at in layout.places("tx")]
    angles = [at for at, axis in enumerate(transmit, 1) if axis.name == "angle"]
    for piece in in_pieces(channels):
        bins = piece.reshape(-1, *(axis.length for axis in transmit))
        piece[...] = np.fft.ifftn(bins, axes=angles, norm="ortho").reshape(piece.shape)


def _conjugate_if_needed(channels: Complexes, conjugate: str | None) -> list[str]:
    is_steering = conjugate is None and _is_wifi_feedback(channels)
    if is_steering or conjugate == "yes":
        np.conjugate(channels, out=channels)
    note = (
        "The numbers are 802.11’s feedback matrices V: unit vectors that end in a real entry. "
        "They were conjugated, to give Vᴴ as the channel, which has no fading in power. Add "
        "conjugate=no to axes to take them as they are."
    )
    return [note] if is_steering else []


def _is_wifi_feedback(channels: Complexes) -> bool:
    vectors = channels[:: max(len(channels) // _PROBED_ROWS, 1)].reshape(-1, channels.shape[-1])
    vectors = vectors[vectors.any(axis=1)]
    last, lengths = vectors[:, -1], np.linalg.norm(vectors, axis=1)
    ends_real = np.abs(last - np.abs(last)) < _ANGLE_ROUNDING
    is_complex = (np.abs(vectors.imag) > _ANGLE_ROUNDING).any()
    return bool(is_complex and ends_real.all() and (np.abs(lengths - 1) < _ANGLE_ROUNDING).all())
