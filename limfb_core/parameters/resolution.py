"""Resolves a question into its `Link`: checks parameters against each other, and builds the parts.

This happens once for each question. Nothing downstream comes back here for a name or an upload.
"""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from limfb_core.errors import InputError, ParameterError, StorageError, listed
from limfb_core.link import budgets
from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.channel.base import ChannelModel
from limfb_core.link.channel.recording import Recording, Timeline
from limfb_core.link.csi.adaptive import BestRank
from limfb_core.link.csi.base import CsiReport
from limfb_core.link.csi.indexed import IndexedReport
from limfb_core.link.csi.shapes import (
    NR_PANELS,
    Panel,
    panel_name,
    panel_of,
    ports_of,
    resolutions_for,
)
from limfb_core.link.csi.users_scheme import OwnReport
from limfb_core.link.receiver.predictors import OwnPredictor
from limfb_core.link.users_code import UsersCode

from .band import with_band
from .catalogue import (
    CHANNELS,
    HIGHEST_RANK,
    MOST_SUBBANDS,
    PREDICTORS,
    RATE_MODELS,
    REPORTS,
    USUAL_SUBBANDS,
    ChannelKind,
    PredictorKind,
    ReportKind,
    copies_of,
)
from .library import Library
from .setting import Setting, in_samples, link_of, stamped_rate, with_fitting_clock
from .standards import with_defaults, with_report_defaults
from .table import AUTO, DELAY, GAIN, GOODPUT, INTERVAL, Parameters
from .usage import ASKED, Topics, unused_by, with_warnings
from .values import number_text


def resolve(
    given: Mapping[str, Any], library: Library | None = None, asked: Topics = ASKED["design"]
) -> Setting:
    """Returns the setting for values from `read_values`, or raises a `ParameterError`.

    The ``library`` holds the uploads that they name, and ``asked`` the topics of the question.
    """
    library = library or Library()
    if "trace" in given:
        setting = _on_recording(given, library, is_simulated="simulate" in asked)
    else:
        setting = _on_model(given, library)
    return with_warnings(_affordable(setting), asked)


def with_report(setting: Setting, **changes: Any) -> Setting:
    """Returns the setting with another built-in report, or raises a `ParameterError`."""
    p, channel = replace(setting.parameters, **changes), setting.link.channel
    p, kind = with_report_defaults(p, {**setting.given, **changes}), REPORTS[p.codebook]
    if isinstance(channel, Recording):
        p = replace(
            p, subbands=_recorded_subbands(p.codebook, setting.given, channel) or p.subbands
        )
    p, panel = _with_array(p, {"nt": p.nt}, CHANNELS[p.channel], kind)
    report = _report(p, panel, kind)
    p = replace(p, n=report.codebook.size) if isinstance(report, IndexedReport) else p
    unused = unused_by(p, report, kind, setting.predictor_kind)
    rebuilt = replace(setting.rebuilt(p, channel, report), report_kind=kind, unused=unused)
    return _affordable(_with_band(rebuilt))


def alone(setting: Setting) -> Setting:
    """Returns the same link for a single user, who stands at broadside."""
    p, channel = replace(setting.parameters, users=1), setting.link.channel
    if isinstance(channel, Recording):
        channel = replace(channel, timeline=Timeline.of(channel.facts, 1), users=1)
    else:
        channel = CHANNELS[p.channel].build(p, channel.antennas)
    return _with_band(setting.rebuilt(p, channel, setting.link.report))


def single_user(setting: Setting) -> Setting:
    """Returns the baseline for an MU-MIMO link: one user with the same report and ``rank=auto``."""
    p = setting.parameters
    if p.codebook in REPORTS:
        # Wi-Fi gives one user coarser angles than it gives several.
        coarser = dict(zip(resolutions_for(2), resolutions_for(1), strict=True))
        own = {"rank": AUTO, "angle_bits": coarser.get(p.angle_bits, p.angle_bits)}
        with contextlib.suppress(ParameterError):  # Some sizes exist only at rank 1.
            return alone(with_report(alone(setting), **own))
    return alone(setting)


def highest_rank(p: Parameters, report: ReportKind) -> int:
    return 1 if p.users > 1 else min(report.highest_rank(p.nt), p.nr, HIGHEST_RANK)


def antenna_counts(channel: ChannelKind, report: ReportKind) -> list[int]:
    """Returns each Nt that the report allows, less odd ones on a cross-polarised channel."""
    return [count for count in report.antennas if count % 2 == 0 or not channel.has_panel]


def allows_predictor(setting: Setting) -> bool:
    """Says whether the link's predictor could be given more than one pilot."""
    link, needs_spectra = setting.link, setting.predictor_kind.needs_spectra
    is_small = link.users * link.channel.entries <= budgets.LARGEST_PREDICTED_LINK
    return is_small and (isinstance(link.channel, ChannelModel) or not needs_spectra)


def _on_model(given: Mapping[str, Any], library: Library, rate: float | None = None) -> Setting:
    """Returns the setting on a model channel. Any ``rate`` replaces ``rate_hz`` to round times."""
    channel = CHANNELS[given.get("channel", Parameters.channel)]
    p, notes = with_fitting_clock(with_defaults(given, rate), given)
    p, rounded = in_samples(p, rate)
    notes += rounded
    p = _with_aim(p, given)
    if p.codebook in REPORTS:
        kind = REPORTS[p.codebook]
    else:
        kind, about_file, p = _users_own(p, given, library)
        notes += about_file
    p, panel = _with_array(p, given, channel, kind)
    if (p.subbands or 1) > (most := MOST_SUBBANDS if p.codebook == "wifi" else channel.subbands[1]):
        message = f"subbands must be at most {most} on {p.channel}, not {p.subbands}."
        raise ParameterError(message, "subbands")
    usual_combination = 2 if p.nt == 4 else 4 + (p.codebook == "nr-doppler")  # They are alike.
    p = replace(p, combination=p.combination or usual_combination)
    report = _report(p, panel, kind)
    if isinstance(report, IndexedReport):
        if given.get("n", size := report.codebook.size) != size:
            notes.append(f"This codebook has {size} codewords, so n={given['n']} is unused.")
        p = replace(p, n=size)
    antennas = Antennas(p.nt, p.nr, panel=panel if channel.has_panel else None)
    predictor = PREDICTORS.get(p.predictor) or _users_predictor(p, library)
    link = with_band(link_of(p, channel.build(p, antennas), report, predictor, rate), p)
    unused = unused_by(p, report, kind, predictor)
    return Setting(p, link, kind, predictor, given, unused, notes=tuple(notes))


def _with_band(setting: Setting) -> Setting:
    return replace(setting, link=with_band(setting.link, setting.parameters))


def _with_aim(p: Parameters, given: Mapping[str, Any]) -> Parameters:
    """Settles what Design aims at, and drops the targets of the other aim."""
    wants_gain = given.keys() & {"gain", "gain_bps_hz", "throughput_bps_hz"}
    by_default = p.target_mbps or (RATE_MODELS[p.mcs].standard and not wants_gain)
    if p.aim == GOODPUT or (p.aim is None and by_default):
        return replace(p, aim=GOODPUT, gain_bps_hz=None, throughput_bps_hz=None)
    return replace(p, aim=GAIN, target_mbps=None)


def _on_recording(given: Mapping[str, Any], library: Library, *, is_simulated: bool) -> Setting:
    """Returns the setting on a recording, whose antennas, band and clock the report must fit.

    The user's antennas stay in ``given``, for when the link returns to the model's channel.
    """
    id, users = given["trace"], given.get("users", 1)
    with _blaming("trace"):
        facts = library.series_facts(id)
    antennas, notes = facts.antennas.transmit, list(facts.notes)
    with_padding = len(facts.padding.transmit)
    if library.is_lent(id) and given.get("nt", antennas) not in (antennas, with_padding):
        message = f"The series has {antennas} transmit antennas, but nt is {given['nt']}."
        raise ParameterError(message, "nt")
    if users > (most := max(facts.users, facts.drops)):
        raise ParameterError(
            f"users must be at most {most} on this series, as each needs a user or a drop of its "
            "own. Read the file with a drop axis, or with user=all in axes.",
            "users",
        )
    if users > facts.users:
        notes.insert(0, f"The {users} users of each round are taken from different drops.")
    if "rate_hz" in given and facts.stamped_rate:
        stamped = f"Its time stamps give a sample rate of {number_text(facts.stamped_rate, 4)} Hz"
        verdict = (
            "in place of yours"
            if stamped_rate(facts, given)
            else "which is unlikely, so yours is used"
        )
        notes.insert(0, f"{stamped}, {verdict}.")

    recording = Recording(
        facts.antennas,
        id,
        facts,
        lambda: library.channels(id),
        Timeline.of(facts, users),
        users,
        fits_chain=is_simulated and users == 1,
        subbands=facts.subcarriers,
    )
    if not recording.timeline.present.any():
        raise ParameterError(f"No sample of the series has all {users} users at once.", "users")
    own = {name: given[name] for name in given.keys() - {"channel", "corr_pol", "delay_spread_ns"}}
    own |= {"nt": antennas, "nr": facts.antennas.receive}
    if "panel" in given and ports_of(panel_of(given["panel"])) != antennas:
        del own["panel"]
    # A simulation of one series measures what it can at any timing, and so keeps the paper's.
    if not (is_simulated and facts.tracks == 1):
        own |= _timing_that_fits(recording, given, notes)
    if subbands := _recorded_subbands(given.get("codebook"), given, recording):
        own["subbands"] = subbands
        if given.get("subbands", 0) > subbands:
            notes.append(
                f"The series has only {subbands} subcarriers, so it gets that many subbands."
            )
    try:
        fitted = _on_model(own, library, rate := stamped_rate(facts, given))
    except ParameterError as error:
        if error.names not in (("nt",), ("panel",)):
            raise
        message = f"The series has {antennas} live transmit antennas, which does not fit: {error}"
        message += " The codebooks dft and random take any number."
        raise ParameterError(message, "codebook", "trace") from None
    p, report = fitted.parameters, fitted.link.report
    link = with_band(link_of(p, recording, report, fitted.predictor_kind, rate), p)
    return replace(fitted, link=link, given=given, notes=(*fitted.notes, *notes))


def _timing_that_fits(
    recording: Recording, given: Mapping[str, Any], notes: list[str]
) -> dict[str, int]:
    """Returns defaults for K and D, with a note, if the recording is too short for the paper's."""
    if recording.longest_age >= Parameters.k + Parameters.d or "numerology" in given:
        return {}
    step = max(int(recording.longest_age) // 16, 1)
    usual = {INTERVAL: step, DELAY: step // 2}
    found = {names[0]: count for names, count in usual.items() if not given.keys() & set(names)}
    if found:
        stated = listed(f"{name.upper()} = {count}" for name, count in found.items())
        notes.append(f"The recording is too short for the paper’s timing, so by default {stated}.")
    return found


def _recorded_subbands(codebook: str | None, given: Mapping[str, Any], recording: Recording) -> int:
    """Returns a report's subbands on a wideband recording, or 0 on a flat one."""
    usual = MOST_SUBBANDS if codebook == "wifi" else USUAL_SUBBANDS  # Wi-Fi reports every tone.
    return int(min(given.get("subbands", usual), recording.subbands) * (recording.subbands > 1))


@contextlib.contextmanager
def _blaming(name: str) -> Iterator[None]:
    """Makes an upload that cannot be opened the fault of the parameter that names it."""
    try:
        yield
    except (InputError, StorageError) as error:
        raise ParameterError(str(error), name) from None


def _users_own(
    p: Parameters, given: Mapping[str, object], library: Library
) -> tuple[ReportKind, tuple[str, ...], Parameters]:
    """Returns the kind of an upload or a user's scheme, its notes, and ``p`` with its sizes."""
    with _blaming("codebook"):
        found = library.report(p.codebook)
    if isinstance(found, UsersCode):
        if p.rank == AUTO:
            raise ParameterError("rank must be that of the scheme's precoders, not auto.", "rank")
        return ReportKind("Your scheme", lambda p, _, rank: OwnReport(p.nt, rank, found)), (), p
    own = found.content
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
        f"“{found.name}”",
        lambda p, *_: IndexedReport(own, copies_of(p)),
        (own.antennas,),
        ("pmi",),
        lambda _: own.rank,
    )
    return kind, found.notes, replace(p, nt=own.antennas, rank=own.rank)


def _users_predictor(p: Parameters, library: Library) -> PredictorKind:
    with _blaming("predictor"):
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
    if report.antennas is REPORTS["grassmannian"].antennas:
        return f"nt must be one of {', '.join(map(str, offered))}, not '{p.nt}'."
    return f"codebook {p.codebook} needs nt to be {listed(offered, 'or')}, not {p.nt}."


def _report(p: Parameters, panel: Panel, report: ReportKind) -> CsiReport:
    """Builds the report. With ``rank=auto`` it chooses among the allowed ranks each time."""
    if p.users > p.nt:
        message = f"users must be at most the {p.nt} transmit antennas, not {p.users}."
        raise ParameterError(message, "users")
    highest = highest_rank(p, report)
    if p.rank == AUTO:
        options = tuple(report.build(p, panel, rank) for rank in range(1, highest + 1))
        rate_model = RATE_MODELS[p.mcs].build(p)
        return BestRank(p.nt, highest, options, rate_model) if options[1:] else options[0]
    if int(p.rank) > highest:
        array = Antennas(p.nt, p.nr).label
        where = "with several users" if p.users > 1 else f"for {report.label} on {array}"
        allowed = listed(range(1, highest + 1), "or")
        raise ParameterError(f"rank must be {allowed} {where}, not {p.rank}.", "rank", "codebook")
    return report.build(p, panel, int(p.rank))


def _affordable(setting: Setting) -> Setting:
    """Refuses a link that would take too much work or memory. A recording has limits of its own."""
    link, predicts = setting.link, setting.link.receiver.history > 1
    if setting.recording:
        return setting
    if (size := link.users * link.channel.entries) > (most := budgets.largest_size(link)):
        raise ParameterError(
            f"users × subbands × nr × nt must be at most {most}{' with a predictor' * predicts}, "
            f"not {size}; lower one of them.",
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
    return setting
