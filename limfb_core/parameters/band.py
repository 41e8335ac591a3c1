"""Where in the band a link's channel is drawn, and where its reports are made.

A precoder serves a whole subband, and fits worse towards its edges. So a subband that is wide
beside the channel's coherence bandwidth is drawn, reported on and scored at several points.
"""

import math
from dataclasses import replace

from limfb_core.link import budgets
from limfb_core.link.channel.recording import Recording
from limfb_core.link.link import Link
from limfb_core.standards.nr import USUAL_SUBBANDS

from .catalogue import ChannelKind, resolution_of, sampled_subbands
from .table import Parameters

_WIDEST_STEP = 0.16  # The delay spread times the distance between two points.
_WIDEST_WIDEBAND_STEP = 0.5  # One precoder for the band only needs its points to be many.
_MOST_POINTS = 72  # In the whole band.
_MOST_POOLED_ROWS = 32  # A subband's points times Nr, whose square is the cost of its report.


def with_band(link: Link, p: Parameters, kind: ChannelKind) -> Link:
    """Returns the link with a model's points, or with a recording's reported subcarriers."""
    if isinstance(channel := link.channel, Recording):
        # One index is chosen on all the subcarriers.
        reported = channel.subbands if link.has_few_states else p.subbands or 1
        return replace(link, channel=replace(channel, reported=min(reported, channel.subbands)))
    if kind.is_flat:
        return link
    subbands = sampled_subbands(p)
    # A user's scheme takes one channel for each subband, and Wi-Fi's many tones are not all drawn.
    is_fixed = link.report.is_users_code or subbands != p.subbands
    # Under a wideband PMI, a few subbands are the user's own choice of points.
    is_fixed |= resolution_of(p) in ("band", "any") and subbands < USUAL_SUBBANDS
    wanted = 1 if is_fixed else _wanted_points(p, kind)
    most = min(wanted, _MOST_POINTS // subbands, _MOST_POOLED_ROWS // p.nr)
    finer = (
        replace(link, channel=replace(channel, subbands=subbands * points))
        for points in range(most, 1, -1)
    )
    coarsest = replace(link, channel=replace(channel, subbands=subbands))
    return next(filter(budgets.is_affordable, finer), coarsest)


def misses_edges(link: Link, p: Parameters, kind: ChannelKind) -> bool:
    """Says whether a model's channel has only one point for each subband, but would need more."""
    return link.channel.subbands <= (p.subbands or 1) and _wanted_points(p, kind) > 1


def _wanted_points(p: Parameters, kind: ChannelKind) -> int:
    """Returns the points that would follow a model's channel across one subband of the report."""
    if not kind.bandwidth_mhz or resolution_of(p) == "any":
        return 1
    spread_us = (kind.delay_spread_ns or p.delay_spread_ns) / 1e3
    step = _WIDEST_WIDEBAND_STEP if resolution_of(p) == "band" else _WIDEST_STEP
    return math.ceil(spread_us * (p.bandwidth_mhz or 0) / (p.subbands or 1) / step)
