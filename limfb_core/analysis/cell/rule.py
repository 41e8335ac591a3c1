"""Says in words which scheme wins where, on the grid of a cell's SNRs and speeds."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from .users import UserClass


class _Block(NamedTuple):
    """Neighbouring ``snrs_db`` at neighbouring ``speeds_kmh``, all won by one ``scheme``."""

    scheme: str
    snrs_db: tuple[float, ...]
    speeds_kmh: tuple[float, ...]


def rule_in_words(classes: Sequence[UserClass], winners: Sequence[str]) -> str:
    """Returns a rule such as "SRS from 15 dB and at 3 km/h; otherwise Type I wideband".

    It names only the SNRs and speeds of the classes, as nothing between them has been tried.
    """
    if len(set(winners)) == 1:
        return f"{winners[0]} everywhere"
    # A recording's classes have no speed, and so form one row.
    speeds = [0.0 if math.isnan(each.speed_kmh) else each.speed_kmh for each in classes]
    places = [(each.snr_db, speed) for each, speed in zip(classes, speeds, strict=True)]
    all_snrs, all_speeds = sorted({each.snr_db for each in classes}), sorted(set(speeds))
    blocks = _blocks(dict(zip(places, winners, strict=True)), all_snrs, all_speeds)

    def where(block: _Block) -> str:
        spans = _span(block.snrs_db, all_snrs, "dB"), _span(block.speeds_kmh, all_speeds, "km/h")
        return " and ".join(filter(None, spans))

    block_counts, class_counts = Counter(block.scheme for block in blocks), Counter(winners)
    usual = max(block_counts, key=lambda scheme: (block_counts[scheme], class_counts[scheme]))
    clauses = [
        f"{scheme} {', or '.join(where(block) for block in blocks if block.scheme == scheme)}"
        for scheme in block_counts
        if scheme != usual
    ]
    return "; ".join([*clauses, f"otherwise {usual}"])


def _blocks(
    winners: dict[tuple[float, float], str], snrs: Sequence[float], speeds: Sequence[float]
) -> list[_Block]:
    """Finds each speed's runs of SNRs, and joins a run to the same one at the speed before."""
    blocks: list[_Block] = []
    for slower, speed in itertools.pairwise([math.nan, *speeds]):
        by_scheme = {snr: winners[snr, speed] for snr in snrs}
        for scheme, run in itertools.groupby(snrs, by_scheme.get):
            block = _Block(str(scheme), tuple(run), (speed,))
            for place, earlier in enumerate(blocks):
                if earlier[:2] == block[:2] and earlier.speeds_kmh[-1] == slower:
                    blocks[place] = earlier._replace(speeds_kmh=(*earlier.speeds_kmh, speed))
                    break
            else:
                blocks.append(block)
    return blocks


def _span(values: Sequence[float], among: Sequence[float], unit: str) -> str:
    first, last = (f"{value:.3g}".replace("-", "−") for value in (values[0], values[-1]))
    if len(values) == len(among):
        return ""
    if len(values) == 1:
        return f"at {first} {unit}"
    if values[0] == among[0]:
        return f"up to {last} {unit}"
    return f"from {first} {unit}" if values[-1] == among[-1] else f"from {first} to {last} {unit}"
