"""A `Model` gives the analysis a link's estimates: how its reports age, and any Markov chain.

It takes them from the great circles where those are exact, and otherwise from random drops. A
link with memory has the simulator run it. Its `Stage` says how much may be estimated before a page
is drawn.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import numpy as np

from limfb_core.errors import InputError
from limfb_core.link.budgets import Extent
from limfb_core.link.csi.adaptive import BestRank
from limfb_core.link.link import MOST_STATES, Link
from limfb_core.link.phy.rate_models import Goodput
from limfb_core.montecarlo.ageing import Ageing
from limfb_core.montecarlo.chain_model import ChainModel
from limfb_core.montecarlo.circles.estimator import Circles
from limfb_core.montecarlo.drops.estimator import DropEstimator
from limfb_core.numerics.uncertainty import BATCHES, UNDEFINED, Estimate, Resampled
from limfb_core.parameters.resolution import single_user
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import LONGEST, NO_PREDICTION
from limfb_core.runtime.lazy import cached_property

from .runs import RunEstimator


class Stage(Enum):
    """How much a model may estimate, so that a page can draw what is ready while the rest runs.

    Only the `WHOLE` model has a chain. A `ROUGH` one reads only the first few drops. A `BRIEF` one
    is for trying many links against one another, and knows what they deliver but not their SGCS.
    """

    WHOLE, WITHOUT_CHAIN, ROUGH, BRIEF = range(4)

    @property
    def extent(self) -> Extent:
        return {Stage.ROUGH: Extent.ROUGH, Stage.BRIEF: Extent.BRIEF}.get(self, Extent.WHOLE)


def estimator_for(link: Link, stage: Stage) -> Circles | DropEstimator:
    """Returns the great-circle estimator where it is exact, and otherwise that of random drops.

    Neither can follow a link with memory, so for such a link they give only the levels.
    """
    link = link.without_memory
    kind = Circles if link.is_one_gaussian_beam else DropEstimator
    return kind(link, stage.extent)


@dataclass(frozen=True, eq=False)
class Model:
    """A setting, with the estimates of its link. They are found, or read from the cache, on use."""

    setting: Setting
    stage: Stage = Stage.WHOLE

    @property
    def link(self) -> Link:
        return self.setting.link

    @cached_property
    def estimator(self) -> Circles | DropEstimator:
        return estimator_for(self.running_link, self.stage)

    @cached_property
    def running_link(self) -> Link:
        """The link as it runs. If it keeps one rank, that is the best at its own timing."""
        if not (models := self.at_each_rank):
            return self.link
        interval, delay = self.link.timing.interval, self.link.timing.delay
        goodputs = [each.goodput(each.ageing.measures.tally(interval, delay)) for each in models]
        return models[best_rank(goodputs)].link

    @cached_property
    def at_each_rank(self) -> "list[Model]":
        """The models between which a link that keeps one rank chooses. Any other has none."""
        link, report = self.link, self.link.report
        if not (link.keeps_one_rank and isinstance(report, BestRank) and report.kept is None):
            return []
        kept = [replace(report, kept=place) for place in range(len(report.options))]
        reports = report.options if report.remembers else kept
        settings = (replace(self.setting, link=replace(link, report=each)) for each in reports)
        return [replace(self, setting=setting) for setting in settings]

    def goodput(self, tally: Resampled) -> Goodput:
        """Returns what a tally delivers, once the outer loop or the back-off has settled."""
        return self.goodputs([tally])[0]

    def goodputs(self, tallies: Sequence[Resampled]) -> list[Goodput]:
        link = self.link
        found = link.rate_model.goodputs(np.asarray(tallies), link.users, link.bler_target)
        return [Goodput(*of_timing) for of_timing in found.swapaxes(0, 1)]

    @cached_property
    def ageing(self) -> Ageing:
        """What a report is worth as it ages.

        It is cached here, as on the estimator it would close a cycle that holds the samples.
        """
        return self.runs.ageing if self.link.remembers else self.estimator.ageing

    @cached_property
    def runs(self) -> RunEstimator:
        """The estimator of a link with memory."""
        return RunEstimator(self.running_link, self.estimator)

    @property
    def serves_any_timing(self) -> bool:
        """Whether one sample gives the goodput at every speed, interval and delay."""
        return not self.link.remembers and self.drops.serves_any_timing

    @property
    def drops(self) -> DropEstimator:
        """The estimator of random drops, which is also behind the circles' goodput with an MCS."""
        return self.estimator.drops if isinstance(self.estimator, Circles) else self.estimator

    @property
    def sample_name(self) -> str:
        """Text that is equal for links that read the same Monte Carlo sample, at least in part."""
        if self.link.remembers:
            return repr(self.link)
        estimator = estimator_for(self.link, self.stage)
        receiver = () if estimator.serves_any_timing else ("receiver",)
        return repr(estimator.only(*estimator.sampled_parts, *receiver))

    @property
    def early_stages(self) -> tuple[Stage, ...]:
        """The stages that have a result long before `Stage.WHOLE` does, the fullest first."""
        is_quick = self.link.is_one_gaussian_beam and not (
            self.link.adaptation or self.link.remembers
        )
        return () if is_quick else (Stage.WITHOUT_CHAIN, Stage.ROUGH)

    @property
    def chain(self) -> ChainModel | None:
        """The Markov chain, or None if the link has none or the stage is early."""
        return self.whole_chain if self.link.has_chain and self.stage is Stage.WHOLE else None

    @cached_property
    def whole_chain(self) -> ChainModel:
        """The chain at any stage, for a question that cannot be answered without it."""
        if not self.link.has_chain:
            raise InputError(why_no_chain(self.link))
        return ChainModel.of(self.link)

    @property
    def largest_interval(self) -> Estimate:
        """The paper's K: the largest at which the chain meets the feedback outage limit."""
        if not self.link.has_chain:
            return UNDEFINED
        return self.whole_chain.largest_interval(self.setting.parameters.outage, LONGEST)

    @property
    def compression_loss(self) -> Resampled:
        """The b/s/Hz that compression loses at the link's own timing, or NaN without a chain."""
        if self.chain is None:
            return np.full(BATCHES + 1, np.nan)
        interval = self.link.timing.interval
        truncated = self.chain.compression_loss(interval)
        return (
            truncated + self.lost_blocks() if self.chain.compression(interval).active else truncated
        )

    def lost_blocks(self) -> Resampled:
        """Returns the b/s/Hz lost because a lost report takes the rest of its block with it."""
        link, (_, interval, delay) = self.link, self.link.timing
        if not link.loss.chance:
            return np.zeros(BATCHES + 1)
        in_blocks = replace(link, loss=link.loss.in_blocks(link.coding.block))
        compressed = replace(self, setting=replace(self.setting, link=in_blocks))
        lost = self.ageing.gain(interval, delay) - compressed.ageing.gain(interval, delay)
        return self.ageing.levels.gained(lost)

    def at_any_period(self) -> "Model":
        """Returns the model for a cached step that tries every period; see `Setting.bare`."""
        return replace(self, setting=self.setting.bare())

    def with_plain_receiver(self) -> "Model":
        """Returns the model with the paper's receiver: perfect pilots, and no prediction."""
        return self.changed(pilot_snr_db=None, **NO_PREDICTION)

    def single_user(self) -> "Model":
        """Returns the single-user baseline of an MU-MIMO link; see `resolution.single_user`."""
        return replace(self, setting=single_user(self.setting))

    def changed(self, **values: Any) -> "Model":
        """Returns the model at other values, which must leave the channel and the report alone."""
        return replace(self, setting=self.setting.changed(**values))


def best_rank(goodputs: Sequence[Goodput]) -> int:
    """Returns the place of the rank that delivers most. The lowest wins a tie."""
    return int(np.argmax(np.nan_to_num([each.goodput[0] for each in goodputs])))


def why_no_chain(link: Link) -> str:
    """Returns the sentence that tells a user why the link has no Markov chain, or "" if it has."""
    if link.has_chain:
        return ""
    if link.remembers:
        return (
            "Each of these reports depends on those before it, so the paper’s Markov chain, its "
            "formulas, the feedback outage and compression do not apply."
        )
    if link.has_few_states:
        return (
            "On a recording the paper’s Markov chain, the feedback outage and compression are "
            "measured only by Simulate, and for one user."
        )
    cause = f"has over {MOST_STATES} states" if link.is_one_index else "is not one index"
    if link.report.by_rank[1:] and link.report.by_rank[0].is_one_index:
        cause += " once the rank is added to it"
    return (
        f"This report {cause}, so it has no Markov chain: the paper’s formulas, the feedback "
        "outage and compression do not apply."
    )
