"""Helps to declare the cached steps of a link: what each may read, and what its job is called."""

from collections.abc import Callable
from typing import Any

from .link import Link


def reading(*parts: str) -> Callable[[Any], Any]:
    """Narrows a step's first argument to these parts of its link; see `Link.only`."""
    return lambda owner: owner.only(*parts)


def job(verb: str, when: Callable[..., bool] = lambda *_: True) -> Callable[..., str]:
    """Names a step's work for the progress bar, if ``when`` is true of its link and arguments."""

    def label(owner: Any, *arguments: Any) -> str:
        link = owner if isinstance(owner, Link) else owner.link
        if not when(link, *arguments):
            return ""
        return f"{verb} {_report_words(link)} on {link.channel.antennas.label}"

    return label


def _report_words(link: Link) -> str:
    if link.report.remembers:
        return f"a report with memory of {link.report.bits} bits"
    if link.codebook:
        return f"the codebook with N = {link.codebook.size}"
    if link.report.bits is None:
        return "an unquantised report"
    return "SRS" if link.report.sounding else f"a precoder of {link.report.bits} bits"
