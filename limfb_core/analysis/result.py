"""The `Result` of a study, and the public `Report` in which it leaves the package."""

import html
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from limfb_core import __version__
from limfb_core.errors import Caution
from limfb_core.numerics.uncertainty import Estimate
from limfb_core.parameters.results import OF_PAPER
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.usage import about_unasked


@dataclass(frozen=True)
class Report(Mapping[str, Any]):
    """An answer, with the same parts in Python, from a command and from a route.

    A report is a read-only mapping of its results, and it can be pickled.

    Attributes:
        parameters: The values that were used, in a form that can be given again.
        results: The figures by name, as docs/interface.md lists them. An undefined one is None.
        standard_errors: The standard error of each result that is estimated, in the same shape.
        warnings: Sentences on why a figure is undefined or needs care, and on unused parameters.
        version: The release of limfb that gave the answer.

    >>> from limfb_core import evaluate
    >>> report = evaluate(n=16)
    >>> report["bits"], "throughput" in report, "throughput" in report.standard_errors
    (4, True, True)
    """

    parameters: dict[str, Any]
    results: dict[str, Any]
    standard_errors: dict[str, Any]
    warnings: list[str]
    version: str = field(default=__version__, kw_only=True)

    def __getitem__(self, name: str) -> Any:
        return self.results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def to_json(self) -> str:
        """Returns strict JSON, exactly as the commands print it."""
        parts = {part.name: getattr(self, part.name) for part in fields(Report)}
        return json.dumps(parts, indent=2, allow_nan=False)

    def _repr_html_(self) -> str:
        def cell(value: object, digits: int) -> str:
            shown = f"{value:.{digits}g}" if isinstance(value, float) else str(value)
            return f"<td>{html.escape(shown)}</td>"

        rows = "".join(
            f"<tr><th>{name}</th>{cell(value, 6)}{cell(self.standard_errors.get(name, ''), 2)}</tr>"
            for name, value in self.results.items()
            if not isinstance(value, list | dict)
        )
        notes = "".join(f"<p>{html.escape(warning)}</p>" for warning in self.warnings)
        return (
            f"<table><tr><th></th><th>value</th><th>standard error</th></tr>{rows}</table>{notes}"
        )


@dataclass(frozen=True, eq=False)
class Result:
    """What a study finds for a setting, before it becomes a `Report`.

    ``figures`` holds numbers, `Estimate`s, and lists and dicts of them. NaN is undefined.
    ``warnings`` come most important first. ``asides`` are small print about single figures, by
    name: a report lists them last, and a page puts each beside its figure.
    """

    setting: Setting
    figures: dict[str, Any]
    warnings: list[Caution]
    asides: dict[str, str] = field(default_factory=dict)

    @property
    def small_print(self) -> list[str]:
        """The asides, less those on the paper's figures if nobody has asked about these."""
        return [
            text
            for name, text in self.asides.items()
            if self.setting.asks_about_paper or name not in OF_PAPER
        ]

    def report(self, command: str) -> Report:
        unasked = about_unasked(self.setting.unasked)
        warnings = [*self.setting.notes, *self.warnings, *self.small_print, *unasked]
        return Report(
            self.setting.echo(command),
            plain_values(self.figures),
            _errors(self.figures) or {},
            [str(text) for text in dict.fromkeys(warnings)],
        )


def plain_values(item: Any) -> Any:
    """Returns nested figures with each `Estimate` as its value, and None for NaN or infinity."""
    if isinstance(item, Estimate):
        return plain_values(item.value)
    if isinstance(item, dict):
        return {name: plain_values(value) for name, value in item.items()}
    if isinstance(item, list):
        return [plain_values(value) for value in item]
    if isinstance(item, float):
        return float(item) if math.isfinite(item) else None
    return item


def _errors(item: Any) -> Any:
    """Returns the standard errors, nested as the figures are, less all that holds no estimate."""
    if isinstance(item, Estimate):
        return plain_values(float(item.error))
    if isinstance(item, dict):
        errors = {name: _errors(value) for name, value in item.items()}
        return {
            name: error
            for name, error in errors.items()
            if error or isinstance(item[name], Estimate)
        }
    if isinstance(item, list):
        rows = [_errors(value) for value in item]
        return rows if any(rows) else None
    return None
