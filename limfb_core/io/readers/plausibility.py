"""The one check after reading: does the result look like a channel?

What cannot be a series at all is refused, and the rest earns a `Doubt`. Each comes with the
``axes`` that would mend it, where there are any.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from limfb_core.errors import InputError, quoted, share
from limfb_core.link.channel.series import in_pieces
from limfb_core.numerics.arrays import Complexes, Floats

from .ambiguity import AmbiguousFile
from .decoding import Decoded
from .layouts import Axis, Layout
from .limits import MAX_TRANSMIT_ANTENNAS
from .polar import looks_polar
from .spelling import Stated

_FEWEST_SAMPLES = 20
_BY_CHANCE = 1e-4  # How often fading alone may give all antennas the same centre.
_NOTABLE_OFFSET, _RULING_OFFSET = 0.1, 0.8  # These are shares of the power.
# Angle bins have at least this `_unevenness`. Fewer than 8 antennas reach more by chance.
_GATHERED, _GATHERED_IN_FEW = 0.25, 0.8
_LEVELLED = 6  # An inverse DFT makes angle bins at least so many times more even.

Rivals = Callable[[], list[Layout]]
"""Returns the layouts that the numbers suggest, the likeliest first."""


class Doubt(NamedTuple):
    """A finding, with the whole ``axes`` that mend it and a button's ``label``, if any do."""

    text: str
    label: str | None = None
    axes: str | None = None


def mendable(finding: str, label: str, mended: Stated) -> Doubt:
    advice = f"To {label[0].lower()}{label[1:]}, set axes to {quoted(mended, 200)}."
    return Doubt(f"{finding} {advice}", label, str(mended))


def check_fits(layout: Layout, stated: Stated) -> None:
    """Refuses a layout with too few samples, or too few or too many antennas."""
    if (misfit := layout.misfit) is None:
        return
    mends = {
        "Tx and Rx swapped": layout.renamed(rx="tx", tx="rx"),
        f"only the first {MAX_TRANSMIT_ANTENNAS} transmit antennas": _first_antennas(layout),
    }
    offers = [
        (str(stated.with_items(mended.items)), label)
        for label, mended in mends.items()
        if mended.misfit is None
    ]
    raise AmbiguousFile(misfit, "axes", offers) if offers else InputError(f"{misfit}.")


def _first_antennas(layout: Layout) -> Layout:
    """Splits one long axis of antennas into batches, of which the first is taken."""
    places, count = layout.places("tx"), layout.length("tx")
    can_split = len(places) == 1 and not layout.has("batch") and not layout.has("angle")
    if not can_split or count % MAX_TRANSMIT_ANTENNAS:
        return layout
    at, source = places[0], layout.axes[places[0]].source
    batches = Axis("batch", count // MAX_TRANSMIT_ANTENNAS, source)
    split = batches, Axis("tx", MAX_TRANSMIT_ANTENNAS, source)
    axes = (*layout.axes[:at], *split, *layout.axes[at + 1 :])
    return replace(layout, axes=axes, picks=layout.picks | {"batch": 0})


def doubts_about(found: Decoded, layout: Layout, stated: Stated, rivals: Rivals) -> list[Doubt]:
    with np.errstate(all="ignore"):  # An index that was not picked may hold anything.
        # These causes hide or mimic those after them, so only the first is named.
        about_values = (
            _no_phases(found, layout, stated, rivals)
            or _polar_as_parts(found.sample, layout, stated)
            or _constant_offset(found.sample, stated)
            or _angle_bins(found.sample, layout, stated)
        )
    return [doubt for doubt in (about_values, _few_samples(layout, stated, rivals)) if doubt]


def _no_phases(found: Decoded, layout: Layout, stated: Stated, rivals: Rivals) -> Doubt | None:
    # Angle bins that are real turn complex in the rows, so those are judged by the sample.
    pieces: Iterator[Complexes] = in_pieces(found.channels)
    if layout.has("angle"):
        pieces = iter([found.sample])
    if any(piece.imag.any() for piece in pieces):
        return None
    are_amplitudes = (found.sample.real >= 0).all()
    if are_amplitudes:
        finding = (
            "The values are real and never negative, like amplitudes without their phases. A beam "
            "is chosen by the phases, so the results will not hold for the true channel."
        )
    else:
        finding = "The values are real, so check that the phases were not lost in saving."
    # Amplitudes that were read as parts would only look like a channel with an offset.
    usable = (each for each in rivals() if each.has("polar") or not are_amplitudes)
    paired = next((each for each in usable if each.has_pairs), None)
    if paired is None or layout.has_pairs:
        return Doubt(f"{finding} An axis of real and imaginary parts must be named part.")
    pairs = "magnitude and phase" if paired.has("polar") else "real and imaginary parts"
    return mendable(finding, f"Read pairs as {pairs}", stated.with_items(paired.items))


def _polar_as_parts(sample: Complexes, layout: Layout, stated: Stated) -> Doubt | None:
    if not (layout.has("part") and looks_polar(sample.real, sample.imag)):
        return None
    finding = "The real parts are never negative, and the imaginary ones spread like phases."
    mended = stated.with_items(layout.renamed(part="polar").items)
    return mendable(finding, "Read them as magnitude and phase", mended)


def _constant_offset(sample: Complexes, stated: Stated) -> Doubt | None:
    """Finds a centre that all antennas share. Medians ignore a pilot or a few strong taps."""
    entries = sample.reshape(len(sample), math.prod(sample.shape[1:]))
    entries = entries[:, 2 * np.count_nonzero(entries, axis=0) > len(entries)]
    if entries.shape[1] < 2 or stated.options.get("offset") == "mean":
        return None
    centres = np.median(entries.real, axis=0) + 1j * np.median(entries.imag, axis=0)
    centre = complex(centres.mean())
    spread = float(np.sqrt(np.mean(np.abs(entries - centre) ** 2)))
    power_share = np.abs(centre) ** 2 / (np.abs(centre) ** 2 + np.square(spread))
    # This is the chance that independent Gaussian centres would agree so well.
    chance = (np.var(centres) / np.mean(np.abs(centres) ** 2)) ** (len(centres) - 1)
    is_in_both_parts = abs(centre.real - centre.imag) < 0.1 * abs(centre)
    is_shared = chance < _BY_CHANCE and power_share > _NOTABLE_OFFSET
    if not (is_shared or (is_in_both_parts and power_share > _RULING_OFFSET)):
        return None
    finding = (
        f"All values lie around {centre:.3g}, a constant offset with {share(power_share)} of the "
        "power. Unless it is a line of sight, it was added in saving, and hides the fading."
    )
    if (sample.real >= 0).all() and (sample.imag >= 0).all():
        finding += " No part is negative, so make sure that they are not amplitudes without phases."
    # Files are shifted by half their range, such as 0.5 or 128, which beats any estimate.
    usual = 2.0 ** round(math.log2(abs(centre) / math.sqrt(2)))
    is_usual = abs(centre - complex(usual, usual)) < min(spread / 2, usual / 4)
    offset = f"{usual:.12g}" if is_usual and "offset" not in stated.options else "mean"
    return mendable(finding, "Take off the offset", stated.with_options(offset=offset))


def _angle_bins(sample: Complexes, layout: Layout, stated: Stated) -> Doubt | None:
    """Finds power that is gathered in a few antennas, and level after an inverse DFT."""
    if layout.has("angle") or layout.length("tx") < 4 or not len(sample):
        return None
    lengths = [layout.axes[at].length for at in layout.places("tx")]
    bins = sample.reshape(-1, *lengths)
    antennas = np.fft.ifftn(bins, axes=range(1, bins.ndim))
    powers, after = (np.mean(np.abs(each) ** 2, axis=0).ravel() for each in (bins, antennas))
    unevenness = _unevenness(powers[powers > 0])  # Antennas that are zero throughout are padding.
    least = _GATHERED if len(powers) >= 8 else _GATHERED_IN_FEW
    if not (unevenness > least and unevenness > _LEVELLED * _unevenness(after)):
        return None
    few = len(powers) // 4
    held = share(np.sort(powers)[-few:].sum() / powers.sum())
    finding = (
        f"Of the power, {held} is in {few} of the {len(powers)} transmit antennas, as if they were "
        "angle bins: a DFT over the antennas."
    )
    mended = stated.with_items(layout.renamed(tx="angle").items)
    return mendable(finding, "Read them as angle bins", mended)


def _unevenness(powers: Floats) -> float:
    """Returns the variance of the powers over their squared mean, which is 0 if they are level."""
    return float(np.var(powers / powers.mean())) if len(powers) else 0.0


def _few_samples(layout: Layout, stated: Stated, rivals: Rivals) -> Doubt | None:
    length = layout.length("time")
    if length * layout.kept_length("drop") >= _FEWEST_SAMPLES:
        return None
    finding = f"The series has only {length} samples, too few to show how the channel fades."
    longer = next((each for each in rivals() if each.length("time") >= _FEWEST_SAMPLES), None)
    if longer is None:
        return Doubt(finding)
    label = f"Read {longer.length('time')} samples"
    return mendable(finding, label, stated.with_items(longer.items))
