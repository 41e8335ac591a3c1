"""Every parameter, once: its name, default, range, label and meaning.

Links leave out what is at its default, so a name or a default here must never change.
"""

import math
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from ..feedback.families import FAMILIES
from ..feedback.grassmannian import ANTENNAS
from . import units
from .kinds import UPLOAD_ID, Count, Kind, Real, Several, Word
from .numerologies import NUMEROLOGIES

LONGEST = 10**7
"""The longest interval or delay, in samples."""
SLOWEST, FASTEST = 1e-6, 0.5
LARGEST_THRESHOLD, LONGEST_BLOCK = 0.5, 64
NO_LIMIT = math.inf
"""What ``outage=none`` stands for."""

DOPPLER, INTERVAL, DELAY = (
    ("fdt", "speed_kmh", "doppler_hz"),
    ("k", "interval_ms"),
    ("d", "delay_ms"),
)
"""The names that give one quantity in different units. The first is the model's own."""
SYNONYMS = {name: names for names in (DOPPLER, INTERVAL, DELAY) for name in names}


class Spec(NamedTuple):
    """``scope`` is the command that reads the parameter, or "all"."""

    kind: Kind
    label: str
    meaning: str
    scope: str


def _entry(default: object, kind: Kind, label: str, meaning: str, scope: str = "all") -> Any:
    return field(default=default, metadata={"spec": Spec(kind, label, meaning, scope)})


@dataclass(frozen=True)
class Parameters:
    """One checked value for every name. None stands for "not given"."""

    fdt: float = _entry(
        1e-4,
        Real(SLOWEST, FASTEST, word="0", word_value=0.0),
        "Doppler",
        "How fast the channel moves: a speed, a Doppler shift, or that shift times the sample "
        "period. Channels a time τ apart have correlation J₀(2π·f_D·τ).",
    )
    speed_kmh: float | None = _entry(
        None, Real(0, 1e9, units.SPEEDS), "Speed (km/h)", "The Doppler shift is speed × carrier/c."
    )
    doppler_hz: float | None = _entry(
        None, Real(0, 5e10, units.DOPPLERS), "Doppler (Hz)", "The greatest Doppler shift, f_D."
    )
    carrier_ghz: float = _entry(
        2.5,
        Real(1e-3, 1e4, units.frequencies(1e9)),
        "Carrier (GHz)",
        "Turns speed into Doppler: f_D = speed × carrier/c.",
    )
    rate_hz: float = _entry(
        1e6,
        Real(1, 1e11, units.frequencies(1)),
        "Sample rate (Hz)",
        "1/T, the model’s clock. Times are rounded to whole samples.",
    )
    bandwidth_mhz: float | None = _entry(
        None,
        Real(1e-6, 1e6, units.frequencies(1e6)),
        "Bandwidth (MHz)",
        "Turns b/s/Hz into Mbit/s. Left empty, it is the subchannels times the sample rate.",
    )
    subchannels: int = _entry(
        8,
        Count(1, 100_000),
        "Subchannels",
        "Parts of the band, each with a feedback link of its own. Sum rates count them all.",
    )
    numerology: str | None = _entry(
        None,
        Word.among(*NUMEROLOGIES),
        "Standard timing",
        "The report periods and slots of LTE, or of NR at this subcarrier spacing.",
    )
    n: int = _entry(
        128,
        Count(2, 1024, described="a power of two from 2 to 1024"),
        "Codebook size N",
        "How many beams the receiver chooses from. A report takes B = ⌈log₂N⌉ bits.",
    )
    k: int = _entry(
        333,
        Count(1, LONGEST, units.SAMPLES),
        "Interval K",
        "The report period: from one report to the next. The feedback rate is B/(K·T).",
    )
    interval_ms: float | None = _entry(
        None, Real(1e-8, 1e10, units.MILLISECONDS), "Interval (ms)", "The report period, K·T."
    )
    d: int = _entry(
        431,
        Count(0, LONGEST, units.SAMPLES),
        "Delay D",
        "From measuring a beam to first using it. It then stays in use for one interval.",
    )
    delay_ms: float | None = _entry(
        None, Real(0, 1e10, units.MILLISECONDS), "Delay (ms)", "The delay, D·T."
    )
    eps: float = _entry(
        0.1,
        Real(0, LARGEST_THRESHOLD, units.SHARES),
        "Truncation ε",
        "A short report can name only the likeliest next beams, of total probability ≥ 1 − ε.",
    )
    w: int = _entry(
        1,
        Count(1, LONGEST_BLOCK),
        "Block length W",
        "Short reports after each full one. The mean report takes (B + W·B̃)/(W + 1) bits.",
    )
    nt: int = _entry(
        4,
        Count(2, 32, described=f"one of {', '.join(map(str, ANTENNAS))}"),
        "Transmit antennas",
        "Nt, the antennas or ports that form a beam.",
    )
    nr: int = _entry(
        4, Count(1, 8), "Receive antennas", "Nr. Maximum-ratio combining gives the gain ‖Hv‖²."
    )
    snr_db: float = _entry(
        10.0, Real(-20, 40, units.DECIBELS), "SNR (dB)", "P, in the throughput log₂(1 + P·‖Hv‖²)."
    )
    codebook: str = _entry(
        "grassmannian",
        Word("|".join([*FAMILIES, UPLOAD_ID]), f"one of {', '.join(FAMILIES)}, or an upload's id"),
        "Codebook",
        "The set of beams v. The receiver reports the one that maximises ‖Hv‖².",
    )
    panel: str | None = _entry(
        None,
        Word(r"[1-9]x[1-9]", "an NR panel such as 2x2"),
        "NR panel",
        "N₁ columns and N₂ rows of cross-polarised pairs, which make 2·N₁·N₂ ports.",
    )
    corr_tx: float = _entry(
        0.0,
        Real(0, 0.99, units.SHARES),
        "Transmit correlation",
        "α between the outermost transmit antennas: 3GPP’s model, for one line.",
    )
    corr_rx: float = _entry(
        0.0,
        Real(0, 0.99, units.SHARES),
        "Receive correlation",
        "α between the outermost receive antennas: 3GPP’s model, for one line.",
    )
    pilot_snr_db: float | None = _entry(
        None,
        Real(-20, 80, units.DECIBELS, word="perfect"),
        "Pilot SNR (dB)",
        "Channel estimates carry noise of variance σ² = 1/pilot SNR.",
    )
    taps: int = _entry(
        1,
        Count(1, 16),
        "Predictor taps",
        "L estimates, K samples apart, predict the channel with w = (R + σ²I)⁻¹r. 1 is no "
        "prediction.",
    )
    seed: int = _entry(
        0, Count(0, 2**32 - 1), "Seed", "Picks the random channels, and the random codebook."
    )
    outage: float = _entry(
        0.06,
        Real(1e-6, 0.999, units.SHARES, word="none", word_value=NO_LIMIT),
        "Feedback outage ≤",
        "The largest allowed chance that the best beam changes more than once between two reports, "
        "or none. It is no link outage, and holds for a standard’s periods only if you set it.",
    )
    outage_binds: str | None = _entry(
        None,
        Word.among("yes", "no"),
        "Limit binds",
        "Whether the feedback outage limit restricts the recommendation and the search.",
        "design",
    )
    gain: tuple[float, ...] = _entry(
        (0.5,),
        Several(Real(0.001, 1, units.SHARES), most=6),
        "Target gains",
        "How much of what instant feedback would add must be kept. The first of a list leads.",
        "design",
    )
    gain_bps_hz: float | None = _entry(
        None,
        Real(1e-4, 100, units.EFFICIENCIES),
        "Target (b/s/Hz)",
        "Asks for the cheapest N, K, ε and W that add this much throughput at your delay.",
        "design",
    )
    neighbours: str = _entry(
        "epsilon",
        Word.among("epsilon", "filled"),
        "Short reports name",
        "The ε-neighbourhood alone, as in the paper, or as many beams as all 2^B̃ − 1 words can.",
        "simulate",
    )
    fallback: str = _entry(
        "random",
        Word.among("random", "hold"),
        "On truncation",
        "The transmitter takes a random beam, as in the paper, or holds the last one.",
        "simulate",
    )
    trace: str | None = _entry(
        None,
        Word(UPLOAD_ID, "an upload's id"),
        "Channel series",
        "An uploaded series H(t) to run the link on, in place of Clarke's channel.",
        "simulate",
    )


SPECS: dict[str, Spec] = {entry.name: entry.metadata["spec"] for entry in fields(Parameters)}
