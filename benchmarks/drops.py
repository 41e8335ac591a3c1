"""A first answer on a clustered channel, against the default link's."""

from limfb_core import evaluate
from limfb_core.interface.resolver import Resolver
from limfb_core.model.link import Model, Stage
from limfb_core.studies import evaluation

from .timing import Trial, rates, show

_CDL = {"channel": "cdl-c", "codebook": "nr-type1", "nt": 8, "nr": 2}


def main() -> None:
    stages = {
        "A rough picture": (Stage.ROUGH, ""),
        "A first answer": (Stage.WITHOUT_CHAIN, "at most 3"),
        "That with its chain": (Stage.WHOLE, ""),
    }
    trials = (_cold(stage) for stage, _ in stages.values())
    default, *found = rates(lambda seed: bool(evaluate(seed=1000 + seed)), *trials, rounds=5)
    for (what, (_, target)), rate in zip(stages.items(), found, strict=True):
        detail = f"{1 / rate:.2f} s against {1 / default:.2f} s"
        show(f"{what} on CDL-C, over the default link", default / rate, target, detail)


def _cold(stage: Stage) -> Trial:
    def trial(seed: int) -> float:
        setting = Resolver().setting(_CDL | {"seed": 100 * stage.value + seed})
        return bool(evaluation.evaluate(Model(setting, stage)))

    return trial
