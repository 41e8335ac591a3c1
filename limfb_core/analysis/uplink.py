"""What the reports cost on the uplink: in full, in a Huffman code, or sent only on a change.

Both savings need the last index at the transmitter, and so a link that loses no report.
"""

from collections.abc import Iterator
from typing import Any

from limfb_core.numerics.uncertainty import UNDEFINED, Estimate
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import FIXED, HUFFMAN

from .model import Model

LOSSLESS = ("lossless_bits", "lossless_rate_bps", "on_change_rate_bps")


def is_coded(setting: Setting) -> bool:
    """Says whether the user's ``index_code`` takes the place of full indices."""
    return setting.parameters.index_code != FIXED and setting.link.can_code_index


def rates(model: Model, interval: int) -> dict[str, Any]:
    """Returns the bit/s of one user's precoders and of its whole reports, as they are sent."""
    setting = model.setting
    whole = setting.feedback_rate(interval), setting.report_rate(interval)
    if not is_coded(setting):
        return dict(zip(("feedback_rate_bps", "report_rate_bps"), whole, strict=True))
    return coded_rates(setting.changed(k=interval), _lossless(model.changed(k=interval)))


def coded_rates(setting: Setting, lossless: dict[str, Estimate]) -> dict[str, Estimate]:
    """Returns the `rates` under the link's ``index_code``. A report's other fields stay whole."""
    is_huffman, interval = setting.parameters.index_code == HUFFMAN, setting.parameters.k
    index = lossless["lossless_rate_bps" if is_huffman else "on_change_rate_bps"]
    others = setting.report_rate(interval) - setting.feedback_rate(interval)
    return {
        "feedback_rate_bps": index,
        "report_rate_bps": index._replace(value=index.value + others),
    }


def lossless_figures(model: Model) -> dict[str, Estimate]:
    """Returns the entropy of an index given the last, and the `LOSSLESS` figures."""
    entropy = {"entropy_bits": model.chain.succession.entropy if model.chain else UNDEFINED}
    has_code = model.chain and model.link.can_code_index
    return entropy | (_lossless(model) if has_code else dict.fromkeys(LOSSLESS, UNDEFINED))


def small_print(setting: Setting) -> Iterator[tuple[str, str]]:
    """Yields the figures that lost reports leave undefined or out of account, and the reason."""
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
