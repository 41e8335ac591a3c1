"""Writes the tables of interface.md from the declarations of the parameters and the results.

Run it with `make docs`. Each table stands between two comments that name it.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from limfb_core.parameters.parsing import as_given, value_text
from limfb_core.parameters.results import OF_DESIGN, RESULTS, SHARE, Quantity
from limfb_core.parameters.spec import Spec
from limfb_core.parameters.table import SPECS, Parameters
from limfb_core.parameters.values import OneOf

PAGE = Path(__file__).with_name("interface.md")


def refreshed(page: str) -> str:
    """Returns the page with each of its tables written anew."""
    tables = {
        "parameters": _table(
            ("Name", "Meaning", "Default", "Allowed"),
            (_parameter_row(name, spec) for name, spec in SPECS.items()),
        ),
        "results of evaluate": _results(of_design=False),
        "results of design": _results(of_design=True),
    }
    for name, table in tables.items():
        start, end = f"<!-- {name}, by `make docs` -->\n", "<!-- end -->"
        before, _, rest = page.partition(start)
        page = before + start + table + rest[rest.index(end) :]
    return page


def _parameter_row(name: str, spec: Spec) -> Sequence[str]:
    default = as_given(name, getattr(Parameters, name))
    usual = spec.usual or ("" if default is None else f"`{value_text(default)}`")
    allowed = re.sub(r"^a (whole )?number from | \(that is.*?\)", "", spec.kind.allowed)
    if isinstance(spec.kind, OneOf):
        allowed = ", ".join(f"`{value}`" for value in spec.kind.table)
    return f"`{name}`", f"{spec.meaning} {spec.details}".strip(), usual, allowed


def _results(*, of_design: bool) -> str:
    rows = (
        _result_row(name, quantity)
        for name, quantity in RESULTS.items()
        if (quantity.group in OF_DESIGN) == of_design and quantity.group != "simulated"
    )
    return _table(("Name", "Unit", "Meaning"), rows)


def _result_row(name: str, quantity: Quantity) -> Sequence[str]:
    mark = " †" if quantity.recommended else ""
    meaning = re.sub(r"[][]", "", quantity.meaning)  # A page words these terms for its standard.
    unit = "share" if quantity.unit == SHARE else quantity.unit
    return f"`{name}`{mark}", unit, f"*{quantity.label}.* {meaning}"


def _table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [titles, ["---"] * len(titles), *rows]
    escaped = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "\n" + "".join(f"| {' | '.join(line)} |\n" for line in escaped) + "\n"


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text("utf-8")), "utf-8")
