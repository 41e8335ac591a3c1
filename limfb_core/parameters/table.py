"""Every parameter, once: its name, default, range, label and meaning.

Links leave out what is at its default, so a name or a default here must never change.
"""

from dataclasses import dataclass, fields
from typing import Any

from . import units
from .kinds import UPLOAD_ID, Count, Rank, Real, Word
from .names import (
    ANGLE_BITS,
    CHANNEL_NAMES,
    HIGHEST_RANK,
    MOST_RECEIVE_ANTENNAS,
    MOST_SUBBANDS,
    REPORT_NAMES,
    SPECTRUM_NAMES,
)
from .numerologies import NUMEROLOGIES
from .questions import QuestionParameters
from .ranges import AUTO, FASTEST, LARGEST_THRESHOLD, LONGEST, LONGEST_BLOCK, SLOWEST
from .spec import Spec, entry

_IN_SAMPLES = f"up to {LONGEST:,} samples"
_MOTION = f"a number of 0 or more, up to a Doppler of {FASTEST:g} times the sample rate"


@dataclass(frozen=True)
class _LinkParameters:
    fdt: float = entry(
        1e-4,
        Real(SLOWEST, FASTEST, word="0", word_value=0.0),
        "Doppler",
        "How fast the channel moves: a speed, a Doppler shift, or that shift times the sample "
        "period.",
    )
    speed_kmh: float | None = entry(
        None,
        Real(0, 1e9, units.SPEEDS, described=_MOTION),
        "Speed (km/h)",
        "The Doppler shift is speed × carrier/c.",
    )
    doppler_hz: float | None = entry(
        None,
        Real(0, 5e10, units.DOPPLERS, described=_MOTION),
        "Doppler (Hz)",
        "The greatest Doppler shift, f_D.",
    )
    carrier_ghz: float = entry(
        2.5,
        Real(1e-3, 1e4, units.frequencies(1e9)),
        "Carrier (GHz)",
        "Turns speed into Doppler: f_D = speed × carrier/c.",
    )
    rate_hz: float = entry(
        1e6,
        Real(1, 1e11, units.frequencies(1)),
        "Sample rate (Hz)",
        "1/T, the model’s clock. Times are rounded to whole samples.",
    )
    bandwidth_mhz: float | None = entry(
        None,
        Real(1e-6, 1e6, units.frequencies(1e6)),
        "Bandwidth (MHz)",
        "Turns b/s/Hz into Mbit/s. It is also the span of a CDL channel’s subbands.",
    )
    subchannels: int = entry(
        8,
        Count(1, 100_000),
        "Subchannels",
        "Parts of the band, each with a feedback link of its own. Sum rates count them all.",
    )
    numerology: str | None = entry(
        None,
        Word.among(*NUMEROLOGIES),
        "Standard timing",
        "The report periods and slots of LTE, or of NR at this subcarrier spacing.",
    )
    n: int = entry(
        128,
        Count(2, 2048, described="a power of two from 2 to 1024"),
        "Codebook size N",
        "How many beams the receiver chooses from. A report takes B = ⌈log₂N⌉ bits.",
    )
    k: int = entry(
        333,
        Count(1, LONGEST, units.SAMPLES),
        "Interval K",
        "The report period: from one report to the next. The feedback rate is B/(K·T).",
    )
    interval_ms: float | None = entry(
        None,
        Real(1e-8, 1e10, units.MILLISECONDS, described=f"a time above 0, {_IN_SAMPLES}"),
        "Interval (ms)",
        "The report period, K·T.",
    )
    d: int = entry(
        431,
        Count(0, LONGEST, units.SAMPLES),
        "Delay D",
        "From measuring a beam to first using it. It then stays in use for one interval.",
    )
    delay_ms: float | None = entry(
        None,
        Real(0, 1e10, units.MILLISECONDS, described=f"a time of 0 or more, {_IN_SAMPLES}"),
        "Delay (ms)",
        "The delay, D·T.",
    )
    eps: float = entry(
        0.1,
        Real(0, LARGEST_THRESHOLD, units.SHARES),
        "Truncation ε",
        "A short report can name only the likeliest next beams, of total probability ≥ 1 − ε.",
    )
    w: int = entry(
        1,
        Count(1, LONGEST_BLOCK),
        "Block length W",
        "Short reports after each full one. The mean report takes (B + W·B̃)/(W + 1) bits.",
    )
    nt: int = entry(
        4,
        Count(2, 32),
        "Transmit antennas",
        "Nt, the antennas or ports that form a beam.",
    )
    nr: int = entry(
        4,
        Count(1, MOST_RECEIVE_ANTENNAS),
        "Receive antennas",
        "Nr. Maximum-ratio combining gives the gain ‖Hv‖².",
    )
    snr_db: float = entry(
        10.0, Real(-20, 40, units.DECIBELS), "SNR (dB)", "P, in the throughput log₂(1 + P·‖Hv‖²)."
    )
    codebook: str = entry(
        "grassmannian",
        Word(
            "|".join([*REPORT_NAMES, UPLOAD_ID]),
            f"one of {', '.join(REPORT_NAMES)}, or an upload's id",
        ),
        "Codebook",
        "What the receiver reports: the best entry of a list, or each subband’s singular vectors.",
    )
    panel: str | None = entry(
        None,
        Word(r"[1-9][0-9]?x[1-9]", "an NR panel such as 2x2"),
        "Panel",
        "N₁ columns and N₂ rows of cross-polarised pairs, which make 2·N₁·N₂ ports.",
    )
    rank: int | str = entry(
        1,
        Rank(1, HIGHEST_RANK, word=AUTO),
        "Layers",
        "The rank: streams sent at once, at equal power. Auto takes the best at each report.",
    )
    users: int = entry(
        1, Count(1, 8), "Users", "Served at once by zero forcing, with one layer each."
    )
    pmi: str = entry(
        "wideband",
        Word.among("wideband", "subband"),
        "Report for",
        "One index for the band, or one for each subband. NR Type I then keeps its beam, and "
        "sends the phase between the polarisations for each.",
    )
    combination: int | None = entry(
        None,
        Count(1, 8),
        "Combination",
        "Enhanced Type II’s parameter combination, which sets its beams, taps and coefficients.",
    )
    angle_bits: str = entry(
        "6-4",
        Word.among(*ANGLE_BITS),
        "Angle bits",
        "The bits of each angle φ and ψ. Wi-Fi has two choices for one user, and two for several.",
    )
    channel: str = entry(
        "rayleigh",
        Word.among(*CHANNEL_NAMES),
        "Channel",
        "Rayleigh fading is the paper’s. 3GPP’s clustered delay lines have beams that last, with "
        "no line of sight (A to C) or with one (D and E).",
    )
    spectrum: str = entry(
        "clarke",
        Word.among(*SPECTRUM_NAMES),
        "Doppler spectrum",
        "Clarke’s is for scatter all around a moving terminal, the flat one for scatter from every "
        "direction in space, and the bell for a still terminal among moving things.",
    )
    rician_k_db: float | None = entry(
        None,
        Real(-20, 30, units.DECIBELS, word="none"),
        "Rician K (dB)",
        "The power of a direct ray at broadside, over that of the scatter.",
    )
    delay_spread_ns: float = entry(
        100.0,
        Real(1, 3000, units.NANOSECONDS),
        "Delay spread (ns)",
        "Root mean square. 3GPP calls 30 ns short, 100 ns nominal and 300 ns long.",
    )
    subbands: int | None = entry(
        None,
        Count(1, MOST_SUBBANDS),
        "Subbands",
        "Equal parts of the band. On a flat channel they are alike, and only multiply the bits.",
    )
    corr_tx: float = entry(
        0.0,
        Real(0, 0.99, units.SHARES),
        "Transmit correlation",
        "α between the outermost transmit antennas: 3GPP’s model, for one line.",
    )
    corr_rx: float = entry(
        0.0,
        Real(0, 0.99, units.SHARES),
        "Receive correlation",
        "β between the outermost receive antennas: 3GPP’s model, for one line.",
    )
    corr_pol: float = entry(
        0.0,
        Real(0, 0.99, units.SHARES),
        "Polarisation γ",
        "3GPP’s γ. The cross-polar power ratio is (1 + γ)/(1 − γ).",
    )
    pilot_snr_db: float | None = entry(
        None,
        Real(-20, 80, units.DECIBELS, word="perfect"),
        "Pilot SNR (dB)",
        "Channel estimates carry noise of variance σ² = 1/pilot SNR.",
    )
    taps: int = entry(
        1,
        Count(1, 16),
        "Predictor taps",
        "L estimates, K samples apart, predict the channel with w = (R + σ²I)⁻¹r. 1 is no "
        "prediction.",
    )
    sounding_us: float | None = entry(
        None,
        Real(0, 1e7, units.MICROSECONDS),
        "Sounding (µs)",
        "The airtime of one round of reports, apart from their bits. Data waits for it.",
    )
    uplink_mbps: float | None = entry(
        None,
        Real(1e-6, 1e6, units.MEGABITS),
        "Uplink (Mbit/s)",
        "The rate at which the users send their reports, one after another. Data waits for them.",
    )
    seed: int = entry(
        0, Count(0, 2**32 - 1), "Seed", "Picks the random channels, and the random codebook."
    )


@dataclass(frozen=True)
class Parameters(QuestionParameters, _LinkParameters):
    """One checked value for every name. None stands for "not given"."""

    def pick(self, *names: str) -> dict[str, Any]:
        """As the parts of a cache key."""
        return {name: getattr(self, name) for name in names}


SPECS: dict[str, Spec] = {each.name: each.metadata["spec"] for each in fields(Parameters)}
