"""One link. Studies ask it for its ageing, which every link has, or for its chain."""

from dataclasses import dataclass
from typing import Any, Protocol

from ..lazy import cached_property
from ..parameters.setting import Setting
from .ageing import Ageing
from .chain import ChainModel, StateSample
from .circles import Circles


class Estimator(Protocol):
    @property
    def ageing(self) -> Ageing: ...

    @property
    def states(self) -> StateSample: ...


def estimator_for(setting: Setting) -> Estimator:
    """The one place that decides which estimator serves a link."""
    return Circles(setting)


@dataclass(frozen=True, eq=False)
class Model:
    setting: Setting

    @cached_property
    def ageing(self) -> Ageing:
        return self._estimator.ageing

    @cached_property
    def chain(self) -> ChainModel:
        return ChainModel(self.setting, self._estimator.states)

    def changed(self, **values: Any) -> "Model":
        return Model(self.setting.changed(**values))

    def feedback_rate(self, interval: float) -> float:
        """R_f = B/(K·T) in bit/s."""
        return self.setting.codebook.bits * self.setting.parameters.rate_hz / interval

    @cached_property
    def _estimator(self) -> Estimator:
        return estimator_for(self.setting)
