"""Turns the values that a user gave into a `Setting`: checks them, and builds the link's parts.

Its functions also derive the links that an answer is compared with: another report, or one user.
"""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from limfb_core.errors import ParameterError, counted, listed
from limfb_core.link import budgets
from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.csi.adaptive import BestRank
from limfb_core.link.csi.base import CsiReport
from limfb_core.link.csi.indexed import IndexedReport
from limfb_core.link.csi.shapes import (
    ANTENNAS,
    NR_PANELS,
    Panel,
    panel_name,
    panel_of,
    ports_of,
)
from limfb_core.link.csi.users_scheme import OwnReport
from limfb_core.link.csi.users_stateful import OwnStatefulReport
from limfb_core.link.receiver.predictors import OwnPredictor
from limfb_core.link.users_code import UsersCode
from limfb_core.standards import nr, wifi

from .band import with_band
from .catalogue import (
    CHANNELS,
    HIGHEST_RANK,
    MOST_SUBBANDS,
    PREDICTORS,
    RATE_MODELS,
    REPORTS,
    ChannelKind,
    PredictorKind,
    ReportKind,
    copies_of,
)
from .defaults import with_defaults, with_report_defaults
from .duplex import check_duplex
from .library import Library, blaming
from .recorded import ChannelSource, recorded_source, recorded_subbands
from .setting import Setting, in_samples, link_of, with_fitting_clock
from .spec import Topics
from .table import AUTO, FASTEST, GAIN, GOODPUT, Parameters
from .usage import ASKED, unused_by, with_warnings

_SHORTEST_JOURNEY = 500  # In ms, which hold a few reports of the speed.
_FEWEST_JOURNEY_SAMPLES = 100


def resolve(
    given: Mapping[str, Any], library: Library | None = None, asked: Topics = ASKED["design"]
) -> Setting:
    """Returns the setting for values from `read_values`, or raises a `ParameterError`.

    The ``library`` holds the uploads that they name, and ``asked`` the topics of the question.
    """
    uploads = library or Library()

    def built(values: Mapping[str, Any]) -> Setting:
        if "trace" in values:
            source = recorded_source(values, uploads, is_simulated="simulate" in asked)
        else:
            source = ChannelSource(CHANNELS[values.get("channel", Parameters.channel)], values)
        setting = _affordable(_built(source, values, uploads))
        if "simulate" in asked:
            _check_journey(setting)
        return setting

    return with_warnings(built(given), asked, built)


def with_report(setting: Setting, **changes: Any) -> Setting:
    """Returns the setting with another built-in report, or raises a `ParameterError`."""
    p, channel = replace(setting.parameters, **changes), setting.channel_kind
    p, kind = with_report_defaults(p, channel, {**setting.given, **changes}), REPORTS[p.codebook]
    if setting.recording:
        p = replace(
            p, subbands=recorded_subbands(p, setting.given, setting.recording) or p.subbands
        )
    p, panel = _with_array(p, {"nt": p.nt}, channel, kind)
    report = _report(p, panel, kind)
    p = replace(p, n=report.codebook.size) if isinstance(report, IndexedReport) else p
    rebuilt = _with_band(setting.rebuilt(p, setting.link.channel, report))
    unused = unused_by(p, rebuilt.link, channel, kind, setting.predictor_kind)
    return _affordable(replace(rebuilt, report_kind=kind, unused=unused))


def alone(setting: Setting) -> Setting:
    """Returns the same link for a single user, who stands at broadside."""
    p = replace(setting.parameters, users=1)
    channel = setting.channel_kind.build(p, setting.link.channel.antennas)
    return _with_band(setting.rebuilt(p, channel, setting.link.report))


def single_user(setting: Setting) -> Setting:
    """Returns the baseline for an MU-MIMO link: one user with the same report and ``rank=auto``."""
    p = setting.parameters
    if p.codebook in REPORTS:
        angles = wifi.FOR_ONE_USER.get(p.angle_bits, p.angle_bits)
        with contextlib.suppress(ParameterError):  # Some sizes exist only at rank 1.
            return alone(with_report(alone(setting), rank=AUTO, angle_bits=angles))
    return alone(setting)


def highest_rank(p: Parameters, report: ReportKind) -> int:
    return 1 if p.users > 1 else min(report.highest_rank(p), p.nr, HIGHEST_RANK)


def rank_limiter(p: Parameters, report: ReportKind) -> str:
    """Names the report, with whatever of it decides its highest rank."""
    if "combination" not in report.reads or report.highest_rank(p) == HIGHEST_RANK:
        return report.label
    return f"{report.label} combination {p.combination} in {counted(p.subbands or 1, 'subband')}"


def antenna_counts(channel: ChannelKind, report: ReportKind) -> list[int]:
    """Returns each Nt that the report allows, less odd ones on a cross-polarised channel."""
    return [count for count in report.antennas if count % 2 == 0 or not channel.has_panel]


def allows_predictor(setting: Setting) -> bool:
    """Says whether the link's predictor could be given more than one pilot."""
    link, needs_spectra = setting.link, setting.predictor_kind.needs_spectra
    is_small = link.users * link.channel.entries <= budgets.LARGEST_PREDICTED_LINK
    return is_small and (link.channel.knows_spectra or not needs_spectra)


def _built(source: ChannelSource, given: Mapping[str, Any], library: Library) -> Setting:
    """Builds the link on this channel. The setting keeps what was ``given``, as it was given.

    The source's ``values`` are those too, with any that a recording decides, such as its antennas.
    """
    channel_kind, values, rate = source.kind, source.values, source.sample_rate
    p, notes = with_fitting_clock(with_defaults(values, channel_kind, rate), values)
    check_duplex(p)
    p, roundings = in_samples(p, rate)
    notes += roundings
    p = _with_aim(p, values)
    with _blamed_on_recording(values):
        if p.codebook in REPORTS:
            report_kind = REPORTS[p.codebook]
        else:
            report_kind, about_file, p = _users_report(p, values, library)
            notes += about_file
        p, panel = _with_array(p, values, channel_kind, report_kind)
    most = MOST_SUBBANDS if report_kind.resolution == "tone" else channel_kind.subbands[1]
    if (p.subbands or 1) > most:
        message = f"subbands must be at most {most} on {p.channel}, not {p.subbands}."
        raise ParameterError(message, "subbands")
    p = replace(p, combination=p.combination or nr.usual_combination(p.nt, p.codebook))
    report = _report(p, panel, report_kind)
    if isinstance(report, IndexedReport):
        if given.get("n", size := report.codebook.size) != size:
            notes.append(f"This codebook has {size} codewords, so n={given['n']} is unused.")
        p = replace(p, n=size)
    antennas = Antennas(p.nt, p.nr, panel=panel if channel_kind.has_panel else None)
    predictor_kind = PREDICTORS.get(p.predictor) or _users_predictor(p, library)
    channel = channel_kind.build(p, antennas)
    link = with_band(link_of(p, channel, report, predictor_kind, rate), p, channel_kind)
    unused = unused_by(p, link, channel_kind, report_kind, predictor_kind)
    return Setting(
        p,
        link,
        channel_kind,
        report_kind,
        predictor_kind,
        unused,
        given,
        rate,
        (*notes, *source.notes),
    )


@contextlib.contextmanager
def _blamed_on_recording(values: Mapping[str, Any]) -> Iterator[None]:
    """Rewords a refusal of the transmit antennas, if those are a recording's and not the user's."""
    try:
        yield
    except ParameterError as error:
        if "trace" not in values or error.names not in (("nt",), ("panel",)):
            raise
        message = (
            f"The series has {values['nt']} live transmit antennas, which does not fit: {error} "
            "The codebooks dft and random take any number."
        )
        raise ParameterError(message, "codebook", "trace") from None


def _with_band(setting: Setting) -> Setting:
    """Divides the channel's band anew into subbands, as a changed report or channel needs."""
    return replace(setting, link=with_band(setting.link, setting.parameters, setting.channel_kind))


def _with_aim(p: Parameters, given: Mapping[str, Any]) -> Parameters:
    """Settles what Design aims at, and drops the targets of the other aim."""
    wants_gain = given.keys() & {"gain", "gain_bps_hz", "throughput_bps_hz"}
    by_default = p.target_mbps or (RATE_MODELS[p.mcs].standard and not wants_gain)
    if p.aim == GOODPUT or (p.aim is None and by_default):
        return replace(p, aim=GOODPUT, gain_bps_hz=None, throughput_bps_hz=None)
    return replace(p, aim=GAIN, target_mbps=None)


def _users_report(
    p: Parameters, given: Mapping[str, object], library: Library
) -> tuple[ReportKind, tuple[str, ...], Parameters]:
    """Returns the kind of an upload or a user's scheme, its notes, and ``p`` with its sizes."""
    with blaming("codebook"):
        found = library.report(p.codebook)
    if isinstance(found, UsersCode):
        if p.rank == AUTO:
            raise ParameterError("rank must be that of the scheme's precoders, not auto.", "rank")
        if found.settling and p.trigger_bps_hz is not None:
            message = "A scheme with state cannot have a trigger, as it takes each report as sent."
            raise ParameterError(message, "trigger_bps_hz")
        report = OwnStatefulReport if found.settling else OwnReport
        return ReportKind("Your scheme", lambda p, _, rank: report(p.nt, rank, found)), (), p
    codebook = found.content
    for name, value in (("nt", codebook.antennas), ("rank", codebook.rank)):
        if given.get(name, value) not in (value, AUTO):
            message = f"{name} must be {value} to match this codebook, not {given[name]}."
            raise ParameterError(message, name)
    if (layers := codebook.rank) > p.nr:
        message = f"nr must be at least {layers} for this codebook's {layers} layers, not {p.nr}."
        raise ParameterError(message, "nr", "codebook")
    kind = ReportKind(
        f"“{found.name}”",
        lambda p, *_: IndexedReport(codebook, copies_of(p)),
        (codebook.antennas,),
        ("pmi",),
        lambda _: layers,
    )
    return kind, found.notes, replace(p, nt=codebook.antennas, rank=layers)


def _users_predictor(p: Parameters, library: Library) -> PredictorKind:
    with blaming("predictor"):
        code = library.predictor(p.predictor)
    return PredictorKind(
        "Your own",
        lambda p, noise: OwnPredictor(noise, p.history, code=code),
        ("pilot_snr_db", "history"),
    )


def _with_array(
    p: Parameters, given: Mapping[str, object], channel: ChannelKind, report: ReportKind
) -> tuple[Parameters, Panel]:
    """Returns the checked parameters and the panel. A panel, where one is used, implies ``nt``."""
    named = panel_of(p.panel) if p.panel and (channel.has_panel or report.has_panel) else None
    if named and "nt" not in given and len(report.antennas) > 1:
        if named not in NR_PANELS.get(ports_of(named), ()):
            every = (panel_name(panel) for panels in NR_PANELS.values() for panel in panels)
            message = f"panel must be {listed(every, 'or', most=20)}, not {p.panel}."
            raise ParameterError(message, "panel")
        p = replace(p, nt=ports_of(named))
    offered = antenna_counts(channel, report)
    if p.nt not in offered:
        blamed = "nt" if "nt" in given or not named else "panel"
        raise ParameterError(_wrong_count(p, channel, report), blamed)
    panels = NR_PANELS.get(p.nt, ((p.nt // 2, 1),))
    if named and named not in panels:
        allowed = listed(map(panel_name, panels), "or")
        raise ParameterError(f"With nt={p.nt}, panel must be {allowed}, not {p.panel}.", "panel")
    return p, named or panels[0]


def _wrong_count(p: Parameters, channel: ChannelKind, report: ReportKind) -> str:
    offered = antenna_counts(channel, report)
    if p.nt in report.antennas:
        rest = f", or nt to be {listed(offered, 'or')}" if offered else ""
        return (
            f"The antennas of {p.channel} come in pairs, so {p.nt} need the channel rayleigh{rest}."
        )
    if report.antennas is ANTENNAS:
        return f"nt must be one of {', '.join(map(str, offered))}, not '{p.nt}'."
    return f"codebook {p.codebook} needs nt to be {listed(offered, 'or')}, not {p.nt}."


def _report(p: Parameters, panel: Panel, report: ReportKind) -> CsiReport:
    """Builds the report. With ``rank=auto`` it chooses among the allowed ranks each time."""
    if p.users > p.nt:
        message = f"users must be at most the {p.nt} transmit antennas, not {p.users}."
        raise ParameterError(message, "users")
    if p.pmi == nr.BEAM and "pmi" in report.reads and p.codebook != nr.TYPE_ONE:
        message = f"pmi can be {nr.BEAM} only for {nr.TYPE_ONE}, as no other report has an i1."
        raise ParameterError(message, "pmi", "codebook")
    highest = highest_rank(p, report)
    if p.rank == AUTO:
        options = tuple(report.build(p, panel, rank) for rank in range(1, highest + 1))
        rate_model = RATE_MODELS[p.mcs].build(p)
        return BestRank(p.nt, highest, options, rate_model) if options[1:] else options[0]
    if int(p.rank) > highest:
        array = Antennas(p.nt, p.nr).label
        where = "with several users" if p.users > 1 else f"for {rank_limiter(p, report)} on {array}"
        allowed = listed(range(1, highest + 1), "or")
        raise ParameterError(f"rank must be {allowed} {where}, not {p.rank}.", "rank", "codebook")
    return report.build(p, panel, int(p.rank))


def _check_journey(setting: Setting) -> None:
    if (journey := setting.journey) is None:
        return
    if setting.link.remembers:
        raise ParameterError(
            "A journey adapts the period of ordinary reports, so it cannot have a trigger, a "
            "tracker or a scheme with state.",
            "journey",
        )
    if max(journey.dopplers) > FASTEST:
        raise ParameterError(
            f"This journey's speed must stay under {FASTEST * setting.kmh_per_doppler:.3g} km/h at "
            "this sample rate. A higher rate_hz allows more.",
            "journey",
        )
    shortest = max(_SHORTEST_JOURNEY / setting.milliseconds(1), _FEWEST_JOURNEY_SAMPLES)
    if journey.length < shortest:
        least = setting.milliseconds(shortest) / 1e3
        raise ParameterError(f"A journey must last at least {least:.3g} s here.", "journey")


def _affordable(setting: Setting) -> Setting:
    """Refuses a link that would take too much work or memory. A recording has limits of its own."""
    link, predicts = setting.link, setting.link.receiver.history > 1
    if not link.channel.is_endless:
        return setting
    if (size := link.users * link.channel.entries) > (most := budgets.largest_size(link)):
        limit = f"{most} with a predictor" if predicts else most
        raise ParameterError(
            f"users × subbands × nr × nt must be at most {limit}, not {size}; lower one of them.",
            *("taps", "predictor", "subbands", "users", "nr"),
        )
    if predicts and not allows_predictor(setting):
        message = "This predictor needs Doppler spectra, which this channel lacks; set taps=1."
        raise ParameterError(message, "taps")
    if (needed := budgets.round_cost(link)) > budgets.LONGEST_CHOICE:
        raise ParameterError(
            f"Choosing one round of these reports takes about {needed / 1e6:.1f} ms, and the limit "
            f"is {budgets.LONGEST_CHOICE / 1e6:g}; lower n, rank, subbands, nr or users.",
            *("n", "rank", "subbands", "users", "nr"),
        )
    if link.remembers and (needed := budgets.least_run_cost(link)) > budgets.LONGEST_SIMULATION:
        remedy = "lower n, rank, subbands, nr or users"
        if "step" in setting.given.keys() - setting.unused:
            remedy = "raise step, set a restart, or lower n"
        elif "step" not in setting.unused:
            remedy = f"give step and restart, so that they need no tuning, or {remedy}"
        raise ParameterError(
            f"The smallest run of this link with memory takes about {needed / 1e9:.0f} s of one "
            f"core, and the limit is {budgets.LONGEST_SIMULATION / 1e9:.0f}; {remedy}.",
            *("step", "restart", "trigger_bps_hz", "n", "rank", "subbands", "users", "nr"),
        )
    return setting
