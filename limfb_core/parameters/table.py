"""The table of all parameters: each one's name, default, range, label, meaning, topic and words.

URLs leave out what is at its default, so a name or a default here must never change.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from limfb_core.io import UPLOAD_ID
from limfb_core.link.csi.shapes import RESOLUTIONS

from .catalogue import (
    CHANNELS,
    HIGHEST_RANK,
    MOST_SUBBANDS,
    NUMEROLOGIES,
    PREDICTORS,
    RATE_MODELS,
    REPORTS,
)
from .values import (
    DECIBELS,
    DOPPLERS,
    EFFICIENCIES,
    MEGABITS,
    MICROSECONDS,
    MILLISECONDS,
    NANOSECONDS,
    SAMPLES,
    SHARES,
    SPEEDS,
    Count,
    Kind,
    OneOf,
    Rank,
    Real,
    Several,
    Word,
    frequencies,
)

SLOWEST, FASTEST = 1e-6, 0.5
"""The range of f_D·T, where it is given as such."""
SLOWEST_MOTION = 1e-12
"""The least f_D·T of a speed or a Doppler in Hz, which is far below any physical one."""
FASTEST_PLAYBACK = 100.0
LONGEST = 10**7
"""The longest interval or delay, in samples."""
LARGEST_THRESHOLD, LONGEST_BLOCK = 0.5, 64
MOST_RECEIVE_ANTENNAS = 8
LONGEST_HISTORY = 32
AUTO = "auto"
GAIN, GOODPUT = "gain", "goodput"
"""What Design can aim at."""
FIXED, HUFFMAN, ON_CHANGE = "fixed", "huffman", "on-change"
"""The ways to send a report's index."""
NO_PREDICTION = {"predictor": "known", "taps": 1}
NO_LIMIT = math.inf
"""The feedback outage limit that ``outage=none`` stands for."""

DOPPLER = "fdt", "speed_kmh", "doppler_hz"
INTERVAL, DELAY = ("k", "interval_ms"), ("d", "delay_ms")
SYNONYMS = {name: names for names in (DOPPLER, INTERVAL, DELAY) for name in names}
"""The names that give one quantity in different units. The first is the model's own."""
SWEEP_OPTIONS = ("x", "x2", "y", "by", "case", "target", "mix")
"""The names that a sweep adds to the parameters in a URL."""

_IN_SAMPLES = f"up to {LONGEST:,} samples"
_MOTION = f"a number of 0 or more, up to a Doppler of {FASTEST:g} times the sample rate"


class Spec(NamedTuple):
    """The description of one parameter. ``topic`` is the part of a result that reads it.

    Every figure depends on the topic "link". `usage.ASKED` lists the topics of each command.

    ``phrase`` names a value within a sentence, and ``legend`` names it more briefly. In both, {}
    stands for the value. A phrase may also use {percent}, {si} for the value with an SI prefix, and
    {s} for a plural's ending. The values in ``particular`` have phrases of their own. A parameter
    that has no phrase or legend is named by its label.
    """

    kind: Kind
    label: str
    meaning: str
    topic: str = "link"
    phrase: str = ""
    legend: str = ""
    particular: Mapping[object, str] = {}

    def is_for(self, command: str) -> bool:
        """Says whether ``command`` lists this parameter in its help, and echoes it."""
        return self.topic == command or self.topic not in ("design", "simulate")


def entry(default: object, *description: Any, **words: Any) -> Any:
    """Declares a parameter with its default, and the fields of its `Spec`."""
    return field(default=default, metadata={"spec": Spec(*description, **words)})


@dataclass(frozen=True)
class Parameters:
    """One checked value for every name. None stands for "not given"."""

    fdt: float = entry(
        1e-4,
        Real(SLOWEST, FASTEST, word="0", word_value=0.0),
        "Doppler",
        "How fast the channel moves: a speed, a Doppler shift, or that shift times the sample "
        "period.",
        legend="fᴅT = {}",
    )
    speed_kmh: float | None = entry(
        None,
        Real(0, 1e9, SPEEDS, described=_MOTION),
        "Speed (km/h)",
        "The Doppler shift is speed × carrier/c.",
        phrase="{} km/h",
        legend="{} km/h",
    )
    doppler_hz: float | None = entry(
        None,
        Real(0, 5e10, DOPPLERS, described=_MOTION),
        "Doppler (Hz)",
        "The greatest Doppler shift, f_D.",
        legend="{} Hz",
    )
    carrier_ghz: float = entry(
        2.5,
        Real(1e-3, 1e4, frequencies(1e9)),
        "Carrier (GHz)",
        "Turns speed into Doppler: f_D = speed × carrier/c.",
        "speed",
        phrase="a carrier of {} GHz",
    )
    rate_hz: float = entry(
        1e6,
        Real(1, 1e11, frequencies(1)),
        "Sample rate (Hz)",
        "1/T, the model’s clock. Times are rounded to whole samples.",
        "clock",
        phrase="sampling at {si}Hz",
    )
    bandwidth_mhz: float | None = entry(
        None,
        Real(1e-6, 1e6, frequencies(1e6)),
        "Bandwidth (MHz)",
        "Turns b/s/Hz into Mbit/s. It is also the span of a CDL or TDL channel.",
        "band",
        phrase="{} MHz of bandwidth",
    )
    subchannels: int = entry(
        8,
        Count(1, 100_000),
        "Subchannels",
        "Parts of the band, each with a feedback link of its own. Sum rates count them all.",
        "band",
        phrase="{} subchannel{s}",
    )
    numerology: str | None = entry(
        None,
        OneOf(NUMEROLOGIES),
        "Standard timing",
        "The report periods and slots of LTE, or of NR at this subcarrier spacing.",
        phrase="{} timing",
        particular={None: "free timing"},
    )
    n: int = entry(
        128,
        Count(2, 2048, described="a power of two from 2 to 1024"),
        "Codebook size N",
        "How many beams the receiver chooses from. A report takes B = ⌈log₂N⌉ bits.",
        phrase="{} codewords",
        legend="N = {}",
    )
    k: int = entry(
        333,
        Count(1, LONGEST, SAMPLES),
        "Interval K",
        "The report period: from one report to the next. The feedback rate is B/(K·T).",
        legend="K = {}",
    )
    interval_ms: float | None = entry(
        None,
        Real(1e-8, 1e10, MILLISECONDS, described=f"a time above 0, {_IN_SAMPLES}"),
        "Interval (ms)",
        "The report period, K·T.",
        phrase="a report every {} ms",
        legend="every {} ms",
    )
    d: int = entry(
        431,
        Count(0, LONGEST, SAMPLES),
        "Delay D",
        "From measuring a beam to first using it. It then stays in use for one interval.",
        legend="D = {}",
    )
    delay_ms: float | None = entry(
        None,
        Real(0, 1e10, MILLISECONDS, described=f"a time of 0 or more, {_IN_SAMPLES}"),
        "Delay (ms)",
        "The delay, D·T.",
        phrase="a delay of {} ms",
        legend="{} ms late",
    )
    eps: float = entry(
        0.1,
        Real(0, LARGEST_THRESHOLD, SHARES),
        "Truncation ε",
        "A short report can name only the likeliest next beams, of total probability ≥ 1 − ε.",
        "compression",
        phrase="compression at ε = {}",
        legend="ε = {}",
    )
    w: int = entry(
        1,
        Count(1, LONGEST_BLOCK),
        "Block length W",
        "Short reports after each full one. The mean report takes (B + W·B̃)/(W + 1) bits.",
        "compression",
        phrase="blocks of W = {}",
        legend="W = {}",
    )
    nt: int = entry(
        4,
        Count(2, 32),
        "Transmit antennas",
        "Nt, the antennas or ports that form a beam.",
        phrase="{} Tx",
        legend="{} Tx",
    )
    nr: int = entry(
        4,
        Count(1, MOST_RECEIVE_ANTENNAS),
        "Receive antennas",
        "Nr. Maximum-ratio combining gives the gain ‖Hv‖².",
        phrase="{} Rx",
        legend="{} Rx",
    )
    snr_db: float = entry(
        10.0,
        Real(-20, 40, DECIBELS),
        "SNR (dB)",
        "P, in the throughput log₂(1 + P·‖Hv‖²).",
        phrase="an SNR of {} dB",
        legend="SNR {} dB",
    )
    codebook: str = entry(
        "grassmannian",
        OneOf(REPORTS, uploads=True),
        "Codebook",
        "What the receiver reports: the best entry of a list, or each subband’s singular vectors.",
        phrase="the codebook {}",
    )
    panel: str | None = entry(
        None,
        Word(r"[1-9][0-9]?x[1-9]", "an NR panel such as 2x2"),
        "Panel",
        "N₁ columns and N₂ rows of cross-polarised pairs, which make 2·N₁·N₂ ports.",
        phrase="a {} panel",
        legend="{} panel",
        particular={None: "a panel of one row"},
    )
    rank: int | str = entry(
        1,
        Rank(1, HIGHEST_RANK, word=AUTO),
        "Layers",
        "The rank: streams sent at once, at equal power. Auto chooses at each report, on the fresh "
        "channel, so at speed a fixed rank can deliver more.",
        phrase="{} layer{s}",
        legend="rank {}",
        particular={AUTO: "a rank chosen at each report"},
    )
    users: int = entry(
        1,
        Count(1, 8),
        "Users",
        "Served at once by zero forcing, with one layer each.",
        phrase="{} user{s}",
    )
    pmi: str = entry(
        "wideband",
        OneOf(("wideband", "subband")),
        "Report for",
        "One index for the band, or one for each subband. NR Type I then keeps its beam, and "
        "sends the phase between the polarisations for each.",
        phrase="{} PMI",
        legend="{}",
    )
    combination: int | None = entry(
        None,
        Count(1, 9),
        "Combination",
        "Enhanced Type II’s parameter combination, which sets its beams, taps and coefficients.",
        phrase="combination {}",
    )
    n4: int = entry(
        4,
        Count(1, 8, described="1, 2, 4 or 8"),
        "Parts N₄",
        "The Doppler report has a predicted precoder for each of so many parts of its period.",
        phrase="reports in {} part{s}",
        legend="N₄ = {}",
    )
    angle_bits: str = entry(
        "6-4",
        OneOf(RESOLUTIONS),
        "Angle bits",
        "The bits of each angle φ and ψ. Wi-Fi has two choices for one user, and two for several.",
        phrase="angles of {} bits",
    )
    channel: str = entry(
        "rayleigh",
        OneOf(CHANNELS),
        "Channel",
        "Rayleigh fading is the paper’s. 3GPP’s clustered delay lines have beams that last, with "
        "no line of sight (A to C) or with one (D and E).",
        phrase="{} fading",
    )
    spectrum: str = entry(
        "clarke",
        OneOf(("clarke", "flat", "bell", "tgn")),
        "Doppler spectrum",
        "Clarke’s is for scatter all around a moving terminal, the flat one for scatter from every "
        "direction in space, and IEEE’s TGn for a still terminal among moving things. The bell is "
        "TGn’s without its cut-off.",
        phrase="the {} Doppler spectrum",
        particular={"clarke": "Clarke’s Doppler spectrum", "tgn": "the TGn Doppler spectrum"},
    )
    rician_k_db: float | None = entry(
        None,
        Real(-20, 30, DECIBELS, word="none"),
        "Rician K (dB)",
        "The power of a direct ray at broadside, over that of the scatter.",
        phrase="a Rician factor of {} dB",
        particular={None: "no direct ray"},
    )
    delay_spread_ns: float = entry(
        100.0,
        Real(1, 3000, NANOSECONDS),
        "Delay spread (ns)",
        "Root mean square. 3GPP calls 30 ns short, 100 ns nominal and 300 ns long.",
        phrase="a delay spread of {} ns",
    )
    subbands: int | None = entry(
        None,
        Count(1, MOST_SUBBANDS),
        "Subbands",
        "Equal parts of the band. On a flat channel they are alike, and only multiply the bits.",
        phrase="{} subband{s}",
    )
    correlation: str | None = entry(
        None,
        OneOf(("low", "medium", "high")),
        "3GPP correlation",
        "The antenna correlations of 3GPP’s conformance tests. Any that you set yourself win.",
    )
    corr_tx: float = entry(
        0.0,
        Real(0, 0.99, SHARES),
        "Transmit correlation",
        "α between the outermost transmit antennas: 3GPP’s model, for one line.",
        phrase="a transmit correlation of {}",
    )
    corr_rx: float = entry(
        0.0,
        Real(0, 0.99, SHARES),
        "Receive correlation",
        "β between the outermost receive antennas: 3GPP’s model, for one line.",
        phrase="a receive correlation of {}",
    )
    corr_pol: float = entry(
        0.0,
        Real(0, 0.99, SHARES),
        "Polarisation γ",
        "3GPP’s γ. The cross-polar power ratio is (1 + γ)/(1 − γ).",
        phrase="a polarisation of γ = {}",
    )
    pilot_snr_db: float | None = entry(
        None,
        Real(-20, 80, DECIBELS, word="perfect"),
        "Pilot SNR (dB)",
        "Channel estimates carry noise of variance σ² = 1/pilot SNR.",
        phrase="{} dB pilots",
        particular={None: "perfect pilots"},
    )
    taps: int = entry(
        1,
        Count(1, 16),
        "Predictor taps",
        "The predictor’s order: the latest pilots that it weighs. For the one that is told the "
        "spectra, 1 is no prediction.",
        phrase="{} predictor tap{s}",
    )
    predictor: str = entry(
        "known",
        OneOf(PREDICTORS, lent=True),
        "Predictor",
        "A receiver could run the fitted one, which sees only its pilots. The others are told the "
        "true Doppler spectra, or the future itself.",
        phrase="the predictor “{}”",
        legend="the {} predictor",
    )
    history: int = entry(
        8,
        Count(2, LONGEST_HISTORY),
        "Past pilots",
        "How many pilots the fitted predictor learns from.",
        phrase="a history of {} pilots",
    )
    pilot_interval_ms: float | None = entry(
        None,
        Real(1e-8, 1e10, MILLISECONDS, described="a time above 0"),
        "CSI-RS period (ms)",
        "From one measurement of the channel to the next. The last is at the time of the report.",
        phrase="pilots every {} ms",
        legend="CSI-RS every {} ms",
        particular={None: "a pilot for each report"},
    )
    report_loss: float = entry(
        0.0,
        Real(0, 0.9, SHARES),
        "Lost reports",
        "The chance that a report is lost. The last precoder and CQI then stay in use.",
        phrase="{percent} of the reports lost",
        particular={0: "no lost reports"},
    )
    index_code: str = entry(
        FIXED,
        OneOf((FIXED, HUFFMAN, ON_CHANGE)),
        "Index sent",
        "In full; as a Huffman word, given the last index; or only when it changes. The "
        "transmitter gets the same precoders in all three ways.",
        "uplink",
        particular={
            FIXED: "each index in full",
            HUFFMAN: "the index in a Huffman code",
            ON_CHANGE: "the index sent only when it changes",
        },
    )
    mcs: str = entry(
        "shannon",
        OneOf(RATE_MODELS),
        "MCS table",
        "How SINR becomes goodput: at Shannon’s rate, or by a standard’s CQI, MCS and outer loop.",
        "goodput",
        phrase="{} MCS",
        particular={"shannon": "Shannon’s rate"},
    )
    bler_target: float = entry(
        0.1,
        Real(0.001, 0.5, SHARES),
        "BLER target",
        "The outer loop moves its offset until this share of the blocks fails.",
        "goodput",
        phrase="a BLER target of {percent}",
    )
    receiver_loss_db: float = entry(
        0.0,
        Real(0, 10, DECIBELS),
        "Receiver loss (dB)",
        "What the receiver needs beyond a well-decoded LDPC code, at every MCS. Open "
        "implementations differ by about 2 dB.",
        "goodput",
        phrase="a receiver loss of {} dB",
    )
    overhead: float | None = entry(
        None,
        Real(0, 0.9, SHARES),
        "Control overhead",
        "The share of the resource elements that carry control and demodulation pilots.",
        "grid",
        phrase="{percent} of control overhead",
    )
    downlink_share: float = entry(
        1.0,
        Real(0.01, 1, SHARES),
        "Downlink share",
        "The share of the time that is downlink. TDD’s DDDSU, with ten symbols in S, has 74.3%.",
        "grid",
        phrase="{percent} of the time in downlink",
    )
    sounding_us: float | None = entry(
        None,
        Real(0, 1e7, MICROSECONDS),
        "Sounding (µs)",
        "The airtime of one round of reports, apart from their bits. Data waits for it.",
        "airtime",
        phrase="a sounding of {} µs",
        particular={None: "no time for sounding"},
    )
    uplink_mbps: float | None = entry(
        None,
        Real(1e-6, 1e6, MEGABITS),
        "Uplink (Mbit/s)",
        "The rate at which the users send their reports, one after another. Data waits for them.",
        "airtime",
        phrase="an uplink of {} Mbit/s",
        particular={None: "an uplink that takes no airtime"},
    )
    precision: float | None = entry(
        None,
        Real(0.0005, 0.1, SHARES, described="a share from 0.05% to 10%"),
        "Precision",
        "The standard error to aim at, as a share of all that feedback gains. A larger one answers "
        "sooner, and a smaller one shows more digits. By default it is 0.5%, or finer where that "
        "is quick.",
        phrase="a precision of {percent}",
        particular={None: "the usual precision"},
    )
    seed: int = entry(
        0,
        Count(0, 2**32 - 1),
        "Seed",
        "Picks the random channels, and the random codebook.",
        phrase="seed {}",
    )
    outage: float = entry(
        0.06,
        Real(1e-6, 0.999, SHARES, word="none", word_value=NO_LIMIT),
        "Feedback outage ≤",
        "The largest allowed chance that the best beam changes more than once between two reports, "
        "or none. It is no link outage. With a standard’s periods or MCS, an airtime or a "
        "cross-polarised channel it holds only if you set it.",
        "outage",
        phrase="a feedback outage limit of {percent}",
        particular={NO_LIMIT: "no feedback outage limit"},
    )
    outage_binds: str | None = entry(
        None,
        OneOf(("yes", "no")),
        "Limit binds",
        "Whether the feedback outage limit restricts the recommendation and the search.",
        "design",
        particular={"yes": "an outage limit that binds", "no": "no outage limit that binds"},
    )
    aim: str | None = entry(
        None,
        OneOf((GAIN, GOODPUT)),
        "Judge by",
        "The Mbit/s that are delivered, or the paper’s share of the feedback gain.",
        "design",
        particular={GAIN: "a design by the gain kept", GOODPUT: "a design by the Mbit/s"},
    )
    tolerance: float = entry(
        0.05,
        Real(0, 0.9, SHARES),
        "May give up",
        "The share of the best period’s Mbit/s that a longer period may lose.",
        "design",
        phrase="a tolerance of {percent}",
    )
    target_mbps: float | None = entry(
        None,
        Real(1e-6, 1e7, MEGABITS),
        "Target (Mbit/s)",
        "Asks for the longest period that delivers this much, and the cheapest report that does.",
        "design",
        phrase="a target of {} Mbit/s",
        particular={None: "no target in Mbit/s"},
    )
    gain: tuple[float, ...] = entry(
        (0.5,),
        Several(Real(0.001, 1, SHARES), most=6),
        "Target gains",
        "How much of what instant feedback would add must be kept. The first of a list leads.",
        "design",
        phrase="a target of {percent} of the gain",
    )
    gain_bps_hz: float | None = entry(
        None,
        Real(1e-4, 100, EFFICIENCIES),
        "Gain (b/s/Hz)",
        "Asks for the cheapest N, K, ε and W that add this much throughput at your delay.",
        "design",
        phrase="a target gain of {} b/s/Hz",
        particular={None: "no target gain in b/s/Hz"},
    )
    throughput_bps_hz: float | None = entry(
        None,
        Real(1e-3, 1000, EFFICIENCIES),
        "Throughput (b/s/Hz)",
        "Aims at this whole throughput, after any airtime, in place of the first target gain, and "
        "finds the cheapest report that reaches it.",
        "design",
        phrase="a target throughput of {} b/s/Hz",
        particular={None: "no target throughput"},
    )
    neighbours: str = entry(
        "epsilon",
        OneOf(("epsilon", "filled")),
        "Nameable beams",
        "Which beams a short report can name: the likeliest, which cover all but ε of the moves, "
        "as in the paper; or as many as its bits allow.",
        "simulate",
        particular={
            "epsilon": "the likeliest beams in a short report",
            "filled": "all possible beams in a short report",
        },
    )
    fallback: str = entry(
        "random",
        OneOf(("random", "hold")),
        "Fallback beam",
        "After a truncation the transmitter takes a random beam, as in the paper, or the last one.",
        "simulate",
        particular={"random": "a random beam on truncation", "hold": "the last beam on truncation"},
    )
    trace: str | None = entry(
        None,
        Word(UPLOAD_ID, "an upload's id"),
        "Recording",
        "An uploaded series H(t), or many drops of it, in place of the model’s channel.",
    )
    playback: float = entry(
        1.0,
        Real(0.01, FASTEST_PLAYBACK),
        "Playback",
        "How fast the recording is played. 2 is the same path at twice the speed.",
        phrase="a playback of {}×",
        legend="playback {}×",
    )


SPECS: dict[str, Spec] = {each.name: each.metadata["spec"] for each in fields(Parameters)}
