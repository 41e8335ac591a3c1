"""What a recording can show, in sentences: the ages that it supports, and how far it is trusted."""

from collections.abc import Iterator

from limfb_core.errors import Caution, counted, listed
from limfb_core.link import budgets
from limfb_core.link.channel.series import is_plausible_rate
from limfb_core.parameters.catalogue import NUMEROLOGIES
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.values import number_text

UNEVEN = 0.1
"""Time stamps are uneven if their spacing's deviation is above this share of its mean."""
_FEW_DROPS = 8


def why_no_figure(setting: Setting) -> str:
    """Says that the link's K and D need an age beyond the recording, or is empty if they do not."""
    link, (_, interval, delay) = setting.link, setting.link.timing
    if link.supports(link.timing):
        return ""
    remedies = []
    if setting.longest_interval >= 1:
        remedies.append(f"an interval of up to {setting.duration(setting.longest_interval)}")
    if link.receiver.history > 2:
        remedies.append("a shorter history")
    if setting.longest_delay >= 0:
        remedies.append(f"a delay of up to {setting.duration(setting.longest_delay)}")
    return (
        f"An interval of {setting.duration(interval)} and a delay of {setting.duration(delay)} "
        f"need ages up to {setting.duration(link.lag(interval, delay))}, but {_reach(setting)}, "
        f"so no figure is given. Try {listed(remedies, 'or') if remedies else 'less of both'}."
    )


def why_no_design(setting: Setting) -> str:
    """Says that the recording supports no interval that Design may choose, or is empty."""
    p = setting.parameters
    if not setting.recording or setting.periods:
        return ""
    if p.numerology:
        return (
            f"The recording shows no period of {NUMEROLOGIES[p.numerology].label} at a delay of "
            f"{setting.duration(p.d)}: its samples are {setting.milliseconds(1):.3g} ms apart, and "
            f"{_reach(setting)}."
        )
    if setting.longest_interval < 1:
        return f"The delay of {setting.duration(p.d)} leaves no interval: {_reach(setting)}."
    return why_no_figure(setting) if setting.fixes_interval and not setting.airtime_ms else ""


def beyond_recording(setting: Setting) -> str:
    """Says why a point of a sweep has no figure, in words that suit all such points of its line."""
    return f"The interval and the delay do not fit, as {_reach(setting)}."


def about_choice(setting: Setting, *, meets: bool) -> Iterator[Caution]:
    """Yields which periods the recording leaves out, and if the longest that it shows suffices."""
    if not setting.recording:
        return
    left_out = [period for period in setting.allowed_periods if period not in setting.shown_periods]
    longest = max(setting.periods.values(), default=setting.longest_interval)
    is_cut_short = longest < max(setting.allowed_periods.values(), default=longest + 1)
    if meets and is_cut_short and setting.parameters.k == longest:
        yield Caution(
            "recording-too-short",
            f"The longest period that the recording supports, {setting.duration(longest)}, is "
            "still good enough. A longer one may be too, but only a longer recording can show it.",
        )
    if left_out:
        yield Caution(
            "periods-left-out",
            f"Periods that are too long or fall between the samples are left out, here "
            f"{listed(map(number_text, left_out), most=10)} ms: {_reach(setting)}.",
        )


def about_recording(setting: Setting) -> Iterator[Caution]:
    """Yields the warnings about a recording's clock and its few drops, for every command."""
    if (facts := setting.recording) is None:
        return
    if (rate := setting.series_rate) and not is_plausible_rate(rate):
        yield Caution(
            "unlikely-stamps",
            f"The time stamps give a sample rate of {rate:.3g} Hz, so they may be counts, or in "
            "another unit. Read the file again with its clock’s unit, or give rate_hz.",
        )
    if not facts.stamped_rate and "rate_hz" not in setting.given:
        yield Caution(
            "no-stamps",
            "The series has no time stamps, so times and bit rates assume a sample rate of "
            f"{number_text(setting.sample_rate)} Hz. Give its own as rate_hz.",
        )
    if facts.stamped_rate and facts.unevenness > UNEVEN:
        yield Caution(
            "uneven-stamps",
            "The time stamps are uneven: their spacing has a mean of "
            f"{1e3 / facts.stamped_rate:.3g} ms and a standard deviation of "
            f"{facts.unevenness:.0%} of that. So the interval, the delay and the bit rates hold "
            "only on average.",
        )
    looks = int(facts.length / setting.link.timing.doppler) // setting.parameters.k
    if setting.link.remembers and looks < 2 * (needed := budgets.warm_up_looks(setting.link)):
        holder = "Each drop" if facts.tracks > 1 else "The series"
        yield Caution(
            "short-runs",
            f"{holder} holds only {counted(looks, 'report')}, and a link with memory needs about "
            f"{needed} to settle. The later half is scored, so the figures include its start-up.",
        )
    if 1 < (tracks := facts.tracks) < _FEW_DROPS * setting.parameters.users:
        yield Caution(
            "few-drops",
            f"The standard errors come from only {tracks} drops or users, so they are rough too.",
        )


def about_scale(setting: Setting) -> Iterator[tuple[str, str]]:
    """Yields the aside that one series is scaled. A data set says so among its own notes."""
    if (facts := setting.recording) and facts.tracks == 1:
        yield "throughput", "The recording is scaled to unit mean power, so snr_db is its mean."


def _reach(setting: Setting) -> str:
    playback = setting.parameters.playback
    played = f" at a playback of {playback:g}" if playback != 1 else ""
    has_clock = setting.series_rate or "rate_hz" in setting.given or not setting.in_milliseconds
    assumed = f" (it has no time stamps, and rate_hz is {number_text(setting.sample_rate)})"
    longest = setting.duration(int(setting.link.longest_lag))
    link, extras = setting.link, []
    if link.receiver.history > 1:
        extras.append(f"the predictor’s history of {link.receiver.history} pilots")
    if link.loss.usual_run:
        extras.append(f"a run of {link.loss.usual_run} lost reports")
    counting = f", in which {listed(extras)} must fit too" if extras else ""
    reach = f"the longest age that the recording supports{played} is {longest}{counting}"
    return reach if has_clock else reach + assumed
