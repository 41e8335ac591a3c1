"""The warnings that tell a user when a figure should not be taken at face value."""

import math
from collections.abc import Iterator

import numpy as np

from limfb_core.errors import Caution, counted, listed, share
from limfb_core.link import budgets
from limfb_core.link.channel.cdl import ClusteredChannel
from limfb_core.link.channel.recording import Recording
from limfb_core.link.channel.spectra import FIRST_NULL
from limfb_core.link.csi.adaptive import BestRank
from limfb_core.link.csi.tracking import NEVER, TrackingReport
from limfb_core.link.csi.users_scheme import OwnReport
from limfb_core.numerics.arrays import white_noise
from limfb_core.numerics.uncertainty import NO_GAIN, summarise
from limfb_core.parameters import band
from limfb_core.parameters.catalogue import HIGHEST_RANK, RATE_MODELS, numerology_of, resolution_of
from limfb_core.parameters.defaults import allowed_subbands
from limfb_core.parameters.resolution import rank_limiter
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import AUTO, GOODPUT, NO_LIMIT
from limfb_core.standards import STANDARDS, nr, wifi
from limfb_core.standards.frames import USUAL_PATTERN

from . import delivery, recording_limits, uplink
from .model import Model, why_no_chain

_FAR_APART = 0.1  # The chain's error, in normalised gain, that earns a warning.
_REBOUND = 0.005  # The least difference in normalised gain that counts as a rebound.
_WORTH_LITTLE = 0.02  # Feedback that adds less than this share of the throughput hardly matters.
_TOO_FAST = 0.02  # f_D·T at which the source rate of N = 128 has visibly left its straight line.
_EDGE = 0.03  # Sampling error in the tail of the worst row, as a share of that tail.
_PROBED_DROPS = 16

KNOWN_SINR = (
    "With several users, the transmitter is taken to know each one’s SINR under the joint "
    "precoder, as it was at the time of the report."
)
SOUNDED_AT_ONCE = (
    "All antennas and the whole band are sounded at once, with perfect calibration. Hopping and "
    "antenna switching make real SRS older."
)
STILL_ANGLES = "A CDL channel’s angles never move, which flatters an old beam."


def about_link(model: Model) -> Iterator[Caution]:
    """Yields the warnings about this link that every page and command shows."""
    setting, p = model.setting, model.setting.parameters
    if reason := recording_limits.why_no_figure(setting):
        yield Caution("beyond-recording", reason)
    scale, moves = model.ageing.levels.scale[0], bool(setting.link.timing.doppler)
    change = model.chain.markov.change_probability if model.chain else math.nan
    if setting.link.adaptation:
        yield from about_bler(setting, delivery.goodput(model, p.k).block_error_rate[0])
    yield from about_setting(setting)
    yield from about_period(setting)
    yield from _about_kept_rank(model)
    yield from _about_memory(model)
    if model.running_link.report.is_blind:
        yield Caution(
            "open-loop",
            "No precoder is reported, so there is no gain from feedback to keep, and the "
            "normalised gains are undefined. Only the CQI ages.",
        )
        return
    if not scale > NO_GAIN or (moves and not change):
        yield Caution(
            "one-beam",
            "One beam is practically always the best, so feedback gains nothing that can be "
            "measured, and the figures that are relative to its gain or its changes are undefined.",
        )
        return
    if not moves:
        still = (
            "The channel stands still, so a report never goes stale and no interval is too long."
        )
        undefined = " What divides by the source rate is undefined."
        yield Caution("standing-still", still + undefined if setting.asks_about_paper else still)
    gain = summarise(model.ageing.gain(p.k, p.d))
    if gain.value < -max(3 * gain.error, _REBOUND):
        cause = "by now the channel has turned against the reported beam"
        if setting.link.receiver.noise:
            cause = "noisy pilots pick beams that this channel seldom favours"
        yield Caution(
            "negative-gain",
            f"The gain is negative: {cause}, so these reports do worse than a beam chosen from the "
            "channel’s long-term shape.",
        )
    if setting.airtime_ms and not setting.net_share(p.k):
        yield Caution(
            "no-time-for-data",
            f"One round of reports takes {setting.airtime_ms:.3g} ms, which is the whole interval, "
            "so no time is left for data.",
        )
    if setting.pilot_overhead(p.k) == 1:
        yield Caution(
            "no-room-for-data",
            "CSI-RS this frequent take the whole downlink, so no Mbit/s are left for data.",
        )
    instant = model.ageing.levels.zero_delay[0]
    if scale < _WORTH_LITTLE * instant and not setting.link.adaptation:  # A CQI would still age.
        yield Caution(
            "little-gain",
            f"Even instant feedback adds only {scale:.2g} b/s/Hz here, to a throughput of "
            f"{instant - scale:.3g}, so the report period hardly matters.",
        )
    if setting.asks_about_paper:
        yield from about_chain(model)


def about_chain(model: Model) -> Iterator[Caution]:
    """Yields the warnings that only concern someone who reads the paper's figures."""
    if not model.chain:
        return
    change = model.chain.markov.change_probability
    if model.setting.parameters.fdt > _TOO_FAST or change > 0.25:
        yield Caution(
            "too-fast",
            "The channel moves too fast for this sample rate: the best beam differs in "
            f"{change:.0%} of successive samples and more changes go unseen between them, "
            "so the source rate and the feedback outage understate its motion.",
        )


def _about_kept_rank(model: Model) -> Iterator[Caution]:
    report = model.running_link.report
    if model.link.keeps_one_rank:
        cause = "A tracker" if report.remembers else "An averaged CQI"
        kept = report.offered[0] if isinstance(report, BestRank) else report
        yield Caution(
            "one-rank",
            f"{cause} suits only one rank, so the link keeps the one that delivers most: here rank "
            f"{kept.rank}.",
        )


def _about_memory(model: Model) -> Iterator[Caution]:
    link = model.link
    if (
        link.trigger
        and link.timing.doppler
        and not model.runs.report_share(link.timing.interval).value
    ):
        yield Caution(
            "trigger-never-passed",
            "No precoder passed the trigger in these runs, so the first one stays in use for ever. "
            "Lower the trigger.",
        )
    report = model.running_link.report
    if isinstance(report, TrackingReport) and report.restart == NEVER and model.link.loss.chance:
        yield Caution(
            "never-restarts",
            "The receiver does not learn that a report was lost, so the two ends then hold "
            "different precoders. With no restart they draw together only slowly, over about "
            "1/step² reports.",
        )


def about_users_scheme(setting: Setting) -> Iterator[Caution]:
    """Yields a warning if a scheme that is taken to have no state does not repeat itself."""
    report, channel = setting.link.report, setting.link.channel
    if not isinstance(report, OwnReport):
        return
    subbands = channel.reported if isinstance(channel, Recording) else channel.subbands
    shape = _PROBED_DROPS, subbands, channel.antennas.receive, channel.antennas.transmit
    if not report.repeats_itself(*white_noise(np.random.default_rng(0), 2, *shape)):
        yield Caution(
            "scheme-has-state",
            "Your scheme gave different precoders for the same channels. If it remembers earlier "
            "calls, these figures mean nothing, as it is called on unrelated drops. Give it encode "
            "and decode in place of precoders, and it is run in the order of time.",
        )


def about_bler(setting: Setting, reached: float) -> Iterator[Caution]:
    """Yields a warning if the outer loop cannot bring the BLER to its target."""
    target = setting.parameters.bler_target
    failure = f"No offset of the outer loop reaches the BLER target of {share(target)}"
    if reached > 1.02 * target:
        yield Caution(
            "bler-too-high",
            f"{failure}: even the lowest MCS loses too many blocks, so the loop settles at a BLER "
            f"of {share(reached)}. It needs a higher SINR.",
        )
    elif reached < 0.98 * target:
        lost = f"only {reached:.2%}" if reached >= 1e-4 else "under 0.01%"
        yield Caution(
            "bler-too-low",
            f"{failure}: the highest MCS loses {lost} of the blocks, so the MCS table limits this "
            "link.",
        )


def about_grid(setting: Setting) -> Iterator[Caution]:
    """Yields a warning if the report, the MCS, the numerology and the band do not go together."""
    yield from _about_report(setting)
    p, mhz = setting.parameters, setting.bandwidth_hz / 1e6
    table, numerology = RATE_MODELS[p.mcs], numerology_of(p)
    by_hertz = "Its Mbit/s count one resource element a second for each hertz."
    if numerology:
        yield from numerology.about_carrier(p.carrier_ghz)
        yield from _about_duplex(setting)
        if table.standard not in ("", numerology.standard):
            yield Caution(
                "mcs-of-other-standard",
                f"The mcs {table.label} does not fit the numerology {numerology.label}. The Mbit/s "
                f"are those of {table.standard}’s rates on {numerology.standard}’s resource grid.",
            )
        if p.bandwidth_mhz or p.aim == GOODPUT:
            yield from numerology.about_width(mhz)
    elif table.standard == wifi.NAME:
        if not wifi.grid(mhz):
            needs = f"needs a channel of {wifi.widths()} MHz, not {mhz:g}"
            yield Caution("illegal-bandwidth", f"The mcs {table.label} {needs}. {by_hertz}")
    elif table.standard:
        yield Caution(
            "no-grid",
            f"This link has an mcs but no numerology, and so no resource grid. {by_hertz}",
        )


def _about_duplex(setting: Setting) -> Iterator[Caution]:
    p = setting.parameters
    is_said = p.tdd or "downlink_share" in setting.given
    if setting.is_nr and nr.is_only_tdd(p.carrier_ghz) and not is_said:
        yield Caution(
            "tdd-carrier",
            f"NR at {p.carrier_ghz:g} GHz is always TDD, but this link takes all the time as "
            f"downlink. Give its frame as tdd, such as {USUAL_PATTERN}.",
        )


def _about_report(setting: Setting) -> Iterator[Caution]:
    """Yields a warning for each value of the report that its standard does not allow."""
    p, kind, numerology = setting.parameters, setting.report_kind, numerology_of(setting.parameters)
    mhz, allowed = p.bandwidth_mhz, allowed_subbands(p)
    if allowed and p.subbands not in allowed:
        name = numerology.label if numerology and kind.resolution != "tone" else kind.standard
        counts = listed(sorted(allowed), "or")
        yield Caution(
            "illegal-subbands", f"{name} in {mhz:g} MHz allows {counts} subbands, not {p.subbands}."
        )
    if kind.standard:
        yield from STANDARDS[kind.standard].forbidden(p)
    if numerology is None:
        return
    if kind.standard not in ("", numerology.standard):
        yield Caution(
            "report-of-other-standard",
            f"{numerology.standard} has no such report as {kind.label}.",
        )
    if mhz in numerology.blocks and resolution_of(p) == "subband" and not allowed:
        narrow = f"in a channel as narrow as {mhz:g} MHz"
        yield Caution(
            "illegal-subbands", f"{numerology.label} allows only wideband reports {narrow}."
        )


def about_period(setting: Setting) -> Iterator[Caution]:
    """Yields a warning if the link's standard does not allow its period, delay or pilots."""
    p, parts = setting.parameters, setting.link.report.parts
    numerology, allowed = numerology_of(p), setting.allowed_periods
    if numerology and not setting.link.report.sounding:
        yield from numerology.about_delay(setting.milliseconds(p.d))
    if numerology and allowed and p.k not in allowed.values():
        periods = listed((f"{period:g}" for period in allowed), "or", most=14)
        period = setting.duration(p.k) + (f" in {parts} parts" if parts > 1 else "")
        timing = f"{numerology.label} with the frame {p.tdd}" if p.tdd else numerology.label
        yield Caution(
            "illegal-period", f"{timing} has no period of {period}: it allows {periods} ms."
        )
    if p.pilot_interval_ms and not setting.link.report.sounding:
        yield from _about_pilots(setting, p.pilot_interval_ms)


def _about_pilots(setting: Setting, wanted_ms: float) -> Iterator[Caution]:
    """Yields a warning if the user's pilots do not fit the reports, the clock or the standard."""
    p, spacing = setting.parameters, setting.link.pilot_spacing
    used_ms, timing = setting.milliseconds(spacing), numerology_of(p)
    if wanted_ms > 1.01 * setting.milliseconds(p.k):
        yield Caution(
            "pilots-too-rare",
            "Every report needs a pilot of its own, so a longer pilot_interval_ms is unused.",
        )
        return
    if abs(used_ms / wanted_ms - 1) > 0.01:
        yield Caution(
            "pilots-rounded",
            f"The pilots are rounded to whole samples, and so are {used_ms:.4g} ms apart.",
        )
    if p.k % spacing:
        yield Caution(
            "pilots-uneven",
            f"Pilots every {used_ms:.4g} ms do not divide the period. The last is still taken to "
            "be at the time of each report, which flatters the link.",
        )
    if timing and wanted_ms not in (allowed := timing.pilot_spacings_ms):
        spacings = listed((f"{ms:g}" for ms in allowed), "or", most=20)
        yield Caution(
            "illegal-pilots",
            f"{timing.label} has no CSI-RS every {wanted_ms:g} ms: it allows {spacings} ms.",
        )


def about_setting(setting: Setting) -> Iterator[Caution]:
    """Yields the warnings about a link that hold at any speed, interval and delay."""
    yield from about_users_scheme(setting)
    yield from recording_limits.about_recording(setting)
    yield from about_grid(setting)
    p, channel = setting.parameters, setting.link.channel
    if band.misses_edges(setting.link, p, setting.channel_kind):
        yield Caution(
            "subband-centres",
            "This link can be scored only at its subbands’ centres, so it does not show what such "
            "wide subbands lose towards their edges.",
        )
    if resolution_of(p) == "tone" and not (
        p.bandwidth_mhz or setting.given.keys() & {"subbands", "trace"}
    ):
        yield Caution(
            "one-subcarrier",
            "With no bandwidth_mhz, Wi-Fi’s bits are those of one subcarrier in each subchannel.",
        )
    antennas = channel.antennas
    if "panel" not in setting.unused and antennas.correlated and not antennas.panel:
        yield Caution(
            "one-line",
            "NR’s ports are cross-polarised, but this channel correlates them as one line of "
            "antennas, which makes feedback look nearly worthless. The cross-polar channel has "
            "3GPP’s matrix.",
        )
    yield from about_rank(setting)
    yield from about_predictor(setting)


def about_rank(setting: Setting) -> Iterator[Caution]:
    """Yields a warning if ``rank=auto`` stops below the rank that one user could receive."""
    p, highest = setting.parameters, setting.link.report.rank
    receivable = min(p.nr, HIGHEST_RANK)
    is_auto = AUTO in (p.rank, setting.given.get("rank"))  # An uploaded codebook fixes p.rank.
    if not is_auto or p.users > 1 or highest >= receivable:
        return
    cause = f"{p.nt} transmit antennas"
    if highest < p.nt:
        cause = f"the report {rank_limiter(p, setting.report_kind)} on {cause}"
    yield Caution(
        "rank-capped",
        f"With {cause}, rank=auto stops at {counted(highest, 'layer')}, though the receiver could "
        f"take {receivable}. A link that reaches a higher rank may win for that reason alone.",
    )


def about_predictor(setting: Setting) -> Iterator[Caution]:
    link, p = setting.link, setting.parameters
    if link.receiver.history > 1 and not (link.receiver.noise or link.report.sounding):
        yield Caution(
            "perfect-pilots",
            "The predictor has perfect pilots, which no receiver has, and it leans on them "
            "heavily. Set a pilot SNR before you rely on this gain.",
        )
    if link.report.parts > 1 and not link.receiver.predicts:
        yield Caution(
            "parts-without-predictor",
            "With no predictor, all parts of this report are made on the same pilot, so it cannot "
            "follow the channel. Set predictor=fitted.",
        )
    apart = link.timing.doppler * link.pilot_spacing
    if setting.recording and link.receiver.history > 1 and abs(round(apart) / apart - 1) > 0.02:
        yield Caution(
            "pilots-uneven",
            f"At this playback the pilots are {apart:.3g} recorded samples apart. Each is taken "
            "from the nearest sample, so they are uneven, which harms the predictor.",
        )
    if setting.recording and p.taps > 1 and not link.receiver.predicts:
        yield Caution(
            "no-spectra", "A recording has no known spectra to predict with. Set predictor=fitted."
        )


def wins_on_rebound(model: Model, interval: int) -> bool:
    """Says whether ``interval`` reaches past the correlation's first null and beats a shorter K."""
    p, periods = model.setting.parameters, model.setting.periods.values()
    shorter = [other for other in periods or [interval // 2] if 0 < other < interval]
    is_early = model.link.channel.has_speed and p.fdt * (p.d + interval) <= FIRST_NULL
    if is_early or not shorter or p.aim == GOODPUT:  # A design by the Mbit/s ignores the gain.
        return False
    gains = model.ageing.sketch([*shorter, interval], p.d)
    leads = (summarise(gains[-1] - gain) for gain in gains[:-1])
    return any(lead.value > max(_REBOUND, 3 * lead.error) for lead in leads)


def about_rebound(model: Model) -> Iterator[Caution]:
    setting, p = model.setting, model.setting.parameters
    if wins_on_rebound(model, p.k):
        yield Caution(
            "rebound",
            f"At a delay of {setting.duration(p.d)}, an interval of {setting.duration(p.k)} beats "
            "a shorter one only on a rebound: the channel’s correlation returns after its first "
            "null. That holds at this speed and delay alone.",
        )


def about_markov(markov: float, exact: float, model: Model) -> Iterator[tuple[str, str]]:
    """Yields small print on the chain's normalised gain, if that is far from the exact one."""
    if model.link.users > 1 or model.link.adaptation or not abs(markov - exact) > _FAR_APART:
        return
    if model.link.loss.chance and markov > exact:
        reason = "besides its own error, it takes every report to arrive"
    elif not model.link.receiver.is_plain:
        reason = "besides its own error, it leaves out estimation noise and prediction"
    elif markov < exact:
        reason = "it charges a full loss as soon as the best beam changes"
    else:
        reason = "the real channel forgets its past sooner than the chain does"
    mood = "pessimistic" if markov < exact else "optimistic"
    yield (
        "gain_markov",
        f"The paper’s Markov model is {mood} here, {markov:.0%} against the exact {exact:.0%}: "
        f"{reason}.",
    )


def about_missing_figures(model: Model) -> Iterator[tuple[str, str]]:
    """Yields the name of each undefined figure and the reason, for `Result.asides`."""
    setting, p, chain = model.setting, model.setting.parameters, model.chain
    if not setting.link.has_chain:
        yield "change_probability", why_no_chain(setting.link)
    if setting.link.report.bits is None:
        yield "feedback_rate_bps", "An unquantised report has no bits, and so no feedback rate."
    if setting.link.adaptation and setting.link.adaptation.averages_cqi:
        yield "olla_offset_db", "With an averaged CQI the outer loop finds the MCS, not an offset."
    yield from about_scheme(setting)
    yield from uplink.small_print(setting)
    if chain and p.users > 1:
        yield (
            "gain_compressed",
            "The chain is one user’s, so only a simulation shows what compression costs several.",
        )
    if chain and math.isnan(chain.exact_outage(p.k)[0]):
        yield "outage_exact", "This interval is too long for its feedback outage to be counted."


def about_scheme(setting: Setting) -> Iterator[tuple[str, str]]:
    """Yields what flatters SRS and the beam-only report, as small print on what they deliver."""
    if setting.link.report.sounding:
        yield "goodput", SOUNDED_AT_ONCE
    elif setting.parameters.pmi == nr.BEAM and isinstance(setting.link.channel, ClusteredChannel):
        yield "goodput", STILL_ANGLES


def small_print(model: Model) -> Iterator[tuple[str, str]]:
    """Yields the name of each noisy or undefined figure and a note on it, for `Result.asides`."""
    p, chain = model.setting.parameters, model.chain
    if (error := summarise(model.ageing.gain(p.k, p.d)).error) > budgets.promised_error(model.link):
        cause = (
            "the recording holds only so many independent fades"
            if model.setting.recording
            else "it is small beside the fading, or this link is costly, and the sample is bounded "
            "to keep the wait short"
        )
        aim = f", not the {100 * p.precision:.2g} that you aimed at" if p.precision else ""
        yield (
            "gain_exact",
            f"The gain kept has a standard error of {100 * error:.2g} points{aim}: {cause}.",
        )
    yield from recording_limits.about_scale(model.setting)
    if model.link.adaptation and p.users > 1:
        yield "goodput_mbps", KNOWN_SINR
    yield from about_missing_figures(model)
    if chain is None:
        return
    successors = chain.successors(p.k)
    fewest, most = (
        successors.compression(model.link.index.bits, p.eps * (1 + side * _EDGE), p.w).short_bits
        for side in (1, -1)
    )
    if fewest != most and not math.isnan(chain.bare_gap):
        yield (
            "compressed_rate_bps",
            f"ε is on the edge between short reports of {fewest} and {most} bits, so sampling "
            "error may decide which.",
        )
    if p.w > 1 and not chain.compression(p.k).active:
        yield "compression_ratio", "Nothing is compressed at this interval and ε, whatever w is."
    if p.outage == NO_LIMIT:
        yield "largest_k", "With no feedback outage limit, no K is the largest."
