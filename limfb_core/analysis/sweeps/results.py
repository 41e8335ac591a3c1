"""The results that can be swept, each with the least work that finds it.

The names are those of `evaluate`. Those that only `design` has keep theirs, and a dot reaches into
its ``recommended`` and ``cheapest``.
"""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from limfb_core.analysis import delivery, evaluation, multiuser, uplink
from limfb_core.analysis.design import answer as design
from limfb_core.analysis.design import search
from limfb_core.analysis.design.recommendation import best_net_interval, for_design
from limfb_core.analysis.design.search import report_options
from limfb_core.analysis.model import Model, why_no_chain
from limfb_core.errors import ParameterError, quoted
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.usage import Topics

PERIOD, MEETS, BEST_INTERVAL = "recommended.interval_ms", "recommended.meets", "best_interval_ms"
PILOTS = "recommended.pilot_interval_ms"
Figures = Mapping[str, Any]
_READ_BY = {
    "speed": "speed|doppler_hz",
    "clock": "_ms$|bps$|_hz$|speed|_net$|overhead",
    "band": "throughput_bps|_mbps|overhead",
    "grid": "_mbps|overhead",
    "sums": "^sum_",
    "search": "^cheapest",
    "airtime": "_net$|airtime|break_even|goodput.*_mbps",
    "goodput": "goodput|backoff|block_error|olla|peak|report_|break_even",
    "compression": "compress|neighbourhood",
    "uplink": "(feedback|report)_rate",
    "outage": "largest_k",
}
"""The results that read each `Spec.topic`, as patterns of their names."""


class Finder(NamedTuple):
    """A function, ``find``, that gives a group of results, and the ``topic`` they are listed under.

    ``lacks`` says why a link has none of these results. A ``slow`` finder takes over 10 ms.
    """

    topic: str
    find: Callable[[Model], Figures]
    slow: bool = True
    lacks: Callable[[Setting], str] = lambda _: ""

    @property
    def designs(self) -> bool:
        """Whether its results depend on Design's requirements, such as the target gain."""
        return self.topic in ("Design", "The paper’s design")

    @property
    def reads_drops(self) -> bool:
        return self.topic not in ("The link", "The paper’s chain")


class Quantity(NamedTuple):
    """A result to sweep. ``better`` is 1 if more is better, −1 if less is, and 0 if neither."""

    finder: Finder
    label: str
    unit: str
    better: int

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit not in ("", "%") else self.label


def _of_chain(find: Callable[[Model], Figures]) -> Finder:
    return Finder("The paper’s chain", find, lacks=lambda setting: why_no_chain(setting.link))


def _needs(has: Callable[[Setting], object], what: str) -> Callable[[Setting], str]:
    return lambda setting: "" if has(setting) else f"This result needs {what}."


def _within(name: str, figures: Figures | None) -> Figures:
    return {f"{name}.{inner}": value for inner, value in (figures or {}).items()}


def _recommended(model: Model) -> Figures:
    chosen = design.recommended_period(model)
    model = for_design(model).changed(k=chosen["k"])
    figures = evaluation.link_figures(model) | evaluation.gain_figures(model) | chosen
    return _within("recommended", figures)


def _recommended_goodput(model: Model) -> Figures:
    interval = design.recommended_period(model)["k"]
    return _within("recommended", delivery.figures(for_design(model), interval))


def _whole_recommendation(model: Model) -> Figures:
    return _within("recommended", design.recommend(model).figures)


def _cheapest(model: Model) -> Figures:
    aim = search.Aim.given(model.setting)
    found = list(search.candidates(report_options(model.setting), model.link))
    best = aim and search.cheapest(model, found, aim)
    return _within("cheapest", best.figures() if best else None)


_AIRTIME = _needs(lambda setting: setting.airtime_ms, "an airtime: set sounding_us or uplink_mbps")
GAIN = Finder("Delivered", evaluation.gain_figures, slow=False)
_SHARE, _RATE, _BITS, _MBPS = "%", "b/s/Hz", "bit/s", "Mbit/s"
_TABLE: dict[Finder, dict[str, tuple[str, str, int]]] = {
    GAIN: {
        "throughput": ("Throughput", _RATE, 1),
        "gain_exact": ("Gain kept", _SHARE, 1),
        "throughput_net": ("Throughput after airtime", _RATE, 1),
        "throughput_bps": ("Throughput over the band", _BITS, 1),
        "throughput_gain": ("Gain over no feedback", _RATE, 1),
    },
    Finder("Delivered", evaluation.goodput_figures, slow=False): {
        "goodput_mbps": ("Delivered", _MBPS, 1),
        "goodput": ("Goodput", _RATE, 1),
        "backoff": ("Back-off", _RATE, -1),
        "block_error_rate": ("Block error rate", _SHARE, -1),
        "olla_offset_db": ("Outer loop’s offset", "dB", -1),
    },
    Finder("Delivered", evaluation.similarity_figures, slow=False): {"sgcs": ("SGCS", "", 1)},
    Finder("Design", _recommended): {
        PERIOD: ("Recommended period", "ms", 1),
        "recommended.k": ("Recommended interval", "samples", 1),
        PILOTS: ("Recommended CSI-RS period", "ms", 1),
        MEETS: ("Recommendation meets the requirements", "", 1),
        "recommended.feedback_rate_bps": ("Recommended feedback rate", _BITS, -1),
        "recommended.report_rate_bps": ("Uplink cost, as recommended", _BITS, -1),
        "recommended.report_bits": ("Bits of a whole report, as recommended", "", -1),
        "recommended.pilot_overhead": ("CSI-RS overhead, as recommended", _SHARE, -1),
        "recommended.peak_mbps": ("Peak, as recommended", _MBPS, 1),
        "recommended.gain_exact": ("Gain kept, as recommended", _SHARE, 1),
        "recommended.throughput": ("Throughput, as recommended", _RATE, 1),
        "recommended.throughput_net": ("Throughput after airtime, as recommended", _RATE, 1),
        "recommended.throughput_bps": ("Throughput over the band, as recommended", _BITS, 1),
        "recommended.throughput_gain": ("Gain over no feedback, as recommended", _RATE, 1),
    },
    Finder(
        "Design",
        lambda model: {
            BEST_INTERVAL: model.setting.milliseconds(best_net_interval(for_design(model)))
        },
        lacks=_AIRTIME,
    ): {BEST_INTERVAL: ("Best sounding interval", "ms", 1)},
    Finder("Design", _recommended_goodput): {
        "recommended.goodput_mbps": ("Delivered, as recommended", _MBPS, 1),
        "recommended.goodput": ("Goodput, as recommended", _RATE, 1),
        "recommended.block_error_rate": ("Block error rate, as recommended", _SHARE, -1),
        "recommended.olla_offset_db": ("Outer loop’s offset, as recommended", "dB", -1),
    },
    Finder("Design", _whole_recommendation): {
        "recommended.max_delay_exact_ms": ("Longest delay, as recommended", "ms", 1),
        "recommended.max_speed_kmh": ("Highest speed, as recommended", "km/h", 1),
        "recommended.outage_exact": ("Feedback outage, as recommended", _SHARE, -1),
        "recommended.gain_compressed": ("Compressed gain kept, as recommended", _SHARE, 1),
        "recommended.throughput_gain_compressed": ("Compressed gain, as recommended", _RATE, 1),
        "recommended.compressed_rate_bps": ("Compressed rate, as recommended", _BITS, -1),
    },
    Finder(
        "Design",
        _whole_recommendation,
        lacks=_needs(lambda setting: setting.aims_at_goodput, "an mcs, or aim=goodput"),
    ): {
        "recommended.given_up": ("Share of the best Mbit/s given up", _SHARE, -1),
        "recommended.needed_mbps": ("Mbit/s needed", _MBPS, 0),
        "recommended.best_goodput_mbps": ("Delivered at the best period", _MBPS, 1),
        "recommended.best_interval_ms": ("Period that delivers most", "ms", 1),
    },
    Finder(
        "Design",
        _whole_recommendation,
        lacks=_needs(lambda setting: setting.recording, "a recording"),
    ): {"recommended.max_playback": ("Highest playback, as recommended", "", 1)},
    Finder(
        "Design",
        lambda model: design.longest_periods(for_design(model)),
        lacks=_needs(lambda setting: setting.parameters.numerology, "a numerology"),
    ): {
        "longest_period_ms": ("Longest period for the target", "ms", 1),
        "longest_period_within_outage_ms": ("Longest period within the outage limit", "ms", 1),
    },
    Finder(
        "Design",
        _cheapest,
        lacks=_needs(search.Aim.given, "gain_bps_hz, throughput_bps_hz or target_mbps"),
    ): {
        "cheapest.rate_bps": ("Feedback rate of the cheapest design", _BITS, -1),
        "cheapest.interval_ms": ("Interval of the cheapest design", "ms", 1),
        "cheapest.bits": ("Bits of the cheapest design", "", -1),
    },
    Finder("The paper’s design", lambda model: design.papers_design(model).figures): {
        "max_delay_exact_ms": ("Longest delay", "ms", 1),
        "max_delay_exact": ("Longest delay", "samples", 1),
        "max_delay_approx_ms": ("Longest delay by the formula", "ms", 1),
        "max_delay_approx": ("Longest delay by the formula", "samples", 1),
        "max_speed_kmh": ("Highest speed", "km/h", 1),
        "max_speed_gain_kmh": ("Highest speed for the target", "km/h", 1),
        "max_speed_outage_kmh": ("Highest speed for the outage limit", "km/h", 1),
        "max_fdt": ("Highest Doppler", "fᴅT", 1),
        "sum_feedback_rate_bps": ("Sum feedback rate", _BITS, -1),
        "sum_compressed_rate_bps": ("Sum compressed rate", _BITS, -1),
    },
    Finder(
        "Several users",
        multiuser.sharing_figures,
        lacks=_needs(lambda setting: setting.parameters.users > 1, "several users"),
    ): {
        "throughput_single_user": ("Throughput of one user alone", _RATE, 1),
        "goodput_single_user_mbps": ("Delivered to one user alone", _MBPS, 1),
        "break_even_speed_kmh": ("Speed at which sharing stops paying", "km/h", 1),
        "break_even_delay_ms": ("Delay at which sharing stops paying", "ms", 1),
    },
    Finder("Bounds and losses", evaluation.level_figures, slow=False): {
        "throughput_ideal": ("Ideal throughput", _RATE, 1),
        "throughput_no_delay": ("Throughput with instant feedback", _RATE, 1),
        "throughput_no_feedback": ("Throughput with no feedback", _RATE, 1),
        "throughput_random": ("Throughput with a random precoder", _RATE, 1),
        "throughput_gain_ideal": ("Ideal gain", _RATE, 1),
        "throughput_gain_no_delay": ("Gain with instant feedback", _RATE, 1),
        "quantisation_loss": ("Lost to quantisation", _RATE, -1),
        "delay_loss": ("Lost to delay", _RATE, -1),
        "total_loss": ("Lost in all", _RATE, -1),
    },
    Finder("The link", evaluation.link_figures, slow=False): {
        "feedback_rate_bps": ("Feedback rate", _BITS, -1),
        "bits": ("Bits of a precoder", "", -1),
        "report_bits": ("Bits of a whole report", "", -1),
        "report_rate_bps": ("Uplink cost", _BITS, -1),
        "pilot_overhead": ("CSI-RS overhead", _SHARE, -1),
        "peak_mbps": ("Peak", _MBPS, 1),
        "airtime_ms": ("Airtime of a round", "ms", -1),
        "doppler_hz": ("Doppler", "Hz", 0),
        "speed_kmh": ("Speed", "km/h", 0),
        "interval_ms": ("Interval", "ms", 0),
        "delay_ms": ("Delay", "ms", 0),
    },
    Finder(
        "The link", evaluation.codebook_figures, False, _needs(lambda s: s.link.codebook, "a list")
    ): {
        "coherence": ("Codebook coherence", "", -1),
        "welch_bound": ("Welch bound", "", 0),
    },
    _of_chain(evaluation.outage_figures): {"outage_exact": ("Feedback outage", _SHARE, -1)},
    _of_chain(evaluation.rate_figures): {
        "outage_markov": ("Feedback outage on the chain", _SHARE, -1),
        "change_probability": ("Change probability", "", -1),
        "source_rate_bps": ("Source rate", _BITS, -1),
        "feedback_to_source_ratio": ("Feedback over source rate", "", -1),
        "sqrt_lambda": ("Memory √λ", "", 1),
    },
    _of_chain(evaluation.markov_figures): {
        "gain_markov": ("Gain kept on the chain", _SHARE, 1),
        "gain_approx": ("Gain kept by the formula", _SHARE, 1),
        "alpha": ("Scale of the bounds", _RATE, 0),
        "bound_fixed_delay": ("Bound for fixed delay", _RATE, 0),
        "bound_periodic": ("Bound for periodic reports", _RATE, 0),
    },
    _of_chain(evaluation.interval_figures): {
        "largest_k": ("Largest K", "samples", 1),
        "largest_k_lower": ("Lower bound on K", "samples", 1),
        "largest_k_upper": ("Upper bound on K", "samples", 1),
    },
    _of_chain(evaluation.compression_figures): {
        "gain_compressed": ("Gain kept, compressed", _SHARE, 1),
        "throughput_gain_compressed": ("Gain over no feedback, compressed", _RATE, 1),
        "compressed_rate_bps": ("Compressed rate", _BITS, -1),
        "compression_ratio": ("Rate saved by compression", _SHARE, 1),
        "compression_gain_factor": ("The paper’s compression factor", _SHARE, 1),
        "compressed_bits": ("Bits of a short report", "", -1),
        "neighbourhood_size": ("Largest ε-neighbourhood", "", -1),
    },
    _of_chain(uplink.lossless_figures): {
        "entropy_bits": ("Entropy of a report", "bits", -1),
        "lossless_bits": ("Huffman code for a report", "bits", -1),
        "lossless_rate_bps": ("Feedback rate in a Huffman code", _BITS, -1),
        "on_change_rate_bps": ("Feedback rate, sent on a change", _BITS, -1),
    },
}
RESULTS = {
    name: Quantity(finder, *words) for finder, own in _TABLE.items() for name, words in own.items()
}


def topics_of(names: Sequence[str]) -> Topics:
    """Returns the topics of the parameters that can change these results, or convert these axes."""
    lines = "\n".join(names)
    topics = {topic for topic, pattern in _READ_BY.items() if re.search(pattern, lines, re.M)}
    designs = any(RESULTS[name].finder.designs for name in names if name in RESULTS)
    return frozenset({"link", *topics, *("design", "clock", "outage", "airtime") * designs})


def read_names(text: str) -> tuple[str, ...]:
    """Returns the result names in ``text``. Any of ``recommended`` adds `PERIOD` and `MEETS`."""
    names = [name.strip().lower() for name in text.split(",")]
    for name in names:
        if name not in RESULTS:
            close = difflib.get_close_matches(name[:60], RESULTS, n=1, cutoff=0.4)
            hint = f"did you mean {close[0]}?" if close else "try throughput or gain_exact."
            raise ParameterError(f"{quoted(name)} is not a result that can be swept; {hint}", "y")
    recommends = any(name.startswith("recommended.") for name in names)
    return tuple(dict.fromkeys([*names, *[PERIOD, MEETS] * recommends]))
