"""Makes a recording into a link's channel, whose antennas, band and clock the rest must fit."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from limfb_core.errors import ParameterError, listed
from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.channel.doppler_fit import HALF_LAG
from limfb_core.link.channel.recording import Recording, SeriesFacts, Timeline
from limfb_core.link.channel.series import is_plausible_rate
from limfb_core.link.csi.shapes import panel_of, ports_of
from limfb_core.standards.nr import USUAL_SUBBANDS

from .catalogue import MOST_SUBBANDS, ChannelKind, resolution_of
from .library import Library, blaming
from .table import DELAY, DOPPLER, INTERVAL, Parameters
from .values import number_text

_OF_MODELS = {*DOPPLER, "channel", "corr_pol", "delay_spread_ns"}
_PAPERS_SHARES = [Parameters.fdt * samples / HALF_LAG for samples in (Parameters.k, Parameters.d)]
"""The paper's K and D, as shares of the time in which its own channel fades by half."""


class ChannelSource(NamedTuple):
    """Where a link's channel comes from: its ``kind``, and the ``values`` to build the link from.

    A recording replaces some of the given values, says so in ``notes``, and may have the
    ``sample_rate`` of its time stamps.
    """

    kind: ChannelKind
    values: Mapping[str, Any]
    notes: tuple[str, ...] = ()
    sample_rate: float | None = None


def recorded_source(
    given: Mapping[str, Any], library: Library, *, is_simulated: bool
) -> ChannelSource:
    """Returns the recording that ``trace`` names, or raises a `ParameterError`."""
    id, users = given["trace"], given.get("users", 1)
    with blaming("trace"):
        facts = library.series_facts(id)
    _check_antennas_and_users(facts, given, is_lent=library.is_lent(id))
    timelines = {count: Timeline.of(facts, count) for count in {1, users}}
    if not timelines[users].present.any():
        raise ParameterError(f"No sample of the series has all {users} users at once.", "users")

    def build(p: Parameters, _: Antennas) -> Recording:
        return Recording(
            facts.antennas,
            id,
            facts,
            lambda: library.channels(id),
            timelines[p.users],
            p.users,
            fits_chain=is_simulated and users == 1,
            subbands=facts.subcarriers,
        )

    values = {name: value for name, value in given.items() if name not in _OF_MODELS}
    values |= {"nt": facts.antennas.transmit, "nr": facts.antennas.receive}
    if "panel" in given and ports_of(panel_of(given["panel"])) != facts.antennas.transmit:
        del values["panel"]
    rate = _stamped_rate(facts, given)
    notes = [*_about_clock(facts, given, rate), *_about_users(facts, users), *facts.notes]
    # A simulation of one series measures what it can at any age.
    is_measured = is_simulated and facts.tracks == 1
    longest_age = math.inf if is_measured else timelines[users].longest_age
    timing, about_timing = _usual_timing(longest_age, facts.half_life, given)
    values |= timing
    notes += about_timing
    if subbands := recorded_subbands(Parameters(**values), given, facts):
        values["subbands"] = subbands
        if given.get("subbands", 0) > subbands:
            notes.append(
                f"The series has only {subbands} subcarriers, so it gets that many subbands."
            )
    band = min(facts.subcarriers, USUAL_SUBBANDS), MOST_SUBBANDS
    kind = ChannelKind(facts.name, "Your own recording.", build, ("playback",), band)
    return ChannelSource(kind, values, tuple(notes), rate)


def recorded_subbands(p: Parameters, given: Mapping[str, Any], facts: SeriesFacts) -> int | None:
    """Returns the subbands of the link's report on a wideband recording, or None on a flat one."""
    if facts.subcarriers == 1:
        return None
    usual = facts.subcarriers if resolution_of(p) == "tone" else USUAL_SUBBANDS
    return int(min(given.get("subbands", usual), facts.subcarriers, MOST_SUBBANDS))


def _check_antennas_and_users(
    facts: SeriesFacts, given: Mapping[str, Any], *, is_lent: bool
) -> None:
    live, with_padding = facts.antennas.transmit, len(facts.padding.transmit)
    # A link keeps its nt for when it returns to the model, but a caller has just named this file.
    if is_lent and given.get("nt", live) not in (live, with_padding):
        message = f"The series has {live} transmit antennas, but nt is {given['nt']}."
        raise ParameterError(message, "nt")
    if given.get("users", 1) > (most := max(facts.users, facts.drops)):
        raise ParameterError(
            f"users must be at most {most} on this series, as each needs a user or a drop of its "
            "own. Read the file with a drop axis, or with user=all in axes.",
            "users",
        )


def _stamped_rate(facts: SeriesFacts, given: Mapping[str, Any]) -> float | None:
    """Returns the time stamps' rate, unless it is unlikely and the user has given another."""
    is_overruled = "rate_hz" in given and not is_plausible_rate(facts.stamped_rate or 0)
    return None if is_overruled else facts.stamped_rate


def _about_clock(facts: SeriesFacts, given: Mapping[str, Any], rate: float | None) -> list[str]:
    if not ("rate_hz" in given and facts.stamped_rate):
        return []
    verdict = "in place of yours" if rate else "which is unlikely, so yours is used"
    stamped = number_text(facts.stamped_rate, 4)
    return [f"Its time stamps give a sample rate of {stamped} Hz, {verdict}."]


def _about_users(facts: SeriesFacts, users: int) -> list[str]:
    if users <= facts.users:
        return []
    return [f"The {users} users of each round are taken from different drops."]


def _usual_timing(
    longest_age: float, half_life: float, given: Mapping[str, Any]
) -> tuple[dict[str, int], list[str]]:
    """Returns defaults for K and D with a note, if the recording does not suit the paper's."""
    interval, delay, cause = Parameters.k, Parameters.d, ""
    if longest_age < interval + delay:
        interval = max(int(longest_age) // 16, 1)
        delay, cause = interval // 2, "is too short"
    if half_life < interval + delay:
        interval = max(round(half_life * _PAPERS_SHARES[0]), 1)
        delay, cause = round(half_life * _PAPERS_SHARES[1]), "fades too fast"
    usual = {INTERVAL: interval, DELAY: delay}
    timing = {names[0]: count for names, count in usual.items() if given.keys().isdisjoint(names)}
    if not (cause and timing) or "numerology" in given:
        return {}, []
    stated = listed(f"{name.upper()} = {count}" for name, count in timing.items())
    return timing, [
        f"The recording {cause} for the usual interval and delay, so by default {stated}."
    ]
