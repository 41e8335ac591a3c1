"""A table of figures as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

from limfb_core.parameters.parsing import query_string
from limfb_core.parameters.setting import Setting
from limfb_core.uncertainty import Estimate


def csv_text(head: Sequence[str], rows: Iterable[Sequence[object]], setting: Setting) -> str:
    """Eight digits, and a last row with the link's query. An undefined value is empty."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(head)
    writer.writerows(map(_cell, row) for row in rows)
    writer.writerow(["Parameters", query_string(setting.echo("design"))])
    return text.getvalue()


def _cell(item: object) -> object:
    value = item.value if isinstance(item, Estimate) else item
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.8g}"
    return value
