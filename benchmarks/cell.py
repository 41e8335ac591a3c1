"""What the n78 cell costs from a cold cache, and SRS and enhanced Type II beside Type I."""

import itertools

from limfb_core import cell
from limfb_core.analysis.cell.answer import Cell
from limfb_core.analysis.evaluation import evaluate
from limfb_core.analysis.model import Model, Stage
from limfb_core.parameters.library import Library
from limfb_core.parameters.parsing import pairs_in, read_values
from limfb_core.parameters.resolution import resolve
from limfb_core.runtime.threads import serial_blas

from .timing import Trial, rates, show

_LINK = (
    "carrier_ghz=3.5&numerology=nr-30&bandwidth_mhz=100&tdd=DDDSU&panel=8x2&nr=4&channel=cdl-c&"
    "mcs=nr-256qam&terminals=200"
)
_CELL = f"{_LINK}&snr_mix=-5:0.1,5:0.3,15:0.4,25:0.2&speed_mix=3:0.8,30:0.2&uplink_limit=0.1"
_ONE_USER = f"{_LINK}&speed_kmh=3&snr_db=15&interval_ms=20&codebook=nr-type1"
_seeds, _OF_WHOLE = itertools.count(5000), 6000


def main() -> None:
    first, rough, whole, mixed = rates(
        _first_answer(rank="auto"), _rough, _whole, _new_mix, rounds=3
    )
    _show("A rough answer for the cell, over Type I's first answer", rough, first)
    _show("Its whole answer, over the same", whole, first)
    show("A new mix of speeds, in % of the whole answer", 100 * whole / mixed, f"{1 / mixed:.3f} s")
    type_one, sounded, enhanced = rates(
        *(
            _first_answer(rank=4, codebook=codebook)
            for codebook in ("nr-type1", "srs", "nr-etype2")
        ),
        rounds=3,
    )
    _show("SRS at rank 4, over Type I", sounded, type_one)
    _show("Enhanced Type II at rank 4, over Type I", enhanced, type_one)


def _show(what: str, rate: float, baseline: float) -> None:
    show(what, baseline / rate, f"{1 / rate:.2f} s against {1 / baseline:.2f} s")


def _first_answer(**values: object) -> Trial:
    """All that `evaluate` gives, but for Type I's Markov chain, which the others do not have."""

    def trial(_: int) -> float:
        given = read_values(pairs_in(_ONE_USER)) | values | {"seed": next(_seeds)}
        with serial_blas():
            return bool(evaluate(Model(resolve(given), Stage.WITHOUT_CHAIN)))

    return trial


def _rough(_: int) -> float:
    with serial_blas():
        given = read_values(pairs_in(_CELL)) | {"seed": next(_seeds)}
        return bool(Cell(given, Library()).answer(rough=True))


def _whole(round: int) -> float:
    return bool(cell(_CELL, seed=_OF_WHOLE + round))


def _new_mix(round: int) -> float:
    """Asks again about the cell that `_whole` has answered in this round."""
    return bool(cell(_CELL, seed=_OF_WHOLE + round, speed_mix={3: 0.7, 50: 0.3}))
