"""Every parameter, once: its name, default, range, label and meaning.

Links leave out what is at its default, so a name or a default here must never change.
"""

import math
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from . import units
from .kinds import UPLOAD_ID, Count, Kind, Rank, Real, Several, Word
from .names import ANGLE_BITS, CHANNEL_NAMES, MOST_SUBBANDS, REPORT_NAMES, SPECTRUM_NAMES
from .numerologies import NUMEROLOGIES

LONGEST = 10**7
"""The longest interval or delay, in samples."""
SLOWEST, FASTEST = 1e-6, 0.5
LARGEST_THRESHOLD, LONGEST_BLOCK = 0.5, 64
AUTO = "auto"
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
        "period.",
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
        "Turns b/s/Hz into Mbit/s. It is also the span of a CDL channel’s subbands.",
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
        Count(2, 2048, described="a power of two from 2 to 1024"),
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
        Count(2, 32),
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
        Word(
            "|".join([*REPORT_NAMES, UPLOAD_ID]),
            f"one of {', '.join(REPORT_NAMES)}, or an upload's id",
        ),
        "Codebook",
        "What the receiver reports: the best entry of a list, or each subband’s singular vectors.",
    )
    panel: str | None = _entry(
        None,
        Word(r"[1-9][0-9]?x[1-9]", "an NR panel such as 2x2"),
        "Panel",
        "N₁ columns and N₂ rows of cross-polarised pairs, which make 2·N₁·N₂ ports.",
    )
    rank: int | str = _entry(
        1,
        Rank(1, 4, word=AUTO),
        "Layers",
        "The rank: streams sent at once, at equal power. Auto takes the best at each report.",
    )
    users: int = _entry(
        1, Count(1, 8), "Users", "Served at once by zero forcing, with one layer each."
    )
    pmi: str = _entry(
        "wideband",
        Word.among("wideband", "subband"),
        "Report for",
        "One index for the band, or one for each subband. NR Type I then keeps its beam, and "
        "sends the phase between the polarisations for each.",
    )
    combination: int | None = _entry(
        None,
        Count(1, 8),
        "Combination",
        "Enhanced Type II’s parameter combination, which sets its beams, taps and coefficients.",
    )
    angle_bits: str = _entry(
        "6-4",
        Word.among(*ANGLE_BITS),
        "Angle bits",
        "The bits of each angle φ and ψ. Wi-Fi has two choices for one user, and two for several.",
    )
    channel: str = _entry(
        "rayleigh",
        Word.among(*CHANNEL_NAMES),
        "Channel",
        "Rayleigh fading is the paper’s. 3GPP’s clustered delay lines have beams that last, with "
        "no line of sight (A to C) or with one (D and E).",
    )
    spectrum: str = _entry(
        "clarke",
        Word.among(*SPECTRUM_NAMES),
        "Doppler spectrum",
        "Clarke’s is for scatter all around a moving terminal, the flat one for scatter from every "
        "direction in space, and the bell for a still terminal among moving things.",
    )
    rician_k_db: float | None = _entry(
        None,
        Real(-20, 30, units.DECIBELS, word="none"),
        "Rician K (dB)",
        "The power of a direct ray at broadside, over that of the scatter.",
    )
    delay_spread_ns: float = _entry(
        100.0,
        Real(1, 3000, units.NANOSECONDS),
        "Delay spread (ns)",
        "Root mean square. 3GPP calls 30 ns short, 100 ns nominal and 300 ns long.",
    )
    subbands: int | None = _entry(
        None,
        Count(1, MOST_SUBBANDS),
        "Subbands",
        "Equal parts of the band. On a flat channel they are alike, and only multiply the bits.",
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
    corr_pol: float = _entry(
        0.0,
        Real(0, 0.99, units.SHARES),
        "Polarisation γ",
        "3GPP’s γ. The cross-polar power ratio is (1 + γ)/(1 − γ).",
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
    sounding_us: float | None = _entry(
        None,
        Real(0, 1e7, units.MICROSECONDS),
        "Sounding (µs)",
        "The airtime of one round of reports, apart from their bits. Data waits for it.",
    )
    uplink_mbps: float | None = _entry(
        None,
        Real(1e-6, 1e6, units.MEGABITS),
        "Uplink (Mbit/s)",
        "The rate at which the users send their reports, one after another. Data waits for them.",
    )
    seed: int = _entry(
        0, Count(0, 2**32 - 1), "Seed", "Picks the random channels, and the random codebook."
    )
    outage: float = _entry(
        0.06,
        Real(1e-6, 0.999, units.SHARES, word="none", word_value=NO_LIMIT),
        "Feedback outage ≤",
        "The largest allowed chance that the best beam changes more than once between two reports, "
        "or none. It is no link outage. With a standard’s periods, an airtime or a cross-polarised "
        "channel it holds only if you set it.",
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
        "Gain (b/s/Hz)",
        "Asks for the cheapest N, K, ε and W that add this much throughput at your delay.",
        "design",
    )
    throughput_bps_hz: float | None = _entry(
        None,
        Real(1e-3, 1000, units.EFFICIENCIES),
        "Throughput (b/s/Hz)",
        "Aims at this whole throughput, after any airtime, in place of the first target gain, and "
        "finds the cheapest report that reaches it.",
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
        "An uploaded series H(t) to run the link on, in place of the model’s channel.",
        "simulate",
    )


SPECS: dict[str, Spec] = {entry.name: entry.metadata["spec"] for entry in fields(Parameters)}
