"""The configurations that a cell may have: a scheme with its resolution, rank, CQI and period."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from limfb_core.analysis import cautions
from limfb_core.errors import ParameterError
from limfb_core.link import budgets
from limfb_core.montecarlo.drops.schemes import SchemeEstimator, variants_of
from limfb_core.parameters.catalogue import HIGHEST_RANK
from limfb_core.parameters.library import Library
from limfb_core.parameters.resolution import resolve
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import AUTO, AVERAGED, LATEST, SPECS
from limfb_core.runtime.cache import key_of, remember
from limfb_core.standards import nr

from .users import Users

Values = Mapping[str, Any]

BEAM_ONLY = "Type I beam"
SCHEMES = {
    "Type I wideband": {"codebook": nr.TYPE_ONE},
    "Type I subband": {"codebook": nr.TYPE_ONE, "pmi": "subband"},
    BEAM_ONLY: {"codebook": nr.TYPE_ONE, "pmi": nr.BEAM},
    "eType II": {"codebook": nr.TYPE_TWO},
    "SRS": {"codebook": nr.SRS},
    "Open loop": {"codebook": nr.OPEN_LOOP},
}
"""The schemes that a cell tries, by name. Enhanced Type II is tried at every combination."""

_TOPICS = frozenset(spec.topic for spec in SPECS.values())


class Configuration(NamedTuple):
    """One way to configure a terminal, with its place among the cell's forms and their variants.

    ``changes`` turn the cell's link into it. One terminal takes ``uplink_use`` of the uplink, and a
    goodput of one bit in each resource element is worth ``mbps_per_bit``.
    """

    scheme: str
    changes: Values
    form: int
    variant: int
    interval: int
    uplink_use: float
    mbps_per_bit: float


class Form(NamedTuple):
    """A ``scheme`` at one resolution, which those ``changes`` choose, with a setting ``by_rank``.

    ``rank=auto`` comes last among them, if there is more than one rank.
    """

    scheme: str
    changes: Values
    by_rank: tuple[Setting, ...]

    @property
    def fixed(self) -> list[Setting]:
        return [setting for setting in self.by_rank if setting.parameters.rank != AUTO]

    def estimator(self, users: Users, drops: int) -> SchemeEstimator:
        reports = tuple(setting.link.report for setting in self.fixed)
        snrs = tuple(10 ** (snr_db / 10) for snr_db in users.snrs_db)
        snrs = () if users.groups else snrs
        return SchemeEstimator(self.fixed[-1].link, reports, snrs, drops, users.groups)


@dataclass(frozen=True, eq=False)
class Menu:
    """All that a cell can choose from, and why each scheme that is missing is ``left_out``."""

    forms: tuple[Form, ...]
    configurations: tuple[Configuration, ...]
    left_out: Mapping[str, str]

    @classmethod
    def of(cls, link: Values, library: Library) -> "Menu":
        """Returns the menu for a link that leaves open all that a configuration sets."""
        # A recording's name is in its settings, and is looked up anew in case it has been deleted.
        recorded = library.series_facts(link["trace"]).name if "trace" in link else ""
        return remember(key_of("cell menu", link, recorded), lambda: _menu(link, library))

    def estimators(self, users: Users) -> list[SchemeEstimator]:
        """Returns an estimator for each form, all of which draw the same drops."""
        by_form = [[setting.link for setting in form.fixed] for form in self.forms]
        drops = 0 if users.groups else budgets.cell_drops(by_form, len(users.snrs_db))
        return [form.estimator(users, drops) for form in self.forms]


def form_of(scheme: str, changes: Values, link: Values, library: Library) -> Form:
    """Resolves a form at each rank that it has, or raises a `ParameterError` if it has none."""

    def at(rank: int | str) -> Setting:
        return resolve({**link, **changes, "rank": rank}, library, _TOPICS)

    by_rank = [at(1)]
    with contextlib.suppress(ParameterError):  # The ranks end at the first that cannot be had.
        for rank in range(2, HIGHEST_RANK + 1):
            by_rank.append(at(rank))
    with contextlib.suppress(ParameterError):
        if by_rank[1:] and len((auto := at(AUTO)).link.report.by_rank) == len(by_rank):
            by_rank.append(auto)
    return Form(scheme, changes, tuple(by_rank))


def _menu(link: Values, library: Library) -> Menu:
    forms: list[Form] = []
    left_out = {}
    for scheme, changes in SCHEMES.items():
        try:
            forms += _forms(scheme, changes, link, library)
        except ParameterError as error:
            left_out[scheme] = str(error)
    configurations = [
        configuration
        for place, form in enumerate(forms)
        for configuration in _configurations(form, place)
    ]
    for scheme in {form.scheme for form in forms} - {each.scheme for each in configurations}:
        left_out[scheme] = "the recording shows none of its periods."
    return Menu(tuple(forms), tuple(configurations), left_out)


def _forms(scheme: str, changes: Values, link: Values, library: Library) -> list[Form]:
    usual = form_of(scheme, changes, link, library)
    setting = usual.by_rank[0]
    if changes.get("pmi") == "subband" and setting.link.channel.subbands == 1:
        raise ParameterError("the channel is flat, so it could only cost more than a wideband one.")
    if refusal := next(_forbidden(setting), None):
        raise ParameterError(refusal)
    if "combination" in setting.unused:
        return [usual]
    p, forms = setting.parameters, []
    for combination in nr.combinations_for(p.nt, p.subbands or 1):
        with contextlib.suppress(ParameterError):  # It may be too costly to estimate.
            forms.append(form_of(scheme, {**changes, "combination": combination}, link, library))
    return forms


def _forbidden(setting: Setting) -> Iterator[str]:
    """Yields why the standard does not allow this report in this band."""
    found = cautions.about_grid(setting)
    return (caution for caution in found if caution.code == "illegal-subbands")


def _configurations(form: Form, place: int) -> Iterator[Configuration]:
    variants = variants_of(len(form.fixed))
    for number, variant in enumerate(variants):
        if variant.rank is None and len(form.by_rank) == len(form.fixed):
            continue
        setting = form.by_rank[-1 if variant.rank is None else variant.rank]
        chosen = {
            "rank": setting.parameters.rank,
            "cqi": AVERAGED if variant.averages_cqi else LATEST,
        }
        for period_ms, interval in setting.shown_periods.items():
            yield Configuration(
                form.scheme,
                {**form.changes, **chosen, "interval_ms": float(period_ms)},
                place,
                number,
                interval,
                setting.uplink_use(interval),
                setting.mbps_per_bit(interval),
            )
