"""Writes a page's table as CSV, with its warnings, the release and the link that it is for."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

from limfb_core import __version__
from limfb_core.numerics.uncertainty import Estimate
from limfb_core.parameters.parsing import query_string
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.usage import about_unasked


def csv_text(
    head: Sequence[str],
    rows: Iterable[Sequence[object]],
    setting: Setting,
    site: str,
    command: str = "design",
    warnings: Iterable[str] = (),
) -> str:
    """Writes CSV with eight digits, in which an undefined value is empty.

    Its last rows have any warnings, the release, the page at the address ``site``, and every value.
    """
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(head)
    writer.writerows(map(_csv_cell, row) for row in rows)
    writer.writerows(
        ["Warning", text] for text in (*setting.notes, *warnings, *about_unasked(setting.unasked))
    )
    writer.writerow(["Release", f"limfb {__version__}"])
    writer.writerow(["Link", f"{site}{command}?{query_string(setting.given)}"])
    writer.writerow(["Parameters", query_string(setting.echo(command))])
    return text.getvalue()


def _csv_cell(item: object) -> object:
    value = item.value if isinstance(item, Estimate) else item
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.8g}"
    return value
