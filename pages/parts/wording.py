"""A setting in words, for an engineer who has read neither the paper nor the code."""

import re

from limfb_core.errors import listed
from limfb_core.feedback.families import FAMILIES
from limfb_core.interface.resolver import Resolver
from limfb_core.parameters.numerologies import NUMEROLOGIES
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import NO_LIMIT, SPECS

from .numbers import milliseconds, percent, plain, with_unit

FAMILY_NAMES = dict(
    zip(FAMILIES, ("Grassmannian", "Random", "DFT", "Selection", "LTE", "NR Type I"), strict=True)
)

_ENGLISH = ("codebook", "panel", "gain", "outage", "seed", "subchannels")
_RAW = "|".join(name for name in SPECS if name not in _ENGLISH)
_QUOTED_OR_RAW = re.compile(rf"'[^']*'|(?<![\w’/.-])({_RAW})(?![\w’/-])")
_MINOR = ("standard", "rate", "bandwidth", "subchannels", "outage", "neighbours", "fallback")
_COMMON = ("speed", "interval", "delay")


def in_plain_words(message: str) -> str:
    """A message written for links and commands, with labels in place of the parameters' names."""
    if "is not a parameter" in message:  # That one is about spelling a link.
        return message

    def label(found: re.Match[str]) -> str:
        text = SPECS[found[1]].label if found[1] else found[0]
        is_name = not found[1] or text.startswith("Doppler") or text[1].isupper()
        return text if is_name else text[0].lower() + text[1:]

    worded = _QUOTED_OR_RAW.sub(label, message)
    return worded[:1].upper() + worded[1:]


def assumptions(setting: Setting, resolver: Resolver, *, without: tuple[str, ...] = ()) -> str:
    """A sentence with all that is not a default, but for the speed and the times."""
    usual = _phrases(resolver.setting({}), resolver)
    unusual = [
        phrase
        for topic, phrase in _phrases(setting, resolver).items()
        if phrase != usual[topic] and topic not in (*_COMMON, *without)
    ]
    return f"With {listed(unusual, most=len(usual))}." if unusual else ""


def everything(setting: Setting, resolver: Resolver, *, without: tuple[str, ...] = ()) -> str:
    """The link itself even at its defaults, and every other assumption that is not one."""
    always = ("speed", "carrier", "delay", "codebook", "antennas", "snr", "subchannels")
    usual = _phrases(resolver.setting({}), resolver)
    band = {"bandwidth": f"{with_unit(setting.bandwidth_hz, 'Hz', 4)} of bandwidth"}
    named = [
        phrase
        for topic, phrase in (_phrases(setting, resolver) | band).items()
        if (phrase != usual[topic] or topic in always) and topic not in without
    ]
    return f"For {listed(named, most=len(usual))}."


def differences(setting: Setting, other: Setting, resolver: Resolver) -> list[str]:
    """What ``setting`` has that ``other`` has not, less what moves no curve if there is more."""
    theirs = _phrases(other, resolver)
    own = {
        topic: text for topic, text in _phrases(setting, resolver).items() if text != theirs[topic]
    }
    return [text for topic, text in own.items() if topic not in _MINOR] or list(own.values())


def _phrases(setting: Setting, resolver: Resolver) -> dict[str, str]:
    p = setting.parameters
    family = FAMILY_NAMES.get(p.codebook) or f"“{resolver.codebook(p.codebook).name}”"
    panel = p.panel and p.codebook == "nr-type1" and p.panel != f"{p.nt // 2}x1"
    pilots = "perfect" if p.pilot_snr_db is None else f"{plain(p.pilot_snr_db)} dB"
    limit = setting.binding_outage
    return {
        "speed": f"{plain(setting.speed_kmh)} km/h",
        "carrier": f"a {plain(p.carrier_ghz, 4)} GHz carrier",
        "interval": f"a report every {milliseconds(setting.milliseconds(p.k))}",
        "delay": f"a delay of {milliseconds(setting.milliseconds(p.d))}",
        "codebook": f"{p.n} {family} beams"
        + (f" on a {str(p.panel).replace('x', ' × ')} panel" if panel else ""),
        "antennas": setting.antennas.label,
        "snr": f"an SNR of {plain(p.snr_db)} dB",
        "correlation": f"antenna correlation {p.corr_tx:g} (Tx) and {p.corr_rx:g} (Rx)"
        if setting.antennas.correlated
        else "uncorrelated antennas",
        "receiver": f"{p.taps}-tap prediction from {pilots} pilots"
        if p.taps > 1
        else f"{pilots} pilots without prediction",
        "compression": f"compression at ε = {p.eps:g} and W = {p.w}"
        if p.eps or p.w > 1
        else "no truncation",
        "neighbours": "every short word in use" if p.neighbours == "filled" else "ε-neighbours",
        "fallback": f"{'the last' if p.fallback == 'hold' else 'a random'} beam on truncation",
        "standard": f"{NUMEROLOGIES[p.numerology].label if p.numerology else 'free'} timing",
        "rate": f"sampling at {with_unit(p.rate_hz, 'Hz', 4)}",
        "bandwidth": f"{with_unit(p.bandwidth_mhz * 1e6, 'Hz', 4)} of bandwidth"
        if p.bandwidth_mhz
        else "the subchannels’ own bandwidth",
        "subchannels": f"{p.subchannels} subchannel{'s' * (p.subchannels > 1)}",
        "outage": "no feedback outage limit"
        if limit == NO_LIMIT
        else f"a feedback outage limit of {percent(limit)}",
        "seed": f"seed {p.seed}",
    }
