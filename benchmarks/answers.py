"""First answers from a cold cache, and the search at a new speed, against the default link's."""

import itertools
from functools import partial

from limfb_core import design, evaluate
from limfb_core.analysis import evaluation
from limfb_core.analysis.model import Model, Stage
from limfb_core.parameters.parsing import pairs_in, read_values
from limfb_core.parameters.resolution import resolve

from .timing import Trial, rates, show

_CDL = "channel=cdl-c&codebook=nr-type1"
_LINKS = {
    "NR's 4 × 2 panel": "codebook=nr-type1&panel=4x2",
    "N = 1024": "n=1024",
    "NR's 4 × 4 panel": "codebook=nr-type1&panel=4x4",
    "dft, N = 1024, 2 × 1": "codebook=dft&n=1024&nt=2&nr=1",
    "random, N = 1024, 32 × 8": "codebook=random&n=1024&nt=32&nr=8",
    "CDL-C, 32 × 4, rank 2": f"{_CDL}&panel=8x2&nr=4&rank=2",
}
_STAGES = {
    "The rough picture": Stage.ROUGH,
    "The exact figures": Stage.WITHOUT_CHAIN,
    "Those and the chain": Stage.WHOLE,
}
_seeds, _speeds = itertools.count(1000), itertools.count(30)


def main() -> None:
    trials: dict[str, Trial] = {
        **{f"A first answer for {name}": partial(_cold, link) for name, link in _LINKS.items()},
        **{
            f"{name} for CDL-C, 8 × 2": partial(_cold, f"{_CDL}&nt=8&nr=2", stage=stage)
            for name, stage in _STAGES.items()
        },
        "The cheapest design at a new speed": _search,
    }
    for what, trial in trials.items():
        default, rate = rates(lambda _: bool(evaluate(seed=next(_seeds))), trial, rounds=3)
        show(what, default / rate, f"{1 / rate:.2f} s against {1 / default:.2f} s")


def _cold(link: str, _: int, stage: Stage = Stage.WHOLE) -> float:
    setting = resolve(read_values(pairs_in(link)) | {"seed": next(_seeds)})
    return bool(evaluation.evaluate(Model(setting, stage)))


def _search(_: int) -> float:
    """The round that warms up estimates every codebook."""
    return bool(design(speed_kmh=next(_speeds), gain_bps_hz=0.9))
