"""The results that can be swept, each with the least work that finds it.

The names are those of `evaluate`. Those that only `design` has keep theirs, and a dot reaches into
its ``recommended`` and ``cheapest``.
"""

import difflib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from limfb_core.analysis import delivery, evaluation, multiuser, uplink
from limfb_core.analysis.design import answer, search, survey
from limfb_core.analysis.design.objectives import MBPS, Aim, objective_of
from limfb_core.analysis.design.recommendation import best_net_interval, for_design
from limfb_core.analysis.model import Model, why_no_chain
from limfb_core.errors import ParameterError, quoted
from limfb_core.parameters.results import MORE, RESULTS, Quantity
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.spec import Topics

PERIOD, MEETS, BEST_INTERVAL = "recommended.interval_ms", "recommended.meets", "best_interval_ms"
PILOTS = "recommended.pilot_interval_ms"
DESIGN, PAPERS_DESIGN = "Design", "The paper’s design"
Figures = Mapping[str, Any]


class Finder(NamedTuple):
    """A function, ``find``, that gives a group of results, and the ``topic`` they are listed under.

    ``lacks`` says why a link has none of these results. A ``slow`` finder takes over 10 ms.
    """

    topic: str
    find: Callable[[Model], Figures]
    slow: bool = True
    lacks: Callable[[Setting], str] = lambda _: ""
    reads_drops: bool = True

    @property
    def designs(self) -> bool:
        """Whether its results depend on Design's requirements, such as the target gain."""
        return self.topic in (DESIGN, PAPERS_DESIGN)


class Swept(NamedTuple):
    """A result that can be swept: what it is, and how it is found."""

    quantity: Quantity
    finder: Finder


def _of_chain(find: Callable[[Model], Figures]) -> Finder:
    def lacks(setting: Setting) -> str:
        return why_no_chain(setting.link)

    return Finder("The paper’s chain", find, lacks=lacks, reads_drops=False)


def _needs(has: Callable[[Setting], object], what: str) -> Callable[[Setting], str]:
    return lambda setting: "" if has(setting) else f"This result needs {what}."


def _within(name: str, figures: Figures | None) -> Figures:
    return {f"{name}.{inner}": value for inner, value in (figures or {}).items()}


def _best_interval(model: Model) -> Figures:
    return {BEST_INTERVAL: model.setting.milliseconds(best_net_interval(for_design(model)))}


def _recommended(model: Model) -> Figures:
    chosen = answer.recommended_period(model)
    model = for_design(model).changed(k=chosen["k"])
    figures = evaluation.link_figures(model) | evaluation.gain_figures(model) | chosen
    return _within("recommended", figures)


def _recommended_goodput(model: Model) -> Figures:
    interval = answer.recommended_period(model)["k"]
    return _within("recommended", delivery.figures(for_design(model), interval))


def _whole_recommendation(model: Model) -> Figures:
    return _within("recommended", answer.recommend(model).figures)


def _cheapest(model: Model) -> Figures:
    aim = Aim.given(model.setting)
    found = list(survey.candidates(survey.report_options(model.setting), model.link))
    best = aim and search.cheapest(model, found, aim)
    return _within("cheapest", best.figures() if best else None)


GAIN = Finder("Delivered", evaluation.gain_figures, slow=False)
_OF_LINK = Finder("The link", evaluation.link_figures, slow=False, reads_drops=False)
_BY_GROUP = {
    "gain": GAIN,
    "goodput": Finder("Delivered", evaluation.goodput_figures, slow=False),
    "similarity": Finder("Delivered", evaluation.similarity_figures, slow=False),
    "best_interval": Finder(
        DESIGN,
        _best_interval,
        lacks=_needs(lambda s: s.airtime_ms, "an airtime: set sounding_us or uplink_mbps"),
    ),
    "longest_periods": Finder(
        DESIGN,
        lambda model: answer.longest_periods(for_design(model)),
        lacks=_needs(lambda s: s.parameters.numerology, "a numerology"),
    ),
    "limits": Finder(PAPERS_DESIGN, lambda model: answer.papers_design(model).figures),
    "multiuser": Finder(
        "Several users",
        multiuser.figures,
        lacks=_needs(lambda s: s.parameters.users > 1, "several users"),
    ),
    "memory": Finder(
        "The link",
        uplink.memory_figures,
        lacks=_needs(lambda s: s.link.remembers, "a trigger, or codebook=tracking"),
    ),
    "as_sent": Finder("Delivered", evaluation.as_sent_figures),
    "levels": Finder("Bounds and losses", evaluation.level_figures, slow=False),
    "link": _OF_LINK,
    "codebook": _OF_LINK._replace(
        find=evaluation.codebook_figures, lacks=_needs(lambda s: s.link.codebook, "a list")
    ),
    "outage": _of_chain(evaluation.outage_figures),
    "chain": _of_chain(evaluation.rate_figures),
    "markov": _of_chain(evaluation.markov_figures),
    "intervals": _of_chain(evaluation.interval_figures),
    "compression": _of_chain(evaluation.compression_figures),
    "lossless": _of_chain(uplink.lossless_figures),
}
_WHOLE = Finder(DESIGN, _whole_recommendation)
_RECOMMENDED_BY_GROUP = {
    **dict.fromkeys(("period", "link", "gain"), Finder(DESIGN, _recommended)),
    "goodput": Finder(DESIGN, _recommended_goodput),
    "tolerance": _WHOLE._replace(
        lacks=_needs(lambda s: objective_of(s) is MBPS, "an mcs, or aim=goodput")
    ),
    "best_interval": _WHOLE._replace(
        lacks=_needs(
            lambda s: s.airtime_ms or objective_of(s) is MBPS, "an airtime, an mcs, or aim=goodput"
        )
    ),
    "playback": _WHOLE._replace(lacks=_needs(lambda s: s.recording, "a recording")),
}
_CHEAPEST = Finder(
    DESIGN, _cheapest, lacks=_needs(Aim.given, "gain_bps_hz, throughput_bps_hz or target_mbps")
)


def sweepable() -> Iterator[tuple[str, Swept]]:
    """Yields every result that can be swept, by its name."""
    for name, quantity in RESULTS.items():
        if finder := _BY_GROUP.get(quantity.group):
            yield name, Swept(quantity, finder)
    for name, quantity in RESULTS.items():
        if quantity.recommended:
            chosen = quantity._replace(label=f"{quantity.label}, as recommended")
            if name == "interval_ms":
                chosen = quantity._replace(label="Recommended period", better=MORE)
            finder = _RECOMMENDED_BY_GROUP.get(quantity.group, _WHOLE)
            yield f"recommended.{name}", Swept(chosen, finder)
    of_cheapest = {
        "rate_bps": RESULTS["feedback_rate_bps"],
        "interval_ms": RESULTS["interval_ms"]._replace(better=MORE),
        "bits": RESULTS["bits"],
    }
    for name, quantity in of_cheapest.items():
        label = f"{quantity.label}, in the cheapest design"
        yield f"cheapest.{name}", Swept(quantity._replace(label=label, reads="search"), _CHEAPEST)


SWEPT = dict(sweepable())


def topics_of(results: Sequence[str], axes: Sequence[str]) -> Topics:
    """Returns the topics of the parameters that can change these results, or convert these axes."""
    topics = frozenset[str]().union(
        *(SWEPT[name].quantity.topics for name in results),
        *(RESULTS[name].topics for name in axes if name in RESULTS),
    )
    if any(SWEPT[name].finder.designs for name in results):
        topics |= {"design", "choice", "clock", "outage", "airtime", "load"}
    return topics


def read_names(text: str) -> tuple[str, ...]:
    """Returns the result names in ``text``. Any of ``recommended`` adds `PERIOD` and `MEETS`."""
    names = [name.strip().lower() for name in text.split(",")]
    for name in names:
        if name not in SWEPT:
            close = difflib.get_close_matches(name[:60], SWEPT, n=1, cutoff=0.4)
            hint = f"did you mean {close[0]}?" if close else "try throughput or gain_exact."
            raise ParameterError(f"{quoted(name)} is not a result that can be swept; {hint}", "y")
    if any(name.startswith("recommended.") for name in names):
        names += [PERIOD, MEETS]
    return tuple(dict.fromkeys(names))
