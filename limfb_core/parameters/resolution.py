"""Checks parameters against each other, and builds the channel and the report that they name."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ..channel.antennas import Antennas, Panel
from ..errors import InputError, ParameterError, StorageError, listed
from ..feedback.adaptive import BestRank
from ..feedback.codebook import Codebook
from ..feedback.listed import Listed
from ..feedback.own import OwnScheme, UsersCode
from ..feedback.panels import NR_PANELS, panel_name, panel_of, ports_of
from ..feedback.scheme import Scheme
from .channels import CHANNELS, ChannelKind
from .names import HIGHEST_RANK
from .ranges import AUTO
from .reports import ANY_ANTENNAS, REPORTS, ReportKind, copies_of
from .setting import Setting
from .table import Parameters
from .timing import in_samples

LARGEST_LINK, LARGEST_PREDICTED_LINK = 2**14, 2**12
"""The most users × subbands × Nr × Nt, which bounds the work and the memory of one request."""
LONGEST_CHOICE_MS = 6
"""By the cost model, for one round of reports on one core. It bounds the search of a long list."""

FindReport = Callable[[str], tuple[Codebook | UsersCode, tuple[str, ...]]]
"""Gives what has an upload's id, and the notes made on reading it."""
_OPTIONAL = {name for kind in CHANNELS.values() for name in kind.reads} | {
    name for kind in REPORTS.values() for name in kind.reads
}


def resolve(
    given: Mapping[str, Any], find_report: FindReport, series_rate: float | None = None
) -> Setting:
    """``given`` is from `read_values`. Raises a `ParameterError` that names what would do."""
    p, roundings = in_samples(Parameters(**given), series_rate)
    channel = CHANNELS[p.channel]
    notes: tuple[str, ...] = ()
    if p.codebook in REPORTS:
        report = REPORTS[p.codebook]
    else:
        report, notes, p = _users_own(p, given, find_report)
    p, panel = _with_array(p, given, channel, report)
    p = _with_band(p, given, channel)
    scheme = _scheme(p, panel, report)
    antennas = Antennas(p.nt, p.nr, panel=panel if channel.has_panel else None)
    fading = channel.build(p, antennas)
    _check_size(p, fading.subbands)

    unused, remarks = _unused(p, scheme, report), [*roundings, *notes]
    if isinstance(scheme, Listed):
        if given.get("n", size := scheme.codebook.size) != size:
            remarks.append(f"This codebook has {size} codewords, so n={given['n']} is unused.")
        p = replace(p, n=size)
    idle = [name for name in given if name in unused and given[name] != getattr(Parameters, name)]
    if idle:
        verb = "are" if idle[1:] else "is"
        remarks.append(f"On this link {listed(idle)} {verb} unused.")
    return _affordable(Setting(p, fading, scheme, given, unused, tuple(remarks), series_rate))


def with_report(setting: Setting, **changes: Any) -> Setting:
    """The same link with another built-in report. Raises a `ParameterError` if there is none."""
    p = replace(setting.parameters, **changes)
    report = REPORTS[p.codebook]
    p, panel = _with_array(p, {"nt": p.nt}, CHANNELS[p.channel], report)
    scheme = _scheme(p, panel, report)
    p = replace(p, n=scheme.codebook.size) if isinstance(scheme, Listed) else p
    unused = _unused(p, scheme, report)
    return _affordable(replace(setting, parameters=p, scheme=scheme, unused=unused))


def single_user(setting: Setting) -> Setting:
    """The rival of a shared link: one user with the same report, at its best rank if it has any."""
    alone = setting.alone()
    if setting.parameters.codebook in REPORTS and setting.parameters.nr > 1:
        with contextlib.suppress(ParameterError):  # Such as a size that only rank 1 has.
            return with_report(alone, rank=AUTO).alone()
    return alone


def _unused(p: Parameters, scheme: Scheme, report: ReportKind) -> frozenset[str]:
    unused = _OPTIONAL - {*CHANNELS[p.channel].reads, *report.reads}
    by_subband = scheme.bits and ("pmi" in unused or p.pmi == "subband")
    is_flat = CHANNELS[p.channel].is_flat
    if is_flat and (not by_subband or isinstance(scheme, OwnScheme)):
        unused.add("subbands")
    if scheme.bits is None:
        unused.add("uplink_mbps")
    if isinstance(scheme, Listed):  # A family that fixes its own size still shows it.
        unused.discard("n")
    return frozenset(unused)


def _users_own(
    p: Parameters, given: Mapping[str, object], find_report: FindReport
) -> tuple[ReportKind, tuple[str, ...], Parameters]:
    try:
        own, notes = find_report(p.codebook)
    except (InputError, StorageError) as error:
        raise ParameterError(str(error), "codebook") from None
    if isinstance(own, UsersCode):
        if p.rank == AUTO:
            raise ParameterError("rank must be that of the scheme's precoders, not auto.", "rank")
        build = lambda p, _, rank: OwnScheme(p.nt, rank, own)  # noqa: E731
        return ReportKind("Your scheme", ANY_ANTENNAS, (), lambda nt: nt, build), notes, p
    for name, value in (("nt", own.antennas), ("rank", own.rank)):
        if given.get(name, value) not in (value, AUTO):
            message = f"{name} must be {value} to match this codebook, not {given[name]}."
            raise ParameterError(message, name)
    if own.rank > p.nr:
        message = (
            f"nr must be at least {own.rank} for this codebook's {own.rank} layers, not {p.nr}."
        )
        raise ParameterError(message, "nr", "codebook")
    kind = ReportKind(
        "Your file",
        (own.antennas,),
        ("pmi",),
        lambda _: own.rank,
        lambda p, *_: Listed(own, copies_of(p)),
    )
    return kind, notes, replace(p, nt=own.antennas, rank=own.rank)


def _with_array(
    p: Parameters, given: Mapping[str, object], channel: ChannelKind, report: ReportKind
) -> tuple[Parameters, Panel]:
    """A panel implies ``nt``, where the channel or the report has one."""
    named = panel_of(p.panel) if p.panel and (channel.has_panel or report.has_panel) else None
    if named and "nt" not in given and len(report.antennas) > 1:
        if named not in NR_PANELS.get(ports_of(named), ()):
            every = (panel_name(panel) for panels in NR_PANELS.values() for panel in panels)
            message = f"panel must be {listed(every, 'or', most=20)}, not {p.panel}."
            raise ParameterError(message, "panel")
        p = replace(p, nt=ports_of(named))
    offered = antenna_counts(channel, report)
    if p.nt not in offered:
        raise ParameterError(
            _wrong_count(p, channel, report), "nt" if "nt" in given or not named else "panel"
        )
    panels = NR_PANELS.get(p.nt, ((p.nt // 2, 1),))
    if named and named not in panels:
        message = (
            f"With nt={p.nt}, panel must be {listed(map(panel_name, panels), 'or')}, not {p.panel}."
        )
        raise ParameterError(message, "panel")
    return p, named or panels[0]


def antenna_counts(channel: ChannelKind, report: ReportKind) -> list[int]:
    """Cross-polarised antennas come in pairs."""
    return [count for count in report.antennas if count % 2 == 0 or not channel.has_panel]


def _wrong_count(p: Parameters, channel: ChannelKind, report: ReportKind) -> str:
    offered = antenna_counts(channel, report)
    if p.nt in report.antennas:
        rest = f", or nt to be {listed(offered, 'or')}" if offered else ""
        return (
            f"The antennas of {p.channel} come in pairs, so {p.nt} need the channel rayleigh{rest}."
        )
    if report.antennas is REPORTS["grassmannian"].antennas:
        return f"nt must be one of {', '.join(map(str, offered))}, not '{p.nt}'."
    return f"codebook {p.codebook} needs nt to be {listed(offered, 'or')}, not {p.nt}."


def _with_band(p: Parameters, given: Mapping[str, object], channel: ChannelKind) -> Parameters:
    usual, most = channel.subbands
    if (p.subbands or usual) > most:
        message = f"subbands must be at most {most} on {p.channel}, not {p.subbands}."
        raise ParameterError(message, "subbands")
    return replace(
        p,
        subbands=p.subbands or usual,
        # One report covers the whole band of a wideband channel.
        subchannels=1 if channel.bandwidth_mhz and "subchannels" not in given else p.subchannels,
        bandwidth_mhz=p.bandwidth_mhz or channel.bandwidth_mhz,
        combination=p.combination or (2 if p.nt == 4 else 4),
    )


def highest_rank(p: Parameters, report: ReportKind) -> int:
    return 1 if p.users > 1 else min(report.highest_rank(p.nt), p.nr, HIGHEST_RANK)


def _scheme(p: Parameters, panel: Panel, report: ReportKind) -> Scheme:
    if p.users > p.nt:
        message = f"users must be at most the {p.nt} transmit antennas, not {p.users}."
        raise ParameterError(message, "users")
    highest = highest_rank(p, report)
    if p.rank == AUTO:
        options = tuple(report.build(p, panel, rank) for rank in range(1, highest + 1))
        return BestRank(options) if options[1:] else options[0]
    if int(p.rank) > highest:
        where = (
            "with several users"
            if p.users > 1
            else f"for {report.label} on {Antennas(p.nt, p.nr).label}"
        )
        allowed = listed(range(1, highest + 1), "or")
        raise ParameterError(f"rank must be {allowed} {where}, not {p.rank}.", "rank", "codebook")
    return report.build(p, panel, int(p.rank))


def allows_predictor(setting: Setting) -> bool:
    return setting.parameters.users * setting.channel.entries <= LARGEST_PREDICTED_LINK


def _check_size(p: Parameters, subbands: int) -> None:
    size, predicted = p.users * subbands * p.nr * p.nt, p.taps > 1
    if size > (most := LARGEST_PREDICTED_LINK if predicted else LARGEST_LINK):
        raise ParameterError(
            f"users × subbands × nr × nt must be at most {most}{' with a predictor' * predicted}, "
            f"not {size}; lower one of them.",
            *("taps", "subbands", "users", "nr"),
        )


def _affordable(setting: Setting) -> Setting:
    if (needed := setting.air.report_cost / 1e6) > LONGEST_CHOICE_MS:
        raise ParameterError(
            f"Choosing one round of these reports takes about {needed:.1f} ms, and the limit is "
            f"{LONGEST_CHOICE_MS}; lower n, rank, subbands, nr or users.",
            *("n", "rank", "subbands", "users", "nr"),
        )
    return setting
