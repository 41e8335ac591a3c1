"""The numbers behind a part of a page, in the flat form in which a review keeps them."""

import math
from collections.abc import Mapping
from typing import Any

from limfb_core.numerics.uncertainty import Estimate

Recorded = dict[str, list[float | None]]
"""Each figure's value and its standard error, or None if it has none, by the figure's name."""


def recorded(figures: Mapping[str, Any], prefix: str = "") -> Recorded:
    """Flattens nested figures. Their names are joined by dots, and undefined ones are left out."""
    flat: Recorded = {}
    for name, figure in figures.items():
        if isinstance(figure, list):
            figure = {str(place): each for place, each in enumerate(figure)}
        if isinstance(figure, Mapping):
            flat |= recorded(figure, f"{prefix}{name}.")
            continue
        value, error = figure if isinstance(figure, Estimate) else (figure, math.nan)
        if isinstance(value, int | float) and math.isfinite(value):
            flat[f"{prefix}{name}"] = [float(value), float(error) if 0 < error < math.inf else None]
    return flat
