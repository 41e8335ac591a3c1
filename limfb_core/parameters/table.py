"""Every parameter, once: its name, default, range, label and meaning.

Links leave out what is at its default, so a name or a default here must never change.
"""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from ..codebooks.families import FAMILIES
from ..codebooks.grassmannian import ANTENNAS
from .kinds import UPLOAD_ID, Count, Kind, Real, Several, Word

LONGEST = 10**7
"""The longest interval or delay, in samples."""
SLOWEST, FASTEST = 1e-6, 0.5
LARGEST_THRESHOLD, LONGEST_BLOCK = 0.5, 64

_NR_SLOTS = (4, 5, 8, 10, 16, 20, 40, 80, 160, 320)
REPORT_PERIODS_MS: dict[str, tuple[float, ...]] = {
    "lte": (2, 5, 10, 20, 32, 40, 64, 80, 128, 160),
    **{f"nr-{15 * 2**mu}": tuple(slots / 2**mu for slots in _NR_SLOTS) for mu in range(4)},
}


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
        Real(SLOWEST, FASTEST),
        "Doppler",
        "Doppler shift times sample period, f_D·T. Channels τ samples apart have correlation "
        "J₀(2π·f_D·T·τ).",
    )
    speed_kmh: float | None = _entry(
        None,
        Real(1e-6, 1e9),
        "Speed (km/h)",
        "Another way to give the Doppler: f_D = speed × carrier / c.",
    )
    carrier_ghz: float = _entry(
        2.5,
        Real(1e-3, 1e4),
        "Carrier (GHz)",
        "Turns speed into Doppler: f_D = speed × carrier / c.",
    )
    rate_hz: float = _entry(
        1e6, Real(1, 1e11), "Sample rate (Hz)", "1/T, which turns samples into time and bit rates."
    )
    n: int = _entry(
        128,
        Count(2, 1024, described="a power of two from 2 to 1024"),
        "Codebook size N",
        "How many beams the receiver chooses from. A report takes B = ⌈log₂N⌉ bits.",
    )
    k: int = _entry(
        333,
        Count(1, LONGEST),
        "Interval K",
        "Samples from one report to the next. The feedback rate is B/(K·T).",
    )
    d: int = _entry(
        431,
        Count(0, LONGEST),
        "Delay D",
        "Samples from measuring a beam to first using it. It is in use at ages D … D + K − 1.",
    )
    eps: float = _entry(
        0.1,
        Real(0, LARGEST_THRESHOLD),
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
        "Nt, the length of a beam v. The channel H is Nr × Nt.",
    )
    nr: int = _entry(
        4, Count(1, 8), "Receive antennas", "Nr. Maximum-ratio combining gives the gain ‖Hv‖²."
    )
    snr_db: float = _entry(
        10.0, Real(-20, 40), "SNR (dB)", "P, in the throughput log₂(1 + P·‖Hv‖²)."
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
        "N₁ × N₂ cross-polarised pairs for nr-type1, so Nt = 2·N₁·N₂. By default (Nt/2) × 1.",
    )
    corr_tx: float = _entry(
        0.0,
        Real(0, 0.99),
        "Transmit correlation",
        "α between the outermost transmit antennas: R_ik = α^(((i − k)/(Nt − 1))²).",
    )
    corr_rx: float = _entry(
        0.0,
        Real(0, 0.99),
        "Receive correlation",
        "α between the outermost receive antennas: R_ik = α^(((i − k)/(Nr − 1))²).",
    )
    pilot_snr_db: float | None = _entry(
        None,
        Real(-20, 80, word="perfect"),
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
        Real(1e-6, 0.999),
        "Outage limit",
        "The largest allowed Pr(the best beam changes more than once between two reports).",
    )
    gain: tuple[float, ...] = _entry(
        (0.5,),
        Several(Real(0.001, 1), most=6),
        "Target gains",
        "Shares of the delay-free gain to keep: (R − R(∞))/(R(0) − R(∞)). The first one leads.",
        "design",
    )
    gain_bps_hz: float | None = _entry(
        None,
        Real(1e-4, 100),
        "Target in b/s/Hz",
        "Asks for the cheapest N, K, ε and W whose exact R − R(∞) reaches this at the delay D.",
        "design",
    )
    subchannels: int = _entry(
        8,
        Count(1, 100_000),
        "Subchannels",
        "Feedback links of the same design. Sum rates are this many times one link's.",
        "design",
    )
    numerology: str | None = _entry(
        None,
        Word.among(*REPORT_PERIODS_MS),
        "Report periods",
        "Lists the periods of LTE, or of NR at this subcarrier spacing in kHz: K = period/T.",
        "design",
    )
    neighbours: str = _entry(
        "epsilon",
        Word.among("epsilon", "filled"),
        "Short words name",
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
