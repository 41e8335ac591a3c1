"""One link. Studies ask for its ageing, which every link has, or its chain, which some have."""

from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, Protocol

from ..errors import InputError
from ..feedback.listed import Listed
from ..lazy import cached_property
from ..parameters.resolution import single_user
from ..parameters.setting import Setting
from ..runtime.key import Key
from .ageing import Ageing
from .chain import ChainModel, StateSample
from .circles import Circles
from .drops import DropEstimator


class Stage(Enum):
    """How much a model may ask for, so that a page can draw what is ready while the rest runs."""

    WHOLE, WITHOUT_CHAIN, ROUGH = range(3)


class Estimator(Protocol):
    @property
    def run(self) -> Key:
        """Of the sample that it draws."""

    @property
    def serves_any_timing(self) -> bool:
        """Whether that sample serves every speed, K and D."""

    @property
    def comes_in_stages(self) -> bool:
        """Whether an early `Stage` has an answer long before the whole."""

    @property
    def ageing(self) -> Ageing:
        """The `Model` keeps it. Kept here, it would close a cycle that holds the samples."""

    @property
    def states(self) -> StateSample: ...


def estimator_for(setting: Setting, stage: Stage) -> Estimator:
    """The one place that decides which estimator serves a link."""
    scheme, spectrum = setting.scheme, setting.channel.gaussian
    drops = DropEstimator(setting, rough=stage is Stage.ROUGH)
    if spectrum and isinstance(scheme, Listed) and scheme.rank == setting.air.users == 1:
        return Circles(setting, spectrum, scheme.codebook, drops)
    return drops


@dataclass(frozen=True, eq=False)
class Model:
    setting: Setting
    stage: Stage = Stage.WHOLE

    @cached_property
    def ageing(self) -> Ageing:
        return self.estimator.ageing

    @cached_property
    def chain(self) -> ChainModel | None:
        """None if the link has no chain, or at an early stage."""
        if self.setting.why_no_chain or self.stage is not Stage.WHOLE:
            return None
        return ChainModel(self.setting, self.estimator.states)

    @property
    def whole_chain(self) -> ChainModel:
        """For a question that cannot be answered without it, whatever the stage."""
        if self.setting.why_no_chain:
            raise InputError(self.setting.why_no_chain)
        return self.chain or ChainModel(self.setting, self.estimator.states)

    def single_user(self) -> "Model":
        return replace(self, setting=single_user(self.setting))

    def changed(self, **values: Any) -> "Model":
        """For values that leave the channel and the report as they are."""
        return replace(self, setting=self.setting.changed(**values))

    @cached_property
    def estimator(self) -> Estimator:
        return estimator_for(self.setting, self.stage)
