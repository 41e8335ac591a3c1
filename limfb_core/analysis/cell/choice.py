"""Chooses a cell's configurations: one for all its users, or one for each class.

A choice is a *plan*, which names a row of the `Table` for each class. A tie within the errors goes
to the plan that takes less of the uplink.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.numerics.uncertainty import Resampled, summarise
from limfb_core.runtime.lazy import cached_property

from .table import Table

Plan = tuple[int, ...]

_CLEAR = 2  # Standard errors of a difference, within which two configurations are tied.
_NEAR = 0.02  # Only one that is within this share of the best is tested for a tie.
_FINEST_STEP = 2e-5  # Plans whose means differ by less than this share are not told apart.


@dataclass(frozen=True, eq=False)
class Chooser:
    """Chooses for so many ``terminals``, who together may take ``limit`` of the uplink."""

    table: Table
    terminals: int
    limit: float
    tolerance: float

    @cached_property
    def uplink_uses(self) -> Floats:
        """The share of the uplink that each configuration takes, if all terminals have it."""
        return np.array([self.terminals * each.uplink_use for each in self.table.configurations])

    def uplink_use(self, plan: Plan) -> float:
        return float(self.table.users.shares @ self.uplink_uses[list(plan)])

    def keeps_limit(self, plan: Plan) -> bool:
        return self.uplink_use(plan) <= self._limit

    def mean(self, plan: Plan) -> Resampled:
        by_class = [self.table.resampled(row, number) for number, row in enumerate(plan)]
        return np.asarray(self.table.users.shares @ by_class)

    def for_all(self, scheme: str | None = None) -> Plan | None:
        """Returns the cheapest single configuration that is within the tolerance of the best.

        If none keeps to the limit it returns the nearest, and None if the scheme has none at all.
        """
        means = self.table.mbps @ self.table.users.shares
        names = [each.scheme for each in self.table.configurations]
        rows = [row for row in np.flatnonzero(np.isfinite(means)) if scheme in (None, names[row])]
        if not rows:
            return None
        front = _front(self.uplink_uses[rows], means[rows])
        cheapest_first = [int(rows[place]) for place in front]
        allowed = [row for row in cheapest_first if self.uplink_uses[row] <= self._limit]
        if not allowed:
            return self._everywhere(cheapest_first[0])
        best = self._everywhere(allowed[-1])
        for row in allowed[:-1]:
            share_of_best, plan = means[row] / means[best[0]], self._everywhere(row)
            if share_of_best >= 1 - self.tolerance:
                return plan
            if share_of_best >= 1 - _NEAR and _is_tie(self.mean(best), self.mean(plan)):
                return plan
        return best

    def for_each_class(self, single: Plan) -> Plan:
        """Returns the plan with the highest mean under the limit. It is never below ``single``."""
        if not self.keeps_limit(single):
            return single
        fronts = [self._front_of_class(number) for number in range(len(single))]
        best = self._best_within_limit(fronts)
        plan = tuple(map(self._cheapest_tie, range(len(best)), best, fronts))
        return (
            plan if self._value(plan) >= self._value(single) else max(best, single, key=self._value)
        )

    def _front_of_class(self, number: int) -> Integers:
        rows = np.flatnonzero(np.isfinite(self.table.mbps[:, number]))
        return rows[_front(self.uplink_uses[rows], self.table.mbps[rows, number])]

    def _best_within_limit(self, fronts: Sequence[Integers]) -> Plan:
        """Adds one class after another, and keeps only the plans that no cheaper one beats."""
        shares, mbps = self.table.users.shares, self.table.mbps
        step = _FINEST_STEP * shares @ np.nanmax(mbps, axis=0)
        plans, costs, means = np.zeros((1, 0), int), np.zeros(1), np.zeros(1)
        for number, rows in enumerate(fronts):
            costs = np.add.outer(costs, shares[number] * self.uplink_uses[rows]).ravel()
            means = np.add.outer(means, shares[number] * mbps[rows, number]).ravel()
            affordable = np.flatnonzero(costs <= self._limit)
            kept = affordable[_front(costs[affordable], np.floor(means[affordable] / (step or 1)))]
            earlier, added = np.divmod(kept, len(rows))
            plans, costs, means = np.c_[plans[earlier], rows[added]], costs[kept], means[kept]
        return tuple(plans[-1].tolist())

    def _cheapest_tie(self, number: int, best: int, front: Integers) -> int:
        """Returns the cheapest row that one class cannot tell from its ``best``."""
        mbps, resampled = self.table.mbps[:, number], self.table.resampled
        near = (row for row in front.tolist() if (1 - _NEAR) * mbps[best] <= mbps[row] < mbps[best])
        tied = (row for row in near if _is_tie(resampled(best, number), resampled(row, number)))
        return next(tied, best)

    def _value(self, plan: Plan) -> float:
        return float(self.table.users.shares @ self.table.mbps[list(plan), range(len(plan))])

    def _everywhere(self, row: int) -> Plan:
        return (row,) * len(self.table.users.classes)

    @property
    def _limit(self) -> float:
        return self.limit * (1 + 1e-12)  # For rounding.


def _front(costs: Floats, values: Floats) -> Integers:
    """Returns the places of the options that nothing as cheap beats, with the cheapest first."""
    order = np.lexsort((-values, costs))
    ranked = values[order]
    return order[ranked > np.maximum.accumulate(np.r_[-np.inf, ranked[:-1]])]


def _is_tie(better: Resampled, worse: Resampled) -> bool:
    lead = summarise(better - worse)
    return lead.value <= _CLEAR * lead.error
