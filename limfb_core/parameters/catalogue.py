"""The parts of a link by name: channels, reports, predictors, rate models and numerologies.

A new part is one class and one row here. Its name is then a value of its parameter in every
command, route and page. Each row imports its class only when it is built, so that `limfb --help`
can list the names without loading numba.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, cast

from limfb_core.errors import ParameterError, listed
from limfb_core.link.csi import shapes
from limfb_core.link.csi.shapes import NR_PANELS, Panel
from limfb_core.standards import lte, nr, wifi
from limfb_core.standards.cellular import Numerology
from limfb_core.standards.nr import USUAL_SUBBANDS

if TYPE_CHECKING:
    from limfb_core.link.channel.antennas import Antennas
    from limfb_core.link.channel.base import Channel
    from limfb_core.link.csi.base import CsiReport
    from limfb_core.link.csi.etype2 import EnhancedType2
    from limfb_core.link.csi.indexed import IndexedReport
    from limfb_core.link.phy.rate_models import RateModel
    from limfb_core.link.receiver.estimation import ChannelEstimator

    from .table import Parameters

MOST_SUBBANDS = 500
HIGHEST_RANK = 4
TRACKING = "tracking"
ANY_ANTENNAS = range(2, 33)

Changes = dict[str, Any]
Rivals = list[Changes]


class ChannelKind(NamedTuple):
    """A row of `CHANNELS`, or a recording. ``reads`` names the parameters that only some have.

    ``words`` describes it to users. ``subbands`` holds their default and their largest number, and
    a wideband model has a default ``bandwidth_mhz``, and perhaps a fixed ``delay_spread_ns``.
    Ageing is plotted to ``memory`` wavelengths.
    """

    label: str
    words: str
    build: Callable[["Parameters", "Antennas"], "Channel"]
    reads: tuple[str, ...] = ()
    subbands: tuple[int, int] = (1, MOST_SUBBANDS)
    bandwidth_mhz: float | None = None
    memory: float = 0.8
    delay_spread_ns: float | None = None

    @property
    def has_panel(self) -> bool:
        return "panel" in self.reads

    @property
    def is_flat(self) -> bool:
        return self.subbands[0] == 1

    @property
    def usual_band(self) -> dict[str, Any]:
        """The defaults that depend on the channel. One report covers all of a wideband channel."""
        wide = {"bandwidth_mhz": self.bandwidth_mhz, "subchannels": 1} if self.bandwidth_mhz else {}
        return {"subbands": self.subbands[0], **wide}


class ReportKind(NamedTuple):
    """A row of `REPORTS`. ``reads`` names those of its parameters that not every report has.

    ``build`` takes the panel and the rank, which is at most its ``highest_rank`` on the link's
    transmit ``antennas``. ``rivals`` lists the changes that a search for the cheapest design tries,
    and ``short_name`` tells those apart in a legend. ``with_parts`` gives the changes that turn it
    into a report with a precoder for each part of its period, if its standard has one.

    The format of its ``standard`` adds the other fields of a report. Its ``resolution`` in
    frequency is "index" if ``pmi`` chooses one for the band or one for each subband, "subband" or
    "tone" if it always has a precoder for each of those, "band" if it reports on all of it at
    once, and "any" if it follows the channel. One that ``is_sounded`` has SRS in place of a PMI.
    """

    label: str
    build: Callable[["Parameters", Panel, int], "CsiReport"]
    antennas: Sequence[int] = ANY_ANTENNAS
    reads: tuple[str, ...] = ()
    highest_rank: Callable[["Parameters"], int] = lambda p: p.nt
    rivals: Callable[["Parameters", ChannelKind], Rivals] = lambda *_: [{}]
    standard: str = ""
    resolution: Literal["index", "band", "subband", "tone", "any"] = "index"
    short_name: Callable[["Parameters", ChannelKind], str] = lambda p, _: f"N = {p.n}"
    with_parts: Callable[["Parameters"], Changes] | None = None
    is_sounded: bool = False

    @property
    def has_panel(self) -> bool:
        return "panel" in self.reads

    @property
    def has_parts(self) -> bool:
        """Whether it can have several precoders in time, which need a predictor."""
        return "n4" in self.reads


class PredictorKind(NamedTuple):
    """A row of `PREDICTORS`. ``build`` also takes the pilots' noise variance.

    ``reads`` names its own parameters. One that ``needs_spectra`` works only on a `ChannelModel`,
    and so not on a recording.
    """

    label: str
    build: Callable[["Parameters", float], "ChannelEstimator"]
    reads: tuple[str, ...] = ("pilot_snr_db", "taps")
    needs_spectra: bool = False


class RateModelKind(NamedTuple):
    """A row of `RATE_MODELS`, which builds the model that turns an SINR into goodput.

    ``reads`` names its own parameters, and ``standard`` says whose MCS table it is, if it has one.
    """

    label: str
    build: Callable[["Parameters"], "RateModel"]
    reads: tuple[str, ...] = ()
    standard: str = ""


def _correlated(p: "Parameters", antennas: "Antennas") -> "Antennas":
    return replace(
        antennas,
        transmit_correlation=p.corr_tx,
        receive_correlation=p.corr_rx,
        polarisation=p.corr_pol if antennas.panel else 0.0,
    )


def sampled_subbands(p: "Parameters") -> int:
    """Returns the subbands in which a wideband channel is drawn. Wi-Fi has far more tones."""
    return USUAL_SUBBANDS if (p.subbands or 1) > shapes.NR_SUBBANDS else p.subbands or 1


def _flat(p: "Parameters", antennas: "Antennas") -> "Channel":
    from limfb_core.link.channel.flat import FlatChannel

    rician = 0.0 if p.rician_k_db is None else 10 ** (p.rician_k_db / 10)
    return FlatChannel(_correlated(p, antennas), p.spectrum, rician)


def _clustered(p: "Parameters", antennas: "Antennas") -> "Channel":
    from limfb_core.link.channel.cdl import ClusteredChannel

    spread_by_band = p.delay_spread_ns * (p.bandwidth_mhz or 0) / 1e3
    scattered, one_beam = p.users > 1, p.users == 1 and p.rank == 1
    return ClusteredChannel(
        antennas, p.channel, spread_by_band, scattered, one_beam, subbands=sampled_subbands(p)
    )


def _cdl(label: str, words: str) -> ChannelKind:
    reads, subbands = ("panel", "delay_spread_ns"), (USUAL_SUBBANDS, shapes.NR_SUBBANDS)
    return ChannelKind(label, words, _clustered, reads, subbands, bandwidth_mhz=10.0, memory=3.0)


def _tapped(p: "Parameters", antennas: "Antennas") -> "Channel":
    from limfb_core.link.channel.tdl import TappedChannel

    return TappedChannel(
        _correlated(p, antennas),
        p.spectrum,
        model=p.channel,
        bandwidth_mhz=p.bandwidth_mhz or 0.0,
        subbands=sampled_subbands(p),
    )


def _tdl(label: str, spread_ns: int) -> ChannelKind:
    words = f"3GPP’s test channel, with a delay spread of {spread_ns} ns."
    reads, subbands = (*_GAUSSIAN, "corr_pol", "panel"), (USUAL_SUBBANDS, shapes.NR_SUBBANDS)
    return ChannelKind(label, words, _tapped, reads, subbands, 10.0, delay_spread_ns=spread_ns)


_GAUSSIAN = ("correlation", "corr_tx", "corr_rx", "spectrum")
_FLAT = (*_GAUSSIAN, "rician_k_db")
CHANNELS = {
    "rayleigh": ChannelKind(
        "Rayleigh", "Flat fading on antennas of one polarisation.", _flat, _FLAT
    ),
    "cross-polar": ChannelKind(
        "Cross-polar Rayleigh",
        "Flat fading on cross-polarised antennas.",
        _flat,
        (*_FLAT, "corr_pol", "panel"),
    ),
    "cdl-a": _cdl("CDL-A (clustered)", "No line of sight, and one strong cluster."),
    "cdl-b": _cdl("CDL-B (clustered)", "No line of sight, and widely spread clusters."),
    "cdl-c": _cdl("CDL-C (clustered)", "No line of sight, and a few main clusters."),
    "cdl-d": _cdl("CDL-D (line of sight)", "A direct ray with most of the power."),
    "cdl-e": _cdl("CDL-E (line of sight)", "A direct ray with most of the power, and late echoes."),
    "tdl-a30": _tdl("TDL-A30", 30),
    "tdl-b100": _tdl("TDL-B100", 100),
    "tdl-c300": _tdl("TDL-C300", 300),
}


def has_free_size(codebook: str) -> bool:
    """Says whether the parameter ``n`` sets the size of the codebook with this name."""
    return codebook in REPORTS and "n" in REPORTS[codebook].reads


def sizes_of(family: str, rank: int) -> tuple[int, ...]:
    """Returns the sizes on offer in a family whose size is free."""
    return shapes.RANK_TWO[1] if family == "grassmannian" and rank > 1 else shapes.SIZES


def copies_of(p: "Parameters") -> int:
    """Returns how often an indexed report sends its last field: once, or for each subband."""
    return (p.subbands or 1) if p.pmi == "subband" else 1


def _indexed(p: "Parameters", panel: Panel, rank: int) -> "CsiReport":
    from limfb_core.link.csi.families import built_in
    from limfb_core.link.csi.indexed import IndexedReport

    if p.pmi == nr.BEAM and p.codebook == nr.TYPE_ONE:
        return _cycling(p, panel, rank)
    is_free = has_free_size(p.codebook)
    if is_free and p.n not in sizes_of(p.codebook, rank):
        largest, at = sizes_of(p.codebook, rank)[-1], f" at rank {rank}" if rank > 1 else ""
        raise ParameterError(f"n must be a power of two from 2 to {largest}{at}, not '{p.n}'.", "n")
    # What a family ignores is left out, so that equal codebooks are one object.
    size, seed = p.n if is_free else 0, p.seed if p.codebook == "random" else 0
    used_panel = panel if REPORTS[p.codebook].has_panel else None
    return IndexedReport(built_in(p.codebook, p.nt, size, used_panel, seed, rank), copies_of(p))


def _cycling(p: "Parameters", panel: Panel, rank: int) -> "CsiReport":
    from limfb_core.link.csi.cycling import CyclingReport

    whole = _indexed(replace(p, codebook=nr.TYPE_ONE, pmi="wideband"), panel, rank)
    names_beam = p.codebook == nr.TYPE_ONE
    return CyclingReport(cast("IndexedReport", whole), p.subbands or 1, names_beam, p.seed)


def _sounded(p: "Parameters", panel: Panel, rank: int) -> "CsiReport":
    from limfb_core.link.csi.sounding import SoundedReport, Srs

    is_line = p.nt % 2 or not (p.panel or p.trace or CHANNELS[p.channel].has_panel)
    srs = Srs(10 ** (p.srs_offset_db / 10), None if is_line else panel, p.seed)
    return SoundedReport(p.nt, rank, srs)


def _enhanced(p: "Parameters", panel: Panel, rank: int) -> "EnhancedType2":
    from limfb_core.link.csi.doppler import DopplerType2
    from limfb_core.link.csi.etype2 import EnhancedType2

    subbands = p.subbands or 1
    if p.combination not in (allowed := nr.combinations_for(p.nt, subbands, p.codebook)):
        where = f"on 32 ports with {subbands} subbands" if p.nt == 32 else f"on {p.nt} ports"
        message = f"combination must be {listed(allowed, 'or')} {where}, not {p.combination}."
        raise ParameterError(message, "combination")
    if subbands > shapes.NR_SUBBANDS:
        message = f"subbands must be at most {shapes.NR_SUBBANDS} for {p.codebook}, not {subbands}."
        raise ParameterError(message, "subbands")
    numerology = numerology_of(p)
    counts = numerology.subband_counts(p.bandwidth_mhz) if numerology else []
    is_doubled = subbands not in counts and subbands in nr.two_to_a_subband(counts)
    shape = p.nt, rank, panel, p.combination, subbands
    if p.codebook == nr.TYPE_TWO:
        return EnhancedType2(*shape, two_to_a_subband=is_doubled)
    if p.n4 not in shapes.PARTS:
        raise ParameterError(f"n4 must be {listed(shapes.PARTS, 'or')}, not {p.n4}.", "n4")
    return DopplerType2(*shape, p.n4, two_to_a_subband=is_doubled)


def _most_enhanced(p: "Parameters") -> int:
    """Returns the highest rank of the link's combination, which is the same on every panel."""
    return _enhanced(p, NR_PANELS[p.nt][0], 1).highest_rank


def combinations_of(p: "Parameters") -> tuple[int, ...]:
    """Returns the combinations of enhanced Type II that suit the link's ports, band and rank."""
    rank = p.rank if isinstance(p.rank, int) else 1
    allowed = nr.combinations_for(p.nt, p.subbands or 1, p.codebook, rank)
    if p.codebook not in (nr.TYPE_TWO, nr.DOPPLER):
        return allowed
    return tuple(each for each in allowed if rank <= _most_enhanced(replace(p, combination=each)))


def _givens(p: "Parameters", _: Panel, rank: int) -> "CsiReport":
    from limfb_core.link.csi.wifi import GivensReport

    return GivensReport(p.nt, rank, p.angle_bits, p.subbands or 1)


def _tracking(p: "Parameters", panel: Panel, rank: int) -> "CsiReport":
    from limfb_core.link.csi.tracking import NEVER, TrackingReport

    is_stored = p.nt in shapes.ANTENNAS and rank <= _most_packed(p)
    family = "grassmannian" if is_stored and p.n in sizes_of("grassmannian", rank) else "random"
    ordinary = cast(
        "IndexedReport", _indexed(replace(p, codebook=family, pmi="wideband"), panel, rank)
    )
    restart = p.restart if p.restart is not None or p.report_loss else NEVER
    return TrackingReport(ordinary, p.step, restart)


def _most_packed(p: "Parameters") -> int:
    """Returns the highest rank at which a Grassmannian packing is stored."""
    return 2 if p.nt in shapes.RANK_TWO[0] else 1


def _unquantised(p: "Parameters", _: Panel, rank: int) -> "CsiReport":
    from limfb_core.link.csi.base import IdealReport

    return IdealReport(p.nt, rank)


def _most_selected(p: "Parameters") -> int:
    """Returns the highest rank at which antenna selection's codebook is not too large."""
    ranks = range(1, min(p.nt, HIGHEST_RANK + 1))
    return max(rank for rank in ranks if math.comb(p.nt, rank) <= shapes.LARGEST_CODEBOOK)


def _every_size(p: "Parameters", _: ChannelKind) -> Rivals:
    return [{"n": size} for size in sizes_of(p.codebook, 1)]


def _every_resolution(p: "Parameters", _: ChannelKind) -> Rivals:
    return [{"angle_bits": name} for name in wifi.resolutions_for(p)]


def _every_combination(p: "Parameters", _: ChannelKind) -> Rivals:
    return [{"combination": each} for each in nr.combinations_for(p.nt, codebook=p.codebook)]


def _nr_reports(p: "Parameters", channel: ChannelKind) -> Rivals:
    """Lists all of NR's reports, but for Type I on a flat channel that leaves the panel open."""
    if p.codebook == nr.TYPE_ONE and channel.is_flat and not channel.has_panel:
        return [{"panel": shapes.panel_name(panel)} for panel in NR_PANELS[p.nt]]
    forms = ["wideband"] if channel.is_flat or p.subbands == 1 else ["wideband", "subband"]
    if p.pmi == nr.BEAM:
        forms.append(nr.BEAM)
    return [
        *({"codebook": nr.TYPE_ONE, "pmi": form} for form in forms),
        *({"codebook": nr.TYPE_TWO, "combination": each} for each in nr.combinations_for(p.nt)),
    ]


def _type_one_name(p: "Parameters", channel: ChannelKind) -> str:
    if p.pmi == nr.BEAM:
        return "Type I, beam only"
    return f"N = {p.n}" if channel.is_flat or p.subbands == 1 else f"Type I, {p.pmi} PMI"


def _as_doppler(p: "Parameters") -> Changes:
    combination = nr.DOPPLER_COMBINATIONS[p.combination or 4] if p.codebook == nr.TYPE_TWO else None
    return {"codebook": nr.DOPPLER, "combination": combination}


_SIZED, _PORTS = ("n", "pmi"), tuple(NR_PANELS)
_TYPE_TWO = ReportKind(
    "NR eType II",
    _enhanced,
    _PORTS[1:],
    ("combination", "panel"),
    highest_rank=_most_enhanced,
    rivals=_nr_reports,
    standard=nr.NAME,
    resolution="subband",
    short_name=lambda p, _: f"eType II {p.combination}",
    with_parts=_as_doppler,
)
REPORTS = {
    "grassmannian": ReportKind(
        "Grassmannian",
        _indexed,
        shapes.ANTENNAS,
        _SIZED,
        highest_rank=_most_packed,
        rivals=_every_size,
    ),
    "random": ReportKind("Random", _indexed, ANY_ANTENNAS, _SIZED, rivals=_every_size),
    "dft": ReportKind("DFT", _indexed, ANY_ANTENNAS, _SIZED, lambda _: 1, _every_size),
    "selection": ReportKind("Selection", _indexed, shapes.ANTENNAS, ("pmi",), _most_selected),
    "lte": ReportKind("LTE", _indexed, shapes.LTE_PORTS, ("pmi",), standard=lte.NAME),
    nr.TYPE_ONE: ReportKind(
        "NR Type I",
        _indexed,
        _PORTS,
        ("pmi", "panel"),
        rivals=_nr_reports,
        standard=nr.NAME,
        short_name=_type_one_name,
        with_parts=_as_doppler,
    ),
    nr.TYPE_TWO: _TYPE_TWO,
    nr.DOPPLER: _TYPE_TWO._replace(
        label="Rel-18 Doppler",
        reads=("combination", "panel", "n4"),
        rivals=_every_combination,
        with_parts=None,
    ),
    nr.SRS: ReportKind(
        "SRS",
        _sounded,
        reads=("srs_offset_db", "panel"),
        standard=nr.NAME,
        resolution="any",
        short_name=lambda *_: "SRS",
        is_sounded=True,
    ),
    nr.OPEN_LOOP: ReportKind(
        "Open loop",
        _cycling,
        _PORTS,
        ("panel",),
        standard=nr.NAME,
        resolution="band",
        short_name=lambda *_: "Open loop",
    ),
    wifi.ANGLES: ReportKind(
        "Wi-Fi angles",
        _givens,
        range(2, shapes.MOST_WIFI_ANTENNAS + 1),
        ("angle_bits",),
        rivals=_every_resolution,
        standard=wifi.NAME,
        resolution="tone",
        short_name=lambda p, _: f"{p.angle_bits.replace('-', ' and ')} bits",
    ),
    TRACKING: ReportKind(
        "Tracking",
        _tracking,
        reads=("n", "step", "restart"),
        rivals=lambda p, _: [{"n": size} for size in sorted({4, 16, 64, p.n})],
        resolution="band",
    ),
    "ideal": ReportKind("Unquantised", _unquantised, resolution="any"),
}


def resolution_of(p: "Parameters") -> str:
    """Returns what the link's report has a precoder for: "band", "subband", "tone" or "any"."""
    resolution = REPORTS[p.codebook].resolution if p.codebook in REPORTS else "index"
    if resolution != "index":
        return resolution
    return "subband" if p.pmi == "subband" else "band"


def _wiener(p: "Parameters", noise: float) -> "ChannelEstimator":
    from limfb_core.link.receiver.estimation import WienerEstimator

    return WienerEstimator(noise, p.taps)


def _fitted(p: "Parameters", noise: float) -> "ChannelEstimator":
    from limfb_core.link.receiver.predictors import FittedPredictor

    if p.taps >= p.history:
        message = f"taps must be less than the history of {p.history} pilots, not {p.taps}."
        raise ParameterError(message, "taps", "history")
    return FittedPredictor(noise, p.history, p.taps)


def _perfect(p: "Parameters", noise: float) -> "ChannelEstimator":
    from limfb_core.link.receiver.predictors import PerfectPredictor

    return PerfectPredictor()


def _shannon(_: "Parameters") -> "RateModel":
    from limfb_core.link.phy.rate_models import SHANNON

    return SHANNON


def _adaptation(p: "Parameters") -> "RateModel":
    from limfb_core.link.phy.link_adaptation import adaptation_with

    return adaptation_with(p.mcs, p.receiver_loss_db, p.cqi == "averaged")


def _mcs_table(label: str, standard: str) -> RateModelKind:
    return RateModelKind(label, _adaptation, ("bler_target", "receiver_loss_db", "cqi"), standard)


PREDICTORS = {
    "known": PredictorKind("Wiener predictor", _wiener, needs_spectra=True),
    "fitted": PredictorKind("Fitted to pilots", _fitted, ("pilot_snr_db", "taps", "history")),
    "perfect": PredictorKind("Perfect (the bound)", _perfect, ()),
}
RATE_MODELS = {
    "shannon": RateModelKind("Shannon", _shannon),
    "nr-64qam": _mcs_table("NR 64QAM", nr.NAME),
    "nr-256qam": _mcs_table("NR 256QAM", nr.NAME),
    "lte": _mcs_table("LTE", lte.NAME),
    "wifi": _mcs_table("Wi-Fi 6", wifi.NAME),
}
NUMEROLOGIES = lte.NUMEROLOGIES | nr.NUMEROLOGIES


def numerology_of(p: "Parameters") -> Numerology | None:
    return nr.in_fr2(p.numerology, p.carrier_ghz) or NUMEROLOGIES.get(p.numerology or "")
