"""The `cell` question: from a link with its mixes to the configurations that it should have."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from limfb_core.analysis import cautions, recording_limits
from limfb_core.analysis.result import Result
from limfb_core.errors import Caution, InputError, ParameterError, listed, share
from limfb_core.link.channel.cdl import ClusteredChannel
from limfb_core.montecarlo.drops.schemes import DrawnScores, RecordedScores, SchemeEstimator
from limfb_core.numerics.uncertainty import summarise
from limfb_core.parameters.library import Library
from limfb_core.parameters.parsing import query_string
from limfb_core.parameters.resolution import resolve
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import DELAY, DOPPLER, INTERVAL, SPECS
from limfb_core.parameters.usage import ASKED
from limfb_core.runtime import progress
from limfb_core.runtime.cache import supply
from limfb_core.runtime.lazy import cached_property
from limfb_core.runtime.threads import serial_blas

from .choice import Chooser, Plan
from .configurations import SCHEMES, Form, Menu, Values, form_of
from .rule import rule_in_words
from .table import Table
from .users import Users

_LONG_KEPT = 2  # Wavelengths that a user moves in one period.
_IMPLIED = {"numerology": "nr-30", "mcs": "nr-256qam"}
_CHOSEN = {*INTERVAL, "codebook", "n", "pmi", "combination", "n4", "angle_bits", "rank", "cqi"}
_OF_OTHER_LINKS = {"users", "predictor", "taps", "history", "pilot_snr_db", "pilot_interval_ms"}
_OF_THE_MIX = {*DOPPLER, "snr_db", "snr_mix", "speed_mix"}
_OF_THE_CHOICE = {"terminals", "uplink_limit", "tolerance"}
_UNASKED = {name for name, spec in SPECS.items() if spec.topic not in ASKED["cell"]} | {
    *("index_code", "trigger_bps_hz", "step", "restart")
}
NOT_READ = frozenset((_CHOSEN | _OF_OTHER_LINKS | _UNASKED) - _OF_THE_CHOICE)
"""The parameters that a cell chooses itself, or has no use for."""


@dataclass(frozen=True, eq=False)
class Cell:
    """The values that a user has ``given`` for a cell, and the ``library`` of their uploads."""

    given: Values
    library: Library

    @cached_property
    def setting(self) -> Setting:
        """The cell as one link, for its parameters and notes. It has SRS if the cell can."""
        values = _IMPLIED | self._read
        scheme = SCHEMES["SRS" if values.get("tdd") else "Type I wideband"]
        setting = resolve(values | scheme, self.library, ASKED["cell"])
        if not setting.is_nr:
            raise ParameterError("A cell needs an NR numerology, such as nr-30.", "numerology")
        if not setting.link.adaptation:
            raise ParameterError("A cell needs an mcs, such as nr-256qam.", "mcs")
        return setting

    @cached_property
    def users(self) -> Users:
        return Users.of(self.setting)

    @cached_property
    def menu(self) -> Menu:
        menu = Menu.of(self._shared, self.library)
        if not menu.configurations:
            raise InputError(f"No scheme fits this cell: {next(iter(menu.left_out.values()))}")
        return menu

    @cached_property
    def estimators(self) -> list[SchemeEstimator]:
        return self.menu.estimators(self.users)

    def hand_out(self, executor: Executor) -> None:
        """Has the executor score the forms, one to a task, and puts their scores in the cache."""
        if not hasattr(executor, "submit"):
            raise InputError("executor must be a concurrent.futures executor, such as a pool.")
        link = self._shared
        library = self.library.carrying([], [link["trace"]] if "trace" in link else [], [])
        tasks = [
            executor.submit(
                _scored, form.scheme, form.changes, link, library, self.users, each.drops
            )
            for form, each in zip(self.menu.forms, self.estimators, strict=True)
        ]
        try:
            for task, estimator in zip(tasks, self.estimators, strict=True):
                supply(task.result(), estimator.whole_step, estimator)
        finally:
            for task in tasks:
                task.cancel()

    def scores(self, *, rough: bool = False) -> Iterator[DrawnScores | RecordedScores]:
        """Yields the scores of one form after another, so that a caller can show its progress."""
        with progress.task("Scoring the cell") as report:
            for done, estimator in enumerate(self.estimators, 1):
                yield estimator.scores(rough=rough)
                report(done / len(self.estimators))

    def answer(self, *, rough: bool = False) -> Result:
        p = self.setting.parameters
        table = Table(self.menu, self.users, self.estimators, list(self.scores(rough=rough)), rough)
        chooser = Chooser(table, p.terminals, p.uplink_limit or 1.0, p.tolerance)
        if (single := chooser.for_all()) is None:
            raise InputError("The recording's drops are too short for any period of this cell.")
        adapted = chooser.for_each_class(single)
        schemes = ((name, chooser.for_all(name)) for name in SCHEMES)
        by_class = [self._class_row(chooser, adapted, number) for number in range(len(adapted))]
        gain = summarise(chooser.mean(adapted) / chooser.mean(single) - 1)
        rule = rule_in_words(self.users.classes, [row["name"] for row in by_class])
        figures = {
            "single": self._configured(chooser, single),
            "schemes": [self._configured(chooser, plan) for _, plan in schemes if plan],
            "by_class": by_class,
            "adapted": self._totals(chooser, adapted) | {"gain": gain, "rule": rule},
        }
        warnings = [*_about_limit(chooser, single), *_about_bler(chooser, single), *self._warnings]
        asides = {"SRS": cautions.SOUNDED_AT_ONCE} if "SRS" not in self.menu.left_out else {}
        if isinstance(self.setting.link.channel, ClusteredChannel):
            warnings += _about_angles(table, (single, adapted))
        return Result(self.echoed, figures, warnings, asides)

    def _configured(self, chooser: Chooser, plan: Plan) -> dict[str, Any]:
        described = self._described(chooser, plan[0], {})
        return described | self._totals(chooser, plan) | {"meets": chooser.keeps_limit(plan)}

    def _class_row(self, chooser: Chooser, plan: Plan, number: int) -> dict[str, Any]:
        user_class, row = self.users.classes[number], plan[number]
        place = {"snr_db": user_class.snr_db, "speed_kmh": user_class.speed_kmh}
        return {
            **place,
            "share": user_class.share,
            **self._described(chooser, row, {} if self.setting.recording else place),
            "goodput_mbps": summarise(chooser.table.resampled(row, number)),
            "uplink_use": float(chooser.uplink_uses[row]),
        }

    def _described(self, chooser: Chooser, row: int, place: Values) -> dict[str, Any]:
        configuration = chooser.table.configurations[row]
        p, changes = self.setting.parameters, configuration.changes
        replaced = {"uplink_limit", "tolerance", "snr_mix", "speed_mix", *place}
        if p.speed_mix or place:
            replaced.update(DOPPLER)
        if p.snr_mix:
            replaced.add("snr_db")
        if configuration.scheme != "SRS":
            replaced.add("srs_offset_db")
        kept = {name: value for name, value in self._read.items() if name not in replaced}
        return {
            "name": configuration.scheme,
            **{name: changes.get(name) for name in ("combination", "rank", "cqi", "interval_ms")},
            "link": query_string({**_IMPLIED, **kept, **changes, **place}),
        }

    def _totals(self, chooser: Chooser, plan: Plan) -> dict[str, Any]:
        table = chooser.table
        edge = self.users.edge_class(table.mbps[list(plan), range(len(plan))])
        return {
            "goodput_mbps": summarise(chooser.mean(plan)),
            "edge_mbps": summarise(table.resampled(plan[edge], edge)),
            "uplink_use": chooser.uplink_use(plan),
        }

    @property
    def _read(self) -> dict[str, Any]:
        return {name: value for name, value in self.given.items() if name not in NOT_READ}

    @property
    def _shared(self) -> dict[str, Any]:
        """The values that decide the menu and the scores. A recording keeps its own SNR."""
        varied = _OF_THE_MIX | _OF_THE_CHOICE
        if self.setting.recording:
            varied = varied - {"snr_db"}
        return _IMPLIED | {name: value for name, value in self._read.items() if name not in varied}

    @cached_property
    def echoed(self) -> Setting:
        """The setting as the answer gives it back: without what the cell chose or replaced."""
        setting, p = self.setting, self.setting.parameters
        replaced = set(NOT_READ)
        if p.snr_mix and not setting.recording:
            replaced.add("snr_db")
        if p.speed_mix and not setting.recording:
            replaced.update(DOPPLER)
        unused = setting.unused | replaced
        # Each scheme has its own delay and subbands, unless those are given.
        if not self.given.keys() & DELAY:
            unused |= {"d"}
        unused |= {"subbands"} - self.given.keys()
        unasked = [name for name in self.given if name in replaced] + list(setting.unasked)
        return replace(setting, given=self.given, unused=unused, unasked=tuple(unasked))

    @property
    def _warnings(self) -> Iterator[Caution]:
        yield from recording_limits.about_recording(self.setting)
        yield from cautions.about_grid(self.setting)
        if self.given.keys() & DELAY:
            delayed = cautions.about_period(self.menu.forms[0].by_rank[0])
            yield from (caution for caution in delayed if caution.code == "illegal-delay")
        for scheme, reason in self.menu.left_out.items():
            yield Caution("scheme-left-out", f"The cell leaves out {scheme}: {reason}")
        yield from _about_ranks(self.menu.forms)


def _scored(
    scheme: str, changes: Values, link: Values, library: Library, users: Users, drops: int
) -> DrawnScores | RecordedScores:
    """Is an executor's task. ``library`` holds any recording, which another machine lacks."""
    with serial_blas():
        return form_of(scheme, changes, link, library).estimator(users, drops).scores(rough=False)


def _about_limit(chooser: Chooser, single: Plan) -> Iterator[Caution]:
    if not chooser.keeps_limit(single):
        yield Caution(
            "shortfall",
            f"No configuration keeps {chooser.terminals} terminals within the uplink limit of "
            f"{share(chooser.limit)}. The nearest, which is given here, takes "
            f"{share(chooser.uplink_use(single))}.",
        )


def _about_angles(table: Table, plans: Sequence[Plan]) -> Iterator[Caution]:
    """Yields a warning if a precoder that was chosen is kept for longer than its fading lasts."""
    chosen = (
        (user_class, table.configurations[row])
        for plan in plans
        for user_class, row in zip(table.users.classes, plan, strict=True)
    )
    speeds = [
        user_class.speed_kmh
        for user_class, configuration in chosen
        if user_class.doppler * configuration.interval > _LONG_KEPT
    ]
    if speeds:
        yield Caution(
            "still-angles",
            f"From {min(speeds):g} km/h the fading has changed before a report is used, so the "
            "report helps only by pointing at the channel’s main clusters. "
            f"{cautions.STILL_ANGLES} In a real cell those drift, so a long period and a fine "
            "report will gain less.",
        )


def _about_bler(chooser: Chooser, single: Plan) -> Iterator[Caution]:
    table = chooser.table
    target = table.estimators[0].link.bler_target
    classes = enumerate(table.users.classes)
    missing = [each for n, each in classes if table.bler(single[n], n) > 1.02 * target]
    if missing:
        snrs = listed(dict.fromkeys(f"{each.snr_db:.3g}" for each in missing))
        yield Caution(
            "bler-too-high",
            f"With one configuration for all, {share(math.fsum(each.share for each in missing))} "
            f"of the users miss the BLER target even at the lowest MCS. They are at {snrs} dB.",
        )


def _about_ranks(forms: Sequence[Form]) -> Iterator[Caution]:
    """Yields a warning if a whole scheme stops at a lower rank than another."""
    highest: dict[str, int] = {}
    for form in forms:
        highest[form.scheme] = max(highest.get(form.scheme, 0), len(form.fixed))
    for scheme, rank in highest.items():
        if rank < max(highest.values()):
            yield Caution(
                "rank-capped",
                f"{scheme} stops at rank {rank} here, so another scheme may win for that alone.",
            )
