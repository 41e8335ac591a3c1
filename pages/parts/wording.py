"""A link is put into words here, for an engineer who has read neither the paper nor the code.

A link of 3GPP or of Wi-Fi gets that standard's words. Text marks such a term with square brackets,
as in "the best [interval]", and `worded` replaces it from `terms_for`.
"""

import math
import re
from collections.abc import Mapping, Sequence
from functools import cache

from limfb_core.errors import listed
from limfb_core.parameters.catalogue import CHANNELS, NUMEROLOGIES, RATE_MODELS, REPORTS
from limfb_core.parameters.resolution import resolve, single_user
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import AUTO, FIXED, HUFFMAN, NO_LIMIT, ON_CHANGE, SPECS, Parameters
from limfb_core.studies import uplink
from limfb_core.studies.result import Result

from .numbers import bare_megabits, efficiency, megabits, milliseconds, percent, plain, with_unit

_CELLULAR_TERMS = {
    "interval": "CSI report period",
    "intervals": "CSI report periods",
    "an interval": "a CSI report period",
    "Interval K": "CSI report period",
    "Report period": "CSI report period",
    "no feedback": "long-stale PMI",
    "rank": "rank (RI)",
    "Layers": "Layers (RI)",
    "block error rate": "block error rate (BLER)",
    "Block error rate": "Block error rate (BLER)",
    "of blocks lost": "BLER",
}
_WIFI_TERMS = {
    "interval": "sounding interval",
    "intervals": "sounding intervals",
    "an interval": "a sounding interval",
    "Interval K": "Sounding interval",
    "Report period": "Sounding interval",
}
_PAPERS_TERMS = {term: term for term in _CELLULAR_TERMS}
TERM = re.compile(rf"\[({'|'.join(_PAPERS_TERMS)})\]")

TOPICS = {"fdt": "speed", "k": "interval", "d": "delay"}
_ENGLISH = (
    "aim tolerance overhead codebook panel gain outage seed subchannels subbands channel users "
    "rank combination correlation history predictor precision"
)
_RAW = "|".join(name for name in SPECS if name not in _ENGLISH.split())
_QUOTED_OR_RAW = re.compile(rf"'[^']*'|(?<![\w’/.-])({_RAW})(?![\w’/-])")
_VALUES = {name: kind.label for name, kind in REPORTS.items() if "-" in name} | {
    name: kind.label.partition(" (")[0] for name, kind in CHANNELS.items() if "dl-" in name
}
_INDEX_CODES = {
    FIXED: "each index in full",
    HUFFMAN: "the index in a Huffman code",
    ON_CHANGE: "the index sent only when it changes",
}
_SPECTRUM_NAMES = {"clarke": "Clarke", "tgn": "TGn"}
_MINOR = ("standard", "rate", "bandwidth", "subchannels", "outage", "neighbours", "fallback")
_COMMON = tuple(TOPICS.values())
_ALWAYS = (*_COMMON, "carrier", "channel", "report", "antennas", "layers", "snr", "subchannels")


def terms_for(setting: Setting | None) -> dict[str, str]:
    """Returns each term's words: those of the link's standard, or else the paper's."""
    if setting is None:
        return _PAPERS_TERMS
    adaptation = setting.link.adaptation
    if setting.parameters.numerology or (adaptation and adaptation.has_cqi):
        return _CELLULAR_TERMS
    return _PAPERS_TERMS | _WIFI_TERMS if setting.report_standard == "Wi-Fi" else _PAPERS_TERMS


def worded(text: str, setting: Setting | None) -> str:
    """Replaces each term in square brackets, such as "[interval]", by the words for this link."""
    return TERM.sub(lambda found: terms_for(setting)[found[1]], text)


def in_slots(setting: Setting, samples: int) -> str:
    """Gives a CSI report period as its standard counts it, or nothing if there is no standard."""
    if not (name := setting.parameters.numerology):
        return ""
    unit = "subframe" if name.startswith("lte") else "slot"
    count = plain(setting.milliseconds(samples) / NUMEROLOGIES[name].units[unit], 4)
    return f"{count} {unit}{'s' * (count != '1')}"


def unasked_labels(setting: Setting) -> str:
    """Names the values in the link that only another page reads, or is empty if there are none."""
    labels = (SPECS[name].label.partition(" (")[0].removesuffix(" ≤") for name in setting.unasked)
    return f"Not used on this page: {listed(labels)}." if setting.unasked else ""


def in_plain_words(message: str) -> str:
    """Rewrites a message from the core with labels in place of the parameters' URL names."""
    if "is not a parameter" in message:  # That message is about a name's spelling in the URL.
        return message

    def label(found: re.Match[str]) -> str:
        text = SPECS[found[1]].label if found[1] else found[0]
        is_name = not found[1] or text.startswith(("Doppler", "Rician")) or text[1].isupper()
        return text if is_name else text[0].lower() + text[1:]

    worded = _QUOTED_OR_RAW.sub(label, message)
    if "one of" not in message:  # A list of what may be typed must keep the raw values.
        worded = re.sub(r"'[^']*'|[\w-]+", lambda word: _VALUES.get(word[0], word[0]), worded)
    return worded[:1].upper() + worded[1:]


def assumptions(setting: Setting, *, without: tuple[str, ...] = ()) -> str:
    """Lists in a sentence all that is not at its default, except speed, period and delay."""
    usual = _usual_phrases()
    unusual = [
        phrase
        for topic, phrase in _phrases(setting).items()
        if (phrase != usual.get(topic) or (topic == "snr" and setting.link.adaptation))
        and topic not in (*_COMMON, *without)
    ]
    return f"With {listed(unusual, most=len(unusual))}." if unusual else ""


def describe_link(setting: Setting, *, without: tuple[str, ...] = ()) -> str:
    """Describes the link: its main values always, and the others if they are not defaults."""
    return describe_shared([setting], without)


def picture_caption(setting: Setting) -> str:
    """Captions a saved picture. It gives a sample's length if the axes count samples."""
    sample = f" A sample is {plain(1e6 / setting.sample_rate)} µs."
    return describe_link(setting) + ("" if setting.in_milliseconds else sample)


def describe_shared(settings: Sequence[Setting], without: tuple[str, ...]) -> str:
    """Describes what these settings share, leaving out the topics in ``without``."""
    usual = _usual_phrases()
    first, *others = [
        _phrases(each) | {"bandwidth": f"{with_unit(each.bandwidth_hz, 'Hz', 4)} of bandwidth"}
        for each in settings
    ] or [{}]
    named = [
        phrase
        for topic, phrase in first.items()
        if (phrase != usual.get(topic) or topic in _ALWAYS)
        and topic not in without
        and all(other.get(topic) == phrase for other in others)
    ]
    return f"For {listed(named, most=len(named))}." if named else ""


def describe_reports(lines: Mapping[str, Setting]) -> str:
    """Gives each line's report and rank where they differ, as its label need not name them."""
    reports = {
        label: "{report} at {layers}".format_map(_phrases(setting))
        for label, setting in lines.items()
    }
    if len(set(reports.values())) < 2:
        return ""
    return "".join(f" “{label}” has {report}." for label, report in reports.items())


def describe_models(lines: Mapping[str, Setting], without: Sequence[str]) -> str:
    """Gives the channel and the speed of each line that stands beside a recording."""
    if not any(setting.recording for setting in lines.values()):
        return ""
    words = "{channel}" if "speed" in without else "{channel} and {speed}"
    return "".join(
        f" “{label}” has {words.format_map(_phrases(setting))}."
        for label, setting in lines.items()
        if not setting.recording
    )


def differences(setting: Setting, other: Setting) -> list[str]:
    """Lists how ``setting`` differs from ``other``. Minor topics are named only if alone."""
    ours, theirs = _phrases(setting), _phrases(other)
    own = {topic: text for topic, text in ours.items() if text != theirs.get(topic)}
    return [text for topic, text in own.items() if topic not in _MINOR] or list(own.values())


def report_name(setting: Setting) -> str:
    p, family = setting.parameters, setting.report_kind.label
    if "combination" not in setting.unused:
        parts = f" in {counted(p.n4, 'part')}" * ("n4" not in setting.unused)
        return f"{family} combination {p.combination}{parts}"
    if "angle_bits" not in setting.unused:
        return f"{family} of {p.angle_bits.replace('-', ' and ')} bits"
    if setting.link.report.bits is None:
        return "unquantised reports"
    entries = "beams" if setting.link.report.rank == 1 else "precoders"
    size = f"{p.n} " if setting.link.codebook else ""
    return f"{size}{family} {entries}" + " with subband PMI" * (p.pmi == "subband")


def explained(result: Result, meaning: str, *names: str) -> str:
    """Adds to a figure's meaning whatever the study noted about the figures with these names."""
    notes = (result.asides[name] for name in names if name in result.asides)
    return " ".join([worded(meaning, result.setting), *notes])


def where(setting: Setting) -> str:
    """Starts a sentence with the link's speed, or with its recording."""
    if not setting.recording:
        return f"At {plain(setting.speed_kmh)} km/h"
    playback = setting.parameters.playback
    return f"On {setting.recording.name}" + f" at {plain(playback)}× its speed" * (playback != 1)


def duration(setting: Setting, samples: float) -> str:
    return milliseconds(setting.milliseconds(samples))


def pilots(setting: Setting) -> str:
    snr = setting.parameters.pilot_snr_db
    return "perfect pilots" if snr is None else f"{plain(snr)} dB pilots"


def report_size(setting: Setting) -> str:
    if not setting.link.report.bits:
        return "not quantised"
    each = "from each user" if setting.parameters.users > 1 else "a report"
    return f"{counted(setting.link.report.bits, 'bit')} {each}{before_coding(setting)}"


def before_coding(setting: Setting) -> str:
    return ", before coding" * uplink.is_coded(setting)


@cache
def _usual_phrases() -> dict[str, str]:
    return _phrases(resolve({}))


def _phrases(setting: Setting) -> dict[str, str]:
    """Returns a phrase for each topic, such as "speed" or "report", that applies to this link."""
    p, limit, unused = setting.parameters, setting.binding_outage, setting.unused
    upright = p.panel and "panel" not in unused and p.panel != f"{p.nt // 2}x1"
    layers = "the best rank" if p.rank == AUTO else counted(setting.link.report.rank, "layer")
    phrases = {
        "speed": f"{plain(setting.speed_kmh)} km/h",
        "carrier": f"a carrier of {plain(p.carrier_ghz, 4)} GHz",
        "interval": f"a report every {duration(setting, p.k)}",
        "delay": f"a delay of {duration(setting, p.d)}",
        **_channel_phrases(setting),
        "report": report_name(setting),
        "panel": f"a panel of {str(p.panel).replace('x', ' × ')}" if upright else "",
        "antennas": setting.link.channel.antennas.label,
        "layers": layers,
        "users": counted(p.users, "user"),
        "snr": f"an SNR of {plain(p.snr_db)} dB",
        "receiver": _receiver(setting),
        "pilots": f"pilots every {milliseconds(setting.pilot_interval_ms(p.k))}"
        * bool(p.pilot_interval_ms or setting.link.pilot_spacing < p.k),
        "lost": f"{percent(p.report_loss)} of the reports lost"
        if p.report_loss
        else "no lost reports",
        "index": _INDEX_CODES[p.index_code] * uplink.can_save(setting),
        "airtime": f"{milliseconds(setting.airtime_ms)} of airtime a round"
        if setting.airtime_ms is not None
        else "no airtime",
        **_rate_phrases(setting),
        "standard": f"{NUMEROLOGIES[p.numerology].label if p.numerology else 'free'} timing",
        "rate": f"sampling at {with_unit(p.rate_hz, 'Hz', 4)}",
        "bandwidth": f"{with_unit(p.bandwidth_mhz * 1e6, 'Hz', 4)} of bandwidth"
        if p.bandwidth_mhz
        else "the subchannels’ own bandwidth",
        "subbands": "" if "subbands" in unused else counted(p.subbands or 1, "subband"),
        "subchannels": counted(p.subchannels, "subchannel"),
        "precision": f"a precision of {percent(p.precision)}" * bool(p.precision),
        "seed": f"seed {p.seed}",
    }
    if setting.recording:
        phrases |= {
            "speed": f"a playback of {plain(p.playback)}×" * (p.playback != 1),
            "carrier": "",
            "rate": f"sampling at {with_unit(setting.sample_rate, 'Hz', 4)}",
        }
    if setting.link.has_chain:
        phrases |= {
            "compression": f"compression at ε = {p.eps:g} and W = {p.w}"
            if p.eps or p.w > 1
            else "no truncation",
            "neighbours": f"{'all possible' if p.neighbours == 'filled' else 'the likeliest'} "
            "beams in a short report",
            "fallback": f"{'the last' if p.fallback == 'hold' else 'a random'} beam on truncation",
            "outage": "no feedback outage limit"
            if limit == NO_LIMIT
            else f"a feedback outage limit of {percent(limit)}",
        }
    if setting.link.adaptation:  # These belong to the paper's model, and change no Mbit/s.
        phrases |= {"rate": "", "subchannels": "", **({"outage": ""} if limit == NO_LIMIT else {})}
    return {topic: phrase for topic, phrase in phrases.items() if phrase}


def _receiver(setting: Setting) -> str:
    p = setting.parameters
    if not setting.link.estimator.predicts:
        return f"{pilots(setting)} without prediction"
    return {
        "known": f"{p.taps}-tap prediction from {pilots(setting)}",
        "fitted": f"{p.taps}-tap prediction from {pilots(setting)}, fitted to the last {p.history}",
        "perfect": "perfect prediction",
    }.get(p.predictor, f"the predictor “{setting.predictor_kind.label}”")


def _rate_phrases(setting: Setting) -> dict[str, str]:
    p, label = setting.parameters, RATE_MODELS[setting.parameters.mcs].label
    if not setting.link.adaptation:
        return {"mcs": f"the rate model “{label}”" * (p.mcs != Parameters.mcs)}
    return {
        "mcs": f"{label} MCS",
        "bler": f"a BLER target of {percent(p.bler_target)}" * ("bler_target" in setting.given),
        "loss": f"a receiver loss of {plain(p.receiver_loss_db)} dB",
        "overhead": f"{percent(setting.grid.overhead)} of control overhead"
        * bool(setting.grid.overhead),
        "downlink": f"{percent(p.downlink_share)} of the time in downlink" * (p.downlink_share < 1),
    }


def _channel_phrases(setting: Setting) -> dict[str, str]:
    p, label = setting.parameters, CHANNELS[setting.parameters.channel].label
    if setting.recording:
        return {"channel": f"the recording {setting.recording.name} at unit mean power"}
    if "delay_spread_ns" not in setting.unused:
        return {"channel": f"{label} at {plain(p.delay_spread_ns, 4)} ns"}
    polar = f", γ = {p.corr_pol:g}" if "corr_pol" not in setting.unused else ""
    return {
        "channel": f"{label} fading",
        "spectrum": f"the {_SPECTRUM_NAMES.get(p.spectrum, p.spectrum)} Doppler spectrum",
        "direct": "no direct ray"
        if p.rician_k_db is None
        else f"a Rician factor of {plain(p.rician_k_db)} dB",
        "correlation": f"antenna correlation ({p.corr_tx:g} Tx, {p.corr_rx:g} Rx{polar})"
        if setting.link.channel.antennas.correlated
        else "uncorrelated antennas",
    }


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def about_mu_mimo(result: Result) -> str:
    """Compares MU-MIMO with one user alone, and says at which speed or delay it stops paying."""
    now, users = result.figures, result.setting.parameters.users
    if users == 1:
        return ""
    speed, delay = now["break_even_speed_kmh"], now["break_even_delay_ms"]
    setting, rival = result.setting, single_user(result.setting)
    layers = (
        "one layer" if rival.link.report.rank == 1 else f"up to {rival.link.report.rank} layers"
    )
    if setting.link.adaptation:
        together = megabits(now["goodput_mbps"])
        alone = bare_megabits(now["goodput_single_user_mbps"])
    else:
        together = efficiency(now["throughput_net"])
        alone = plain(now["throughput_single_user"].scaled(rival.net_share(setting.parameters.k)))
    against = f"At this period {users} users share {together}, and one alone gets {alone}"
    against += f" with {layers}"
    against += ", both net" * bool(setting.airtime_ms and not setting.link.adaptation)
    if setting.recording:
        stops = f": MU-MIMO stops paying from a delay of {milliseconds(delay)}"
        return f"{against}{stops * (delay.value > 0)}. "
    if speed.value == 0:
        return f"{against}: MU-MIMO does not pay at any speed. "
    if math.isnan(speed.value):
        return f"{against}: MU-MIMO pays at any speed. "
    or_delay = (
        f", or at this speed from a delay of {milliseconds(delay)}" if delay.value > 0 else ""
    )
    return f"{against}: MU-MIMO stops paying at {plain(speed)} km/h{or_delay}. "
