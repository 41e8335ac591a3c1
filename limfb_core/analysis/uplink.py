"""What the reports cost on the uplink: in full, in a Huffman code, on a change or on a trigger.

A Huffman code and reports on a change need the last index at the transmitter, and so a link that
loses no report.
"""

import math
from collections.abc import Iterator
from typing import Any

from limfb_core.link.csi.tracking import TrackingReport
from limfb_core.link.link import Link
from limfb_core.numerics.uncertainty import UNDEFINED, Estimate
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import FIXED, HUFFMAN

from .model import Model

LOSSLESS = ("lossless_bits", "lossless_rate_bps", "on_change_rate_bps")


def is_coded(setting: Setting) -> bool:
    """Says whether the user's ``index_code`` takes the place of full indices."""
    return setting.parameters.index_code != FIXED and setting.link.can_code_index


def sends_fewer_bits(setting: Setting) -> bool:
    """Says whether its precoders cost less than B bits in every period."""
    return is_coded(setting) or setting.link.trigger is not None


def rates(model: Model, interval: int) -> dict[str, Any]:
    """Returns the bit/s of one user's precoders and of its whole reports, as they are sent."""
    setting = model.setting
    whole = setting.feedback_rate(interval), setting.report_rate(interval)
    if setting.link.trigger is not None:
        share = model.runs.report_share(interval)
        return coded_rates(setting.changed(k=interval), {"report_share": share})
    if not is_coded(setting):
        return dict(zip(("feedback_rate_bps", "report_rate_bps"), whole, strict=True))
    return coded_rates(setting.changed(k=interval), _lossless(model.changed(k=interval)))


def coded_rates(setting: Setting, figures: dict[str, Estimate]) -> dict[str, Estimate]:
    """Returns the `rates` under a trigger or the ``index_code``. The other fields stay whole."""
    interval = setting.parameters.k
    if setting.link.trigger is not None:
        precoders = figures["report_share"].scaled(setting.feedback_rate(interval))
    else:
        is_huffman = setting.parameters.index_code == HUFFMAN
        precoders = figures["lossless_rate_bps" if is_huffman else "on_change_rate_bps"]
    others = setting.report_rate(interval) - setting.feedback_rate(interval)
    return {
        "feedback_rate_bps": precoders,
        "report_rate_bps": precoders._replace(value=precoders.value + others),
    }


def memory_figures(model: Model) -> dict[str, Any]:
    """Returns a trigger's share of the looks, and the step and the restart of a tracker."""
    link = model.runs.tuned_link if model.link.remembers else model.link
    share = UNDEFINED if link.trigger is None else model.runs.report_share(link.timing.interval)
    return {"report_share": share, **tracker_figures(link)}


def tracker_figures(link: Link) -> dict[str, Any]:
    report = link.report
    step, restart = (report.step, report.restart) if isinstance(report, TrackingReport) else (0, 0)
    return {"tracking_step": step or math.nan, "tracking_restart": restart or None}


def lossless_figures(model: Model) -> dict[str, Estimate]:
    """Returns the entropy of an index given the last, and the `LOSSLESS` figures."""
    entropy = {"entropy_bits": model.chain.succession.entropy if model.chain else UNDEFINED}
    has_code = model.chain and model.link.can_code_index
    return entropy | (_lossless(model) if has_code else dict.fromkeys(LOSSLESS, UNDEFINED))


def small_print(setting: Setting) -> Iterator[tuple[str, str]]:
    """Yields the figures that lost reports leave undefined or out of account, and the reason."""
    if setting.link.trigger is not None:
        yield "report_share", "The request to send, which a trigger needs, is not counted."
    if setting.link.report.remembers:
        yield (
            "throughput_no_delay",
            "A report with memory has no instant form, so its gain is measured against an "
            "unquantised precoder, and its losses to quantisation and to delay are not told apart.",
        )
    if setting.link.has_chain and setting.link.loss.chance:
        yield (
            "lossless_bits",
            "A Huffman code and reports on a change both need the last index to have arrived, so "
            "their rates are undefined where reports are lost.",
        )
        yield "gain_markov", "The paper’s chain and its formulas take every report to arrive."


def _lossless(model: Model) -> dict[str, Estimate]:
    setting, found = model.setting, model.whole_chain.succession
    interval = setting.parameters.k
    values = (
        found.lossless_bits,
        found.lossless_bits.scaled(setting.sample_rate / interval),
        found.change.scaled(setting.feedback_rate(interval)),
    )
    return dict(zip(LOSSLESS, values, strict=True))
