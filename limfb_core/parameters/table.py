"""The table of all parameters. Each is declared here once, as a `Spec`.

URLs leave out what is at its default, so a name or a default here must never change.
"""

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from limfb_core.io import UPLOAD_ID
from limfb_core.link.csi.shapes import NR_PANELS, PARTS, RESOLUTIONS, SIZES, panel_name
from limfb_core.standards.nr import BEAM, BY_CARRIER

from .catalogue import (
    CHANNELS,
    HIGHEST_RANK,
    MOST_SUBBANDS,
    NUMEROLOGIES,
    PREDICTORS,
    RATE_MODELS,
    REPORTS,
)
from .spec import Control, Group, Spec, Topics, always, parameter
from .values import (
    DECIBELS,
    DOPPLERS,
    EFFICIENCIES,
    MEGABITS,
    MICROSECONDS,
    MILLISECONDS,
    NANOSECONDS,
    SAMPLES,
    SECONDS,
    SHARES,
    SPEEDS,
    Count,
    CountOrAuto,
    Mix,
    OneOf,
    Rank,
    Real,
    Several,
    SlotPattern,
    SpeedsInTime,
    Word,
    frequencies,
)

if TYPE_CHECKING:
    from .setting import Setting

SLOWEST, FASTEST = 1e-6, 0.5
"""The range of f_D·T, where it is given as such."""
SLOWEST_MOTION = 1e-12
"""The least f_D·T of a speed or a Doppler in Hz, which is far below any physical one."""
SLOWEST_PLAYBACK, FASTEST_PLAYBACK = 0.01, 100.0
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
LATEST, AVERAGED = "latest", "averaged"
"""The CQI from which a base station chooses the MCS."""
RECEIVERS = {"ideal": 0.0, "typical": 3.0, "conformant": 4.3}
"""Named losses in dB. The last just passes the tests of TS 38.101-4, and 3 dB is our judgement."""
NO_PREDICTION: dict[str, Any] = {"predictor": "known", "taps": 1}
NO_LIMIT = math.inf
"""The feedback outage limit that ``outage=none`` stands for."""

DOPPLER = "fdt", "speed_kmh", "doppler_hz"
INTERVAL, DELAY = ("k", "interval_ms"), ("d", "delay_ms")
SYNONYMS = {name: names for names in (DOPPLER, INTERVAL, DELAY) for name in names}
"""The names that give one quantity in different units. The first is the model's own."""
SWEEP_OPTIONS = ("x", "x2", "y", "by", "case", "target", "mix", "against")
"""The names that a sweep adds to the parameters in a URL."""

_SNRS = Real(-20, 40, DECIBELS)
SNR_MIX, SPEED_MIX = Mix(_SNRS, "5:40%,15:60%", most=8), Mix(Real(0, 1000, SPEEDS), "3:80%,30:20%")
JOURNEYS = SpeedsInTime(Real(0, 600, SECONDS), Real(0, 1000, SPEEDS))

CORRELATIONS = ("corr_tx", "corr_rx", "corr_pol")

_PANELS = {
    panel_name(panel): f"{panel[0]} × {panel[1]} ({ports} ports)"
    for ports, panels in NR_PANELS.items()
    for panel in panels
}
_SPECTRA = {
    "clarke": "Clarke (outdoor)",
    "flat": "Flat",
    "bell": "Bell, with no cut-off",
    "tgn": "IEEE TGn (indoor)",
}
_FRAMES = "DDDSU", "DDDDDDDSUU:6:4:4", "DDDSUDDSUU", "DDSU"
_IN_SAMPLES = f"up to {LONGEST:,} samples"
_MOTION = f"a number of 0 or more, up to a Doppler of {FASTEST:g} times the sample rate"


def _numbered(*counts: int) -> dict[str, str]:
    return {str(count): str(count) for count in counts}


def _is_on_model(setting: "Setting") -> bool:
    return not setting.recording


def _is_nr(setting: "Setting") -> bool:
    return setting.is_nr


def _has_pilots(setting: "Setting") -> bool:
    """With SRS the base station has its own, and the terminal's come through the precoder."""
    return not setting.link.report.sounding


def _has_pmi_form(setting: "Setting") -> bool:
    p = setting.parameters
    return p.pmi == BEAM or not p.subbands == setting.link.channel.subbands == 1


def _has_chain(setting: "Setting") -> bool:
    return setting.link.has_chain


def _aims_at_mbps(setting: "Setting") -> bool:
    return setting.parameters.aim == GOODPUT


def _aims_at_gain(setting: "Setting") -> bool:
    return setting.parameters.aim == GAIN


def _counts_mbps(setting: "Setting") -> bool:
    return setting.counts_mbps


def _at_one_place(setting: "Setting") -> int:
    """Returns the antennas that stand together: on a panel, a cross-polarised pair."""
    return 2 if setting.link.channel.antennas.panel else 1


def _leaves_a_correlation_unset(setting: "Setting") -> bool:
    return bool(set(CORRELATIONS) - setting.unused - setting.given.keys())


def _has_size_to_show(setting: "Setting") -> bool:
    """A size that the report fixes is shown as a fact, unless an MCS has more to say."""
    return "n" in setting.report_kind.reads or not setting.link.adaptation


def _has_antennas_to_show(setting: "Setting") -> bool:
    """With an MCS, a panel's menu is enough to say them."""
    return "panel" in setting.unused or not setting.link.adaptation


def _has_outage_to_show(setting: "Setting") -> bool:
    """With an MCS the limit binds only if the user has set it."""
    return setting.link.has_chain and ("outage" in setting.given or not setting.link.adaptation)


def _counts_subchannels(setting: "Setting", topics: Topics) -> bool:
    """Sum rates count them, and they make up a band that is not given."""
    return "sums" in topics or ("band" in topics and not setting.parameters.bandwidth_mhz)


def _counts_pilots(setting: "Setting", topics: Topics) -> bool:
    """Without a predictor, their spacing only sets what they cost."""
    cost = "grid" if setting.grid.blocks else "airtime"
    return setting.link.receiver.history > 1 or bool(topics & {cost, "design"})


def _draws_to_a_precision(setting: "Setting", topics: Topics) -> bool:
    """Only drops and simulations do. The great circles' sample is always a fine one."""
    link = setting.link
    if (
        link.remembers
        or "simulate" in topics
        or ("goodput" in topics and setting.parameters.mcs != Parameters.mcs)
    ):
        return True
    is_plain = link.channel.is_smooth and (link.channel.is_white or not link.receiver.noise)
    return not (link.is_one_gaussian_beam and is_plain)


@dataclass(frozen=True)
class Parameters:
    """One checked value for every name. None stands for "not given"."""

    fdt: float = parameter(
        1e-4,
        Spec(
            Real(SLOWEST, FASTEST, word="0", word_value=0.0),
            "Doppler",
            "How fast the channel moves: a speed, a Doppler shift, or that shift times the "
            "sample period.",
            matters=_is_on_model,
            control=Control(Group.SLIDERS, 1),
            legend="fᴅT = {}",
            swept="",
            details="It is f_D·T, unless it has a unit.",
        ),
    )
    speed_kmh: float | None = parameter(
        None,
        Spec(
            Real(0, 1e9, SPEEDS, described=_MOTION),
            "Speed (km/h)",
            "The Doppler shift is speed × carrier/c.",
            matters=_is_on_model,
            phrase="{} km/h",
            legend="{} km/h",
            swept="",
            details="It is another way to give `fdt`. Unless you give `rate_hz`, that rises to "
            "follow a very high Doppler.",
        ),
    )
    doppler_hz: float | None = parameter(
        None,
        Spec(
            Real(0, 5e10, DOPPLERS, described=_MOTION),
            "Doppler (Hz)",
            "The greatest Doppler shift, f_D.",
            matters=_is_on_model,
            legend="{} Hz",
            swept="",
            details="It is another way to give `fdt`.",
        ),
    )
    carrier_ghz: float = parameter(
        2.5,
        Spec(
            Real(1e-3, 1e4, frequencies(1e9)),
            "Carrier (GHz)",
            "Turns speed into Doppler: f_D = speed × carrier/c.",
            topic="speed",
            matters=lambda s: _is_on_model(s) or s.parameters.numerology == BY_CARRIER,
            control=Control(Group.LINK, 9),
            phrase="a carrier of {} GHz",
            swept="0.7,3.5,28",
        ),
    )
    rate_hz: float = parameter(
        1e6,
        Spec(
            Real(1, 1e11, frequencies(1)),
            "Sample rate (Hz)",
            "1/T, the model’s clock. Times are rounded to whole samples.",
            topic="clock",
            matters=lambda s: not s.series_rate,
            control=Control(Group.BAND, 5, shown=lambda s: not s.has_plausible_stamps),
            phrase="sampling at {si}Hz",
        ),
    )
    bandwidth_mhz: float | None = parameter(
        None,
        Spec(
            Real(1e-6, 1e6, frequencies(1e6)),
            "Bandwidth (MHz)",
            "Turns b/s/Hz into Mbit/s. It is also the span of a CDL or TDL channel.",
            topic="band",
            control=Control(Group.BAND, 1, when_empty="8"),
            phrase="{} MHz of bandwidth",
            swept="10,20,100",
            usual="`subchannels` × `rate_hz`; on CDL or TDL 10; on a recording 1 MHz for each "
            "subchannel",
        ),
    )
    subchannels: int = parameter(
        8,
        Spec(
            Count(1, 100_000),
            "Subchannels",
            "Parts of the band, each with a feedback link of its own. Sum rates count them all.",
            topic="band",
            is_asked=_counts_subchannels,
            control=Control(Group.BAND, 2),
            phrase="{} subchannel{s}",
            usual="8; on CDL or TDL, or with an `mcs`, 1",
        ),
    )
    numerology: str | None = parameter(
        None,
        Spec(
            OneOf(NUMEROLOGIES),
            "Standard timing",
            "The report periods and slots of LTE, or of NR at this subcarrier spacing.",
            control=Control(Group.LINK, 10, choices={"": "None"}),
            phrase="{} timing",
            particular={None: "free timing"},
            swept="nr-15,nr-30,nr-60",
            details="`lte` is FDD.",
        ),
    )
    tdd: str | None = parameter(
        None,
        Spec(
            SlotPattern(),
            "TDD frame",
            "A letter for each slot: downlink, special or uplink. It sets the downlink’s share, "
            "the report periods that fit, and the default delay.",
            control=Control(
                Group.LINK,
                11,
                choices={"": "None (FDD)"} | {each: each for each in _FRAMES},
                shown=_is_nr,
            ),
            phrase="the TDD frame {}",
            particular={None: "no TDD frame"},
            legend="{}",
            swept=",".join(_FRAMES),
            details="S has 10:2:2 downlink, guard and uplink symbols, unless those follow. It "
            "needs an NR `numerology`; see [the frame](cell.md#the-frame).",
        ),
    )
    n: int = parameter(
        128,
        Spec(
            Count(2, 2048, described="a power of two from 2 to 1024"),
            "Codebook size N",
            "How many beams the receiver chooses from. A report takes B = ⌈log₂N⌉ bits.",
            control=Control(Group.SLIDERS, 3, choices=_numbered(*SIZES), shown=_has_size_to_show),
            phrase="{} codewords",
            legend="N = {}",
            swept="4,16,64",
            details="It applies where the family leaves it free.",
        ),
    )
    k: int = parameter(
        333,
        Spec(
            Count(1, LONGEST, SAMPLES),
            "Interval K",
            "The report period: from one report to the next. The feedback rate is B/(K·T).",
            control=Control(Group.SLIDERS, 6, when_empty="automatic"),
            legend="K = {}",
            swept="",
            details="It is in samples.",
        ),
    )
    interval_ms: float | None = parameter(
        None,
        Spec(
            Real(1e-8, 1e10, MILLISECONDS, described=f"a time above 0, {_IN_SAMPLES}"),
            "Interval (ms)",
            "The report period, K·T.",
            phrase="a report every {} ms",
            legend="every {} ms",
            swept="",
            details="It is another way to give `k`, and is rounded to samples, with a note past "
            "1%.",
        ),
    )
    d: int = parameter(
        431,
        Spec(
            Count(0, LONGEST, SAMPLES),
            "Delay D",
            "From measuring a beam to first using it. It then stays in use for one interval.",
            control=Control(Group.SLIDERS, 7),
            legend="D = {}",
            swept="",
            details="It is in samples.",
        ),
    )
    delay_ms: float | None = parameter(
        None,
        Spec(
            Real(0, 1e10, MILLISECONDS, described=f"a time of 0 or more, {_IN_SAMPLES}"),
            "Delay (ms)",
            "The delay, D·T.",
            phrase="a delay of {} ms",
            legend="{} ms late",
            swept="",
            details="It is another way to give `d`, and is rounded likewise.",
        ),
    )
    eps: float = parameter(
        0.1,
        Spec(
            Real(0, LARGEST_THRESHOLD, SHARES),
            "Truncation ε",
            "A short report can name only the likeliest next beams, of total probability ≥ 1 − ε.",
            topic="compression",
            matters=_has_chain,
            control=Control(Group.SLIDERS, 8, of_paper=True),
            phrase="compression at ε = {}",
            legend="ε = {}",
            swept="0,0.1,0.2,0.3",
        ),
    )
    w: int = parameter(
        1,
        Spec(
            Count(1, LONGEST_BLOCK),
            "Block length W",
            "Short reports after each full one. The mean report takes (B + W·B̃)/(W + 1) bits.",
            topic="compression",
            matters=_has_chain,
            control=Control(Group.BAND, 6, of_paper=True),
            phrase="blocks of W = {}",
            legend="W = {}",
            swept="1,2,4,8",
        ),
    )
    nt: int = parameter(
        4,
        Spec(
            Count(2, 32),
            "Transmit antennas",
            "Nt, the antennas or ports that form a beam.",
            matters=_is_on_model,
            control=Control(
                Group.LINK,
                6,
                choices=_numbered(*range(2, 9), 12, 16, 24, 32),
                shown=_has_antennas_to_show,
            ),
            phrase="{} Tx",
            legend="{} Tx",
            swept="2,4,8",
            details="Each [report](reports.md) has its own counts.",
        ),
    )
    nr: int = parameter(
        4,
        Spec(
            Count(1, MOST_RECEIVE_ANTENNAS),
            "Receive antennas",
            "Nr. Maximum-ratio combining gives the gain ‖Hv‖².",
            matters=_is_on_model,
            control=Control(Group.LINK, 7, choices=_numbered(*range(1, 9)), shown=always),
            phrase="{} Rx",
            legend="{} Rx",
            swept="1,2,4",
        ),
    )
    snr_db: float = parameter(
        10.0,
        Spec(
            _SNRS,
            "SNR (dB)",
            "The SNR at each receive antenna before any beamforming gain. It is P, in the "
            "throughput log₂(1 + P·‖Hv‖²).",
            control=Control(Group.LINK, 8),
            phrase="an SNR of {} dB",
            legend="SNR {} dB",
            swept="0,10,20",
            details="It counts the power of all layers and users.",
        ),
    )
    codebook: str = parameter(
        "grassmannian",
        Spec(
            OneOf(REPORTS, uploads=True),
            "Codebook",
            "What the receiver reports: the best entry of a list, or each subband’s singular "
            "vectors.",
            control=Control(Group.LINK, 3),
            phrase="the codebook {}",
            swept="nr-type1,nr-etype2,ideal",
            details="See the [reports](reports.md), and [uploads](files.md).",
        ),
    )
    panel: str | None = parameter(
        None,
        Spec(
            Word(r"[1-9][0-9]?x[1-9]", "an NR panel such as 2x2"),
            "Panel",
            "N₁ columns and N₂ rows of cross-polarised pairs, which make 2·N₁·N₂ ports.",
            matters=lambda s: s.parameters.panel,
            control=Control(Group.LINK, 5, choices=_PANELS, shown=always),
            phrase="the {} panel",
            legend="{} panel",
            particular={None: "a panel of one row"},
            swept="",
            usual="(`nt`/2)`x1`",
            details="An NR report or a cross-polarised channel has one of [NR’s "
            "14](codebooks.md#lte-and-nr), which implies `nt`.",
        ),
    )
    rank: int | str = parameter(
        1,
        Spec(
            Rank(1, HIGHEST_RANK, word=AUTO),
            "Layers",
            "The rank: streams sent at once, at equal power. Auto chooses at each report, on the "
            "fresh channel, so at speed a fixed rank can deliver more.",
            control=Control(Group.LAYERS, 1, choices=_numbered(1, 2, 3, 4) | {AUTO: "Auto"}),
            phrase="{} layer{s}",
            legend="rank {}",
            particular={AUTO: "a rank chosen at each report"},
            swept="1,2",
            details="It is at most `nr`.",
        ),
    )
    users: int = parameter(
        1,
        Spec(
            Count(1, 8),
            "Users",
            "Served at once by zero forcing, with one layer each.",
            control=Control(Group.LAYERS, 2, choices=_numbered(*range(1, 9))),
            phrase="{} user{s}",
            swept="1,2,4",
            details="They are at most `nt`.",
        ),
    )
    pmi: str = parameter(
        "wideband",
        Spec(
            OneOf(("wideband", "subband", BEAM)),
            "Report for",
            "One index for the band, or one for each subband. NR Type I then keeps its beam, and "
            "sends the phase between the polarisations for each. With the beam only, each subband "
            "takes a random phase, which is semi-open loop.",
            matters=_has_pmi_form,
            control=Control(
                Group.LAYERS,
                3,
                choices={"wideband": "Wideband PMI", "subband": "Subband PMI", BEAM: "Beam only"},
                shown=always,
            ),
            phrase="{} PMI",
            particular={BEAM: "a PMI of the beam only"},
            legend="{}",
            swept="wideband,subband",
        ),
    )
    combination: int | None = parameter(
        None,
        Spec(
            Count(1, 9),
            "Combination",
            "Enhanced Type II’s parameter combination, which sets its beams, taps and "
            "coefficients.",
            control=Control(Group.SLIDERS, 4, choices=_numbered(*range(1, 10))),
            phrase="combination {}",
            swept="",
            usual="4, or 5 for `nr-doppler`; on four ports 2",
            details="Only `nr-doppler` has a ninth.",
        ),
    )
    n4: int = parameter(
        4,
        Spec(
            Count(1, 8, described="1, 2, 4 or 8"),
            "Parts N₄",
            "The Doppler report has a predicted precoder for each of so many parts of its period.",
            control=Control(Group.LINK, 4, choices=_numbered(*PARTS)),
            phrase="reports in {} part{s}",
            legend="N₄ = {}",
            swept="1,2,4",
            details="See [`nr-doppler`](remedies.md#rel-18-doppler-codebook).",
        ),
    )
    angle_bits: str = parameter(
        "6-4",
        Spec(
            OneOf(RESOLUTIONS),
            "Angle bits",
            "The bits of each angle φ and ψ. Wi-Fi has two choices for one user, and two for "
            "several.",
            control=Control(Group.SLIDERS, 5),
            phrase="angles of {} bits",
            swept="",
        ),
    )
    srs_offset_db: float = parameter(
        10.0,
        Spec(
            Real(-20, 50, DECIBELS),
            "SRS offset (dB)",
            "How far the SNR of the base station’s estimate lies below the downlink’s. The "
            "terminal sends far less power, which a comb and averaging partly make up for.",
            control=Control(Group.PILOTS, 0),
            phrase="an SRS offset of {} dB",
            swept="0,10,20",
            details="See [SRS](cell.md#ways-to-choose-the-precoder).",
        ),
    )
    step: float | None = parameter(
        None,
        Spec(
            Real(0.01, 0.9, word=AUTO),
            "Tracking step",
            "How far each of a tracker’s candidates lies from the last precoder. A step that is "
            "too small loses the beam, and one that is too large jitters about it.",
            control=Control(Group.LINK, 4, when_empty=AUTO),
            phrase="a step of {}",
            particular={None: "the best step"},
            legend="step {}",
            swept="0.05,0.1,0.2,0.5",
            details="`auto` takes the one with the most throughput; see "
            "[tracking](memory.md#tracking).",
        ),
    )
    restart: int | None = parameter(
        None,
        Spec(
            CountOrAuto(1, 1000, word="never", word_value=0),
            "Restart after",
            "After so many reports, both ends of a tracker start again from an ordinary index. "
            "That brings them together again after a lost report.",
            control=Control(Group.LINK, 4, when_empty=AUTO),
            phrase="a restart every {} report{s}",
            particular={None: "restarts only as lost reports need them", 0: "no restarts"},
            legend="restart {}",
            swept="4,16,never",
            usual="`auto`, which is `never`, or with `report_loss` the best",
        ),
    )
    channel: str = parameter(
        "rayleigh",
        Spec(
            OneOf(CHANNELS),
            "Channel",
            "Rayleigh fading is the paper’s. 3GPP’s clustered delay lines have beams that last, "
            "with no line of sight (A to C) or with one (D and E).",
            matters=_is_on_model,
            control=Control(Group.LINK, 1),
            phrase="{} fading",
            swept="rayleigh,cdl-a,cdl-c,cdl-d",
            details="See the [channels](channels.md).",
        ),
    )
    spectrum: str = parameter(
        "clarke",
        Spec(
            OneOf(tuple(_SPECTRA)),
            "Doppler spectrum",
            "Clarke’s is for scatter all around a moving terminal, the flat one for scatter from "
            "every direction in space, and IEEE’s TGn for a still terminal among moving things. "
            "The bell is TGn’s without its cut-off.",
            control=Control(Group.CHANNEL, 4, choices=_SPECTRA),
            phrase="the {} Doppler spectrum",
            particular={"clarke": "Clarke’s Doppler spectrum", "tgn": "the TGn Doppler spectrum"},
            swept="clarke,flat,tgn",
            details="It applies to a flat or TDL channel.",
        ),
    )
    rician_k_db: float | None = parameter(
        None,
        Spec(
            Real(-20, 30, DECIBELS, word="none"),
            "Rician K (dB)",
            "The power of a direct ray at broadside, over that of the scatter.",
            control=Control(Group.CHANNEL, 6, when_empty="none"),
            phrase="a Rician factor of {} dB",
            particular={None: "no direct ray"},
            swept="-10,0,10",
            details="It applies to a flat channel.",
        ),
    )
    delay_spread_ns: float = parameter(
        100.0,
        Spec(
            Real(1, 3000, NANOSECONDS),
            "Delay spread (ns)",
            "Root mean square. 3GPP calls 30 ns short, 100 ns nominal and 300 ns long.",
            matters=lambda s: s.link.channel.subbands > 1,
            control=Control(Group.CHANNEL, 5, shown=always),
            phrase="a delay spread of {} ns",
            swept="30,100,300",
            details="It applies to a CDL channel.",
        ),
    )
    subbands: int | None = parameter(
        None,
        Spec(
            Count(1, MOST_SUBBANDS),
            "Subbands",
            "Equal parts of the band. On a flat channel they are alike, and only multiply the "
            "bits.",
            control=Control(Group.LAYERS, 4),
            phrase="{} subband{s}",
            swept="1,4,13",
            usual="1; on CDL or TDL 13",
            details="Enhanced Type II allows 38, as does any report but `wifi` on CDL or TDL.",
        ),
    )
    correlation: str | None = parameter(
        None,
        Spec(
            OneOf(("low", "medium", "high")),
            "3GPP correlation",
            "The antenna correlations of 3GPP’s conformance tests. Any that you set yourself win.",
            matters=_leaves_a_correlation_unset,
            control=Control(
                Group.LINK,
                2,
                choices={"": "As below", "low": "Low", "medium": "Medium", "high": "High"},
                shown=lambda s: "correlation" in s.given or not s.channel_kind.is_flat,
            ),
            swept="low,medium,high",
            details="See [their levels](channels.md#flat-channels).",
        ),
    )
    corr_tx: float = parameter(
        0.0,
        Spec(
            Real(0, 0.99, SHARES),
            "Transmit correlation",
            "α between the outermost transmit antennas: 3GPP’s model, for one line.",
            matters=lambda s: s.parameters.nt > _at_one_place(s),
            control=Control(Group.CHANNEL, 1, shown=always),
            phrase="a transmit correlation of {}",
            swept="0,0.3,0.9",
        ),
    )
    corr_rx: float = parameter(
        0.0,
        Spec(
            Real(0, 0.99, SHARES),
            "Receive correlation",
            "β between the outermost receive antennas: 3GPP’s model, for one line.",
            matters=lambda s: s.parameters.nr > _at_one_place(s),
            control=Control(Group.CHANNEL, 2, shown=always),
            phrase="a receive correlation of {}",
            swept="0,0.3,0.9",
        ),
    )
    corr_pol: float = parameter(
        0.0,
        Spec(
            Real(0, 0.99, SHARES),
            "Polarisation γ",
            "3GPP’s γ. The cross-polar power ratio is (1 + γ)/(1 − γ).",
            control=Control(Group.CHANNEL, 3),
            phrase="a polarisation of γ = {}",
            swept="0,0.3,0.9",
        ),
    )
    pilot_snr_db: float | None = parameter(
        None,
        Spec(
            Real(-20, 80, DECIBELS, word="perfect"),
            "Pilot SNR (dB)",
            "Channel estimates carry noise of variance σ² = 1/pilot SNR.",
            matters=_has_pilots,
            control=Control(Group.PILOTS, 2, when_empty="perfect"),
            phrase="{} dB pilots",
            particular={None: "perfect pilots"},
            swept="0,10,20",
        ),
    )
    taps: int = parameter(
        1,
        Spec(
            Count(1, 16),
            "Predictor taps",
            "The predictor’s order: the latest pilots that it weighs. With the Wiener predictor, "
            "1 is no prediction.",
            matters=lambda s: s.link.channel.knows_spectra or not s.predictor_kind.needs_spectra,
            control=Control(Group.PILOTS, 3),
            phrase="{} predictor tap{s}",
            swept="1,2,4",
            usual="1; for `fitted`, half the `history`",
        ),
    )
    predictor: str = parameter(
        "known",
        Spec(
            OneOf(PREDICTORS, lent=True),
            "Predictor",
            "A receiver could run the fitted one, which sees only its pilots. The Wiener "
            "predictor knows the true Doppler spectra, and the perfect one knows the future.",
            control=Control(Group.PILOTS, 1),
            phrase="the predictor “{}”",
            legend="the {} predictor",
            swept="known,fitted,perfect",
            details="See [Predict](remedies.md#predict). In Python it can be your own.",
        ),
    )
    history: int = parameter(
        8,
        Spec(
            Count(2, LONGEST_HISTORY),
            "Past pilots",
            "How many pilots the fitted predictor learns from.",
            control=Control(Group.PILOTS, 4),
            phrase="a history of {} pilots",
            swept="6,8,12",
            details="Your own predictor gets as many.",
        ),
    )
    pilot_interval_ms: float | None = parameter(
        None,
        Spec(
            Real(1e-8, 1e10, MILLISECONDS, described="a time above 0"),
            "CSI-RS period (ms)",
            "From one measurement of the channel to the next. The last is at the time of the "
            "report.",
            matters=lambda s: s.reads_pilots,
            is_asked=_counts_pilots,
            control=Control(
                Group.PILOTS,
                5,
                when_empty="each report",
                shown=lambda s: s.link.receiver.history > 1 or "pilot_interval_ms" in s.given,
            ),
            phrase="pilots every {} ms",
            legend="CSI-RS every {} ms",
            particular={None: "a pilot for each report"},
            swept="2,4,10",
            usual="The report period; for `nr-doppler`, that over `n4`",
            details="It is at most the report period.",
        ),
    )
    report_loss: float = parameter(
        0.0,
        Spec(
            Real(0, 0.9, SHARES),
            "Lost reports",
            "The chance that a report is lost. The last precoder and CQI then stay in use.",
            control=Control(Group.UPLINK, 1),
            phrase="{percent} of the reports lost",
            particular={0: "no lost reports"},
            swept="0,0.1,0.3",
            details="See [Lost reports](remedies.md#lost-reports).",
        ),
    )
    index_code: str = parameter(
        FIXED,
        Spec(
            OneOf((FIXED, HUFFMAN, ON_CHANGE)),
            "Index sent",
            "In full; as a Huffman word, given the last index; or only when it changes. The "
            "transmitter gets the same precoders in all three ways.",
            topic="uplink",
            matters=lambda s: s.link.can_code_index,
            control=Control(
                Group.UPLINK,
                2,
                choices={FIXED: "In full", HUFFMAN: "Huffman code", ON_CHANGE: "On a change"},
                shown=lambda s: s.link.can_code_index or "index_code" in s.given,
            ),
            particular={
                FIXED: "each index in full",
                HUFFMAN: "the index in a Huffman code",
                ON_CHANGE: "the index sent only when it changes",
            },
            details="See [Send fewer bits](remedies.md#send-fewer-bits).",
        ),
    )
    trigger_bps_hz: float | None = parameter(
        None,
        Spec(
            Real(0, 20, EFFICIENCIES, word="none"),
            "Trigger (b/s/Hz)",
            "The receiver looks once in each period, and sends a new precoder only if that adds "
            "more than this to the last one sent. The request to send is not counted.",
            matters=lambda s: s.link.report.bits != 0,
            control=Control(
                Group.UPLINK, 2, when_empty="none", shown=lambda s: s.link.trigger is not None
            ),
            phrase="a trigger of {} b/s/Hz",
            particular={None: "no trigger"},
            legend="trigger {}",
            swept="0,0.25,0.5,1",
            details="See [reports on a trigger](memory.md#reports-on-a-trigger).",
        ),
    )
    terminals: int = parameter(
        1,
        Spec(
            Count(1, 100_000),
            "Terminals",
            "The connected terminals that report, and so share the uplink.",
            topic="load",
            matters=_is_nr,
            control=Control(Group.UPLINK, 3),
            phrase="{} terminal{s}",
            swept="50,200,800",
            details="It needs an NR `numerology`.",
        ),
    )
    uplink_limit: float | None = parameter(
        None,
        Spec(
            Real(1e-6, 1, SHARES, word="none"),
            "Uplink limit",
            "The share of the uplink that all terminals’ reports and SRS may take.",
            topic="choice",
            matters=lambda s: not math.isnan(s.uplink_use(1)),
            control=Control(Group.UPLINK, 4, when_empty="none"),
            phrase="an uplink limit of {percent}",
            particular={None: "no uplink limit"},
            swept="0.02,0.05,0.1",
            details="`design` and `cell` keep to it.",
        ),
    )
    mcs: str = parameter(
        "shannon",
        Spec(
            OneOf(RATE_MODELS),
            "MCS table",
            "How SINR becomes goodput: at Shannon’s rate, or by a standard’s CQI, MCS and outer "
            "loop.",
            topic="goodput",
            control=Control(Group.MCS, 1),
            phrase="{} MCS",
            particular={"shannon": "Shannon’s rate"},
            swept="nr-64qam,nr-256qam",
            details="See [what is delivered](delivery.md).",
        ),
    )
    cqi: str = parameter(
        LATEST,
        Spec(
            OneOf((LATEST, AVERAGED)),
            "CQI used",
            "The base station follows the latest CQI, or averages many and sends one MCS and one "
            "rank. The average is better once the channel outruns the reports.",
            topic="goodput",
            control=Control(Group.MCS, 2, choices={LATEST: "The latest", AVERAGED: "Averaged"}),
            phrase="the {} CQI",
            legend="{} CQI",
            swept="latest,averaged",
            details="It needs an `mcs`.",
        ),
    )
    bler_target: float = parameter(
        0.1,
        Spec(
            Real(0.001, 0.5, SHARES),
            "BLER target",
            "The outer loop moves its offset until this share of the blocks fails.",
            topic="goodput",
            control=Control(Group.MCS, 2),
            phrase="a BLER target of {percent}",
            swept="0.01,0.1,0.3",
            details="It needs an `mcs`.",
        ),
    )
    receiver_loss_db: float = parameter(
        0.0,
        Spec(
            Real(0, 10, DECIBELS, named=RECEIVERS),
            "Receiver loss (dB)",
            "What the receiver needs beyond a well-decoded LDPC code, at every MCS. An ideal one "
            "has 0 dB, a typical one 3, and one that is just conformant 4.3.",
            topic="goodput",
            control=Control(Group.MCS, 3),
            phrase="a receiver loss of {} dB",
            swept="0,3,4.3",
            details="It needs an `mcs`.",
        ),
    )
    overhead: float | None = parameter(
        None,
        Spec(
            Real(0, 0.9, SHARES),
            "Control overhead",
            "The share of the resource elements that carry control and demodulation pilots.",
            topic="grid",
            control=Control(Group.MCS, 4, when_empty="none", shown=_counts_mbps),
            phrase="{percent} of control overhead",
            usual="[The standard’s](delivery.md#from-goodput-to-mbits)",
        ),
    )
    downlink_share: float = parameter(
        1.0,
        Spec(
            Real(0.01, 1, SHARES),
            "Downlink share",
            "The share of the time that is downlink. A TDD frame sets it: DDDSU has 74.3%.",
            topic="grid",
            control=Control(Group.MCS, 5, shown=_counts_mbps),
            phrase="{percent} of the time in downlink",
            swept="0.5,0.743,1",
            usual="1, or that of the `tdd` frame",
        ),
    )
    sounding_us: float | None = parameter(
        None,
        Spec(
            Real(0, 1e7, MICROSECONDS),
            "Sounding (µs)",
            "The airtime of one round of reports, apart from their bits. Data waits for it.",
            topic="airtime",
            control=Control(Group.BAND, 3, when_empty="none"),
            phrase="a sounding of {} µs",
            particular={None: "no time for sounding"},
            swept="100,300,1000",
        ),
    )
    uplink_mbps: float | None = parameter(
        None,
        Spec(
            Real(1e-6, 1e6, MEGABITS),
            "Uplink (Mbit/s)",
            "The rate at which the users send their reports, one after another. Data waits for "
            "them.",
            topic="airtime",
            control=Control(Group.BAND, 4, when_empty="free"),
            phrase="an uplink of {} Mbit/s",
            particular={None: "an uplink that takes no airtime"},
            swept="20,200,1000",
        ),
    )
    precision: float | None = parameter(
        None,
        Spec(
            Real(0.0005, 0.1, SHARES, described="a share from 0.05% to 10%"),
            "Precision",
            "The standard error to aim at, as a share of all that feedback gains. A larger one "
            "answers sooner, and a smaller one shows more digits. By default it is 0.5%, or "
            "finer where that is quick.",
            matters=_is_on_model,
            is_asked=_draws_to_a_precision,
            control=Control(Group.CHANNEL, 7, when_empty="0.5%"),
            phrase="a precision of {percent}",
            particular={None: "the usual precision"},
            usual="0.005, or finer where that is quick",
            details="It changes the work by up to 16 times, and a warning gives an error that "
            "was missed. A recording has no use for it, nor has the paper’s link "
            "outside `simulate`.",
        ),
    )
    seed: int = parameter(
        0,
        Spec(
            Count(0, 2**32 - 1),
            "Seed",
            "Picks the random channels, and the random codebook.",
            control=Control(Group.CHANNEL, 8),
            phrase="seed {}",
            swept="0,1,2,3",
        ),
    )
    outage: float = parameter(
        0.06,
        Spec(
            Real(1e-6, 0.999, SHARES, word="none", word_value=NO_LIMIT),
            "Feedback outage ≤",
            "The largest allowed chance that the best beam changes more than once between two "
            "reports, or none. It is no link outage. With a standard’s periods or MCS, an "
            "airtime or a cross-polarised channel it holds only if you set it.",
            topic="outage",
            matters=_has_chain,
            control=Control(Group.REQUIREMENTS, 5, when_empty="6%", shown=_has_outage_to_show),
            phrase="a feedback outage limit of {percent}",
            particular={NO_LIMIT: "no feedback outage limit"},
            swept="0.01,0.06,0.2",
        ),
    )
    outage_binds: str | None = parameter(
        None,
        Spec(
            OneOf(("yes", "no")),
            "Limit binds",
            "Whether the feedback outage limit restricts the recommendation and the search.",
            topic="design",
            matters=lambda s: s.link.has_chain and s.parameters.outage != NO_LIMIT,
            particular={"yes": "an outage limit that binds", "no": "no outage limit that binds"},
            usual="`yes`; but `no` with a `numerology`, an `mcs`, an airtime, `cross-polar`, "
            "CDL or TDL, unless you set `outage`",
        ),
    )
    aim: str | None = parameter(
        None,
        Spec(
            OneOf((GAIN, GOODPUT)),
            "Judge by",
            "The Mbit/s that are delivered, or the paper’s share of the feedback gain.",
            topic="design",
            control=Control(
                Group.REQUIREMENTS,
                1,
                choices={GOODPUT: "Mbit/s delivered", GAIN: "Gain kept"},
                shown=_counts_mbps,
            ),
            particular={GAIN: "a design by the gain kept", GOODPUT: "a design by the Mbit/s"},
            usual="`goodput` with `target_mbps`, or with an `mcs` unless you give a gain or "
            "throughput; else `gain`",
        ),
    )
    tolerance: float = parameter(
        0.05,
        Spec(
            Real(0, 0.9, SHARES),
            "May give up",
            "The share of the best Mbit/s that a cheaper period or configuration may lose.",
            topic="choice",
            matters=lambda s: _aims_at_mbps(s) and not s.parameters.target_mbps,
            control=Control(Group.REQUIREMENTS, 2, shown=_aims_at_mbps),
            phrase="a tolerance of {percent}",
            swept="0.02,0.05,0.1",
        ),
    )
    target_mbps: float | None = parameter(
        None,
        Spec(
            Real(1e-6, 1e7, MEGABITS),
            "Target (Mbit/s)",
            "Asks for the longest period that delivers this much, and the cheapest report that "
            "does.",
            topic="design",
            matters=_aims_at_mbps,
            control=Control(Group.REQUIREMENTS, 3, when_empty="any"),
            phrase="a target of {} Mbit/s",
            particular={None: "no target in Mbit/s"},
            swept="40,50,60",
        ),
    )
    gain: tuple[float, ...] = parameter(
        (0.5,),
        Spec(
            Several(Real(0.001, 1, SHARES), most=6),
            "Target gains",
            "How much of what instant feedback would add must be kept. The first of a list leads.",
            topic="design",
            matters=lambda s: len(s.parameters.gain) > 1 or not s.parameters.throughput_bps_hz,
            control=Control(Group.REQUIREMENTS, 4, shown=_aims_at_gain),
            phrase="a target of {percent} of the gain",
            swept="0.5,0.7,0.9",
        ),
    )
    gain_bps_hz: float | None = parameter(
        None,
        Spec(
            Real(1e-4, 100, EFFICIENCIES),
            "Gain (b/s/Hz)",
            "Asks for the cheapest N, K, ε and W that add this much throughput at your delay.",
            topic="design",
            matters=lambda s: _aims_at_gain(s) and not s.parameters.throughput_bps_hz,
            is_asked=lambda _, topics: "search" in topics,
            control=Control(Group.REQUIREMENTS, 7, when_empty="any", shown=_aims_at_gain),
            phrase="a target gain of {} b/s/Hz",
            particular={None: "no target gain in b/s/Hz"},
        ),
    )
    throughput_bps_hz: float | None = parameter(
        None,
        Spec(
            Real(1e-3, 1000, EFFICIENCIES),
            "Throughput (b/s/Hz)",
            "Aims at this whole throughput, after any airtime, in place of the first target "
            "gain, and finds the cheapest report that reaches it.",
            topic="design",
            matters=_aims_at_gain,
            control=Control(Group.REQUIREMENTS, 6, when_empty="any"),
            phrase="a target throughput of {} b/s/Hz",
            particular={None: "no target throughput"},
            swept="4,5,6",
        ),
    )
    snr_mix: str | None = parameter(
        None,
        Spec(
            SNR_MIX,
            "SNRs (dB)",
            "The SNRs of a cell’s users, each with its share. Other cells count as noise.",
            topic="cell",
            matters=_is_on_model,
            control=Control(Group.CELL, 1, when_empty="5:40%, 15:60%"),
            phrase="the SNRs {}",
            usual="`snr_db` for all",
        ),
    )
    speed_mix: str | None = parameter(
        None,
        Spec(
            SPEED_MIX,
            "Speeds (km/h)",
            "The speeds of a cell’s users, each with its share.",
            topic="cell",
            matters=_is_on_model,
            control=Control(Group.CELL, 2, when_empty="3:80%, 30:20%"),
            phrase="the speeds {}",
            usual="The link’s speed for all",
        ),
    )
    journey: str | None = parameter(
        None,
        Spec(
            JOURNEYS,
            "Journey (s:km/h)",
            "Seconds with their speeds, and straight lines between them. The link then runs at its "
            "own period, at Design’s for the true speed, and at Design’s for the speed that its "
            "pilots give.",
            topic="simulate",
            matters=_is_on_model,
            control=Control(Group.JOURNEY, 1, when_empty="none", shown=lambda s: s.journey),
            phrase="the journey {}",
            particular={None: "a steady speed"},
            details="It takes the place of the link’s speed; see [a journey](memory.md#a-journey).",
        ),
    )
    neighbours: str = parameter(
        "epsilon",
        Spec(
            OneOf(("epsilon", "filled")),
            "Nameable beams",
            "Which beams a short report can name: the likeliest, which cover all but ε of the "
            "moves, as in the paper; or as many as its bits allow.",
            topic="simulate",
            matters=_has_chain,
            control=Control(
                Group.COMPRESSION,
                1,
                choices={"epsilon": "The likeliest only", "filled": "As many as fit"},
                of_paper=True,
            ),
            particular={
                "epsilon": "the likeliest beams in a short report",
                "filled": "all possible beams in a short report",
            },
        ),
    )
    fallback: str = parameter(
        "random",
        Spec(
            OneOf(("random", "hold")),
            "Fallback beam",
            "After a truncation the transmitter takes a random beam, as in the paper, or the "
            "last one.",
            topic="simulate",
            matters=_has_chain,
            control=Control(
                Group.COMPRESSION,
                2,
                choices={"random": "Random beam", "hold": "Hold last beam"},
                of_paper=True,
            ),
            particular={
                "random": "a random beam on truncation",
                "hold": "the last beam on truncation",
            },
        ),
    )
    trace: str | None = parameter(
        None,
        Spec(
            Word(UPLOAD_ID, "an upload's id"),
            "Recording",
            "An uploaded series H(t), or many drops of it, in place of the model’s channel.",
            details="See [Recordings](recordings.md).",
        ),
    )
    playback: float = parameter(
        1.0,
        Spec(
            Real(SLOWEST_PLAYBACK, FASTEST_PLAYBACK),
            "Playback",
            "How fast the recording is played. 2 is the same path at twice the speed.",
            control=Control(Group.SLIDERS, 2),
            phrase="a playback of {}×",
            legend="playback {}×",
            swept="0.5,1,2,4",
        ),
    )


SPECS: dict[str, Spec] = {each.name: each.metadata["spec"] for each in fields(Parameters)}
