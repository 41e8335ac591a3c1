"""The pages' words, for an engineer who has read neither the paper nor the code.

A link of 3GPP or of Wi-Fi gets that standard's words. Text marks such a term with square brackets,
as in "the best [interval]", and `worded` replaces it from `terms_for`.
"""

import math
import re

from limfb_core.analysis import uplink
from limfb_core.analysis.result import Result
from limfb_core.errors import counted, listed
from limfb_core.parameters.catalogue import CHANNELS, NUMEROLOGIES, REPORTS
from limfb_core.parameters.resolution import single_user
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import SPECS
from limfb_core.standards import wifi
from limfb_core.standards.nr import BEAM

from .numbers import bare_megabits, efficiency, megabits, milliseconds, percent, plain

_CELLULAR_TERMS = {
    "interval": "CSI report period",
    "intervals": "CSI report periods",
    "an interval": "a CSI report period",
    "Interval K": "CSI report period",
    "Report period": "CSI report period",
    "Delay D": "CSI delay",
    "Pilot": "CSI-RS",
    "no feedback": "long-stale PMI",
    "of blocks lost": "BLER",
    "rank": "rank (RI)",
    "Layers": "Layers (RI)",
}
_WIFI_TERMS = {
    "interval": "sounding interval",
    "intervals": "sounding intervals",
    "an interval": "a sounding interval",
    "Interval K": "Sounding interval",
    "Report period": "Sounding interval",
    "Delay D": "Feedback delay",
    "Pilot": "Sounding",
}
_PAPERS_TERMS = {term: term for term in _CELLULAR_TERMS}
TERM = re.compile(rf"\[({'|'.join(_PAPERS_TERMS)})\]")

TOPICS = {"fdt": "speed", "k": "interval", "d": "delay"}
_ENGLISH = (
    "aim tolerance overhead codebook panel gain outage seed subchannels subbands channel users "
    "rank combination correlation history predictor precision step restart journey"
)
_RAW = "|".join(name for name in SPECS if name not in _ENGLISH.split())
_QUOTED = r"(?<!\w)'.*?'(?!\w)|“.*?”(?!\w)"  # A user's own text, which stays as it was typed.
_QUOTED_OR_RAW = re.compile(rf"{_QUOTED}|(?<![\w’/.-])({_RAW})(?![\w’/-])")
_VALUES = {name: kind.label for name, kind in REPORTS.items() if "-" in name} | {
    name: kind.label.partition(" (")[0] for name, kind in CHANNELS.items() if "dl-" in name
}


def terms_for(setting: Setting | None) -> dict[str, str]:
    """Returns each term's words: those of the link's standard, or else the paper's."""
    if setting is None:
        return _PAPERS_TERMS
    adaptation = setting.link.adaptation
    if setting.parameters.numerology or (adaptation and adaptation.has_cqi):
        return _CELLULAR_TERMS
    return _PAPERS_TERMS | _WIFI_TERMS if setting.report_standard == wifi.NAME else _PAPERS_TERMS


def worded(text: str, setting: Setting | None) -> str:
    """Replaces each term in square brackets, such as "[interval]", by the words for this link."""
    return TERM.sub(lambda found: terms_for(setting)[found[1]], text)


def in_slots(setting: Setting, samples: int) -> str:
    """Gives a CSI report period as its standard counts it, or nothing if there is no standard."""
    if not (name := setting.parameters.numerology):
        return ""
    unit = NUMEROLOGIES[name].counted_in
    count = plain(setting.milliseconds(samples) / NUMEROLOGIES[name].units[unit], 4)
    return f"1 {unit}" if count == "1" else f"{count} {unit}s"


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
        worded = re.sub(rf"{_QUOTED}|[\w-]+", lambda word: _VALUES.get(word[0], word[0]), worded)
    return worded[:1].upper() + worded[1:]


def report_name(setting: Setting) -> str:
    p, family = setting.parameters, setting.report_kind.label
    if "combination" not in setting.unused:
        parts = f" in {counted(p.n4, 'part')}" if setting.report_kind.has_parts else ""
        return f"{family} combination {p.combination}{parts}"
    if "angle_bits" not in setting.unused:
        return f"{family} of {p.angle_bits.replace('-', ' and ')} bits"
    if setting.link.report.bits is None:
        return "unquantised reports"
    if setting.link.report.sounding:
        return "SRS"
    if "step" not in setting.unused:
        return f"a tracker of {p.n} candidates"
    if "pmi" not in setting.report_kind.reads and setting.report_kind.has_panel:
        return family.lower()
    if p.pmi == BEAM:
        return f"{family} reports of the beam only"
    if setting.report_kind.has_panel:  # Nobody knows such a codebook by its size.
        return f"{family} {p.pmi} reports"
    entries = "beams" if setting.link.report.rank == 1 else "precoders"
    size = f"{p.n} " if setting.link.codebook else ""
    name = f"{size}{family} {entries}"
    return f"{name} with subband PMI" if p.pmi == "subband" else name


def explained(result: Result, meaning: str, *names: str) -> str:
    """Adds to a figure's meaning whatever the study noted about the figures with these names."""
    notes = (result.asides[name] for name in names if name in result.asides)
    return " ".join([worded(meaning, result.setting), *notes])


def where(setting: Setting) -> str:
    """Starts a sentence with the link's speed, or with its recording."""
    if not setting.recording:
        return f"At {plain(setting.speed_kmh)} km/h"
    playback = setting.parameters.playback
    played = f" at {plain(playback)}× its speed" if playback != 1 else ""
    return f"On {setting.recording.name}{played}"


def duration(setting: Setting, samples: float) -> str:
    return milliseconds(setting.milliseconds(samples))


def pilots(setting: Setting) -> str:
    if setting.link.report.sounding:
        return "SRS"
    snr = setting.parameters.pilot_snr_db
    return "perfect pilots" if snr is None else f"{plain(snr)} dB pilots"


def report_size(setting: Setting) -> str:
    if setting.link.report.bits is None:
        return "not quantised"
    each = "from each user" if setting.parameters.users > 1 else "a report"
    return f"{counted(setting.link.report.bits, 'bit')} {each}{before_coding(setting)}"


def before_coding(setting: Setting) -> str:
    if setting.link.trigger is not None:
        return ", when it is sent"
    return ", before coding" if uplink.is_coded(setting) else ""


def about_memory(result: Result) -> str:
    """Says how often a trigger lets a precoder through, and how a tracker runs."""
    now, text = result.figures, ""
    if result.setting.link.trigger is not None:
        text += f"The trigger lets {percent(now['report_share'])} of the precoders through. "
    if now["tracking_step"] > 0:
        restart = now["tracking_restart"]
        restarts = f"restarts every {counted(restart, 'report')}" if restart else "never restarts"
        text += f"The tracker takes steps of {now['tracking_step']:g}, and {restarts}. "
    return text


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
    if setting.airtime_ms and not setting.link.adaptation:
        against += ", both net"
    if setting.link.remembers or not setting.link.channel.has_speed:
        stops = f": MU-MIMO stops paying from a delay of {milliseconds(delay)}"
        return f"{against}{stops}. " if delay.value > 0 else f"{against}. "
    if speed.value == 0:
        return f"{against}: MU-MIMO does not pay at any speed. "
    if math.isnan(speed.value):
        return f"{against}: MU-MIMO pays at any speed. "
    or_delay = (
        f", or at this speed from a delay of {milliseconds(delay)}" if delay.value > 0 else ""
    )
    return f"{against}: MU-MIMO stops paying at {plain(speed)} km/h{or_delay}. "
