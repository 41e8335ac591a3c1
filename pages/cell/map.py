"""Draws the map of SNR against speed, with the scheme that wins in each class."""

from limfb_core.analysis.cell.configurations import SCHEMES
from limfb_core.analysis.result import Result

from ..shared.numbers import bare_megabits, megabits, percent, plain
from ..shared.style import LINES, Figure, Trace, axis, figure
from .words import Row, details

_MOST_LABELLED = 6  # With more SNRs or speeds than this, the tiles are too small for their text.


def winners_map(result: Result) -> Figure:
    rows: list[Row] = result.figures["by_class"]
    by_place = {place_of(row): row for row in rows}
    snrs = list(dict.fromkeys(place_of(row)[0] for row in sorted(rows, key=_snr)))
    speeds = list(dict.fromkeys(place_of(row)[1] for row in sorted(rows, key=_speed)))
    grid = [[by_place.get((snr, speed)) for snr in snrs] for speed in speeds]
    has_labels = max(len(snrs), len(speeds)) <= _MOST_LABELLED
    traces = [
        {"x": snrs, "y": speeds} | _tiles(scheme, pen.colour, grid, has_labels=has_labels)
        for scheme, pen in zip(SCHEMES, LINES, strict=False)
        if any(row["name"] == scheme for row in rows)
    ]
    plain_axis = {"type": "category", "showgrid": False, "fixedrange": True}
    of_speed = axis("Speed (km/h)", visible=not result.setting.recording, **plain_axis)
    drawn = figure(traces, axis("SNR (dB)", **plain_axis), of_speed)
    drawn["layout"]["legend"]["title"] = {"text": "Mbit/s with"}
    return drawn


def place_of(row: Row) -> tuple[str, str]:
    """Returns a class's SNR and speed as they are shown."""
    return plain(row["snr_db"], 4), plain(row["speed_kmh"], 4)


def _tiles(scheme: str, colour: str, grid: list[list[Row | None]], *, has_labels: bool) -> Trace:
    won = [[row if row and row["name"] == scheme else None for row in rows] for rows in grid]
    return {
        "type": "heatmap",
        "name": scheme,
        "z": [[1 if row else None for row in rows] for rows in won],
        "text": [[_label(row) if row else "" for row in rows] for rows in won],
        "hovertext": [[_on_hover(row) if row else "" for row in rows] for rows in won],
        "texttemplate": "%{text}" if has_labels else "",
        "textfont": {"color": "white", "size": 12},
        "hoverinfo": "text",
        "hoverongaps": False,
        "colorscale": [[0, colour], [1, colour]],
        "showscale": False,
        "showlegend": True,
        "xgap": 3,
        "ygap": 3,
    }


def _label(row: Row) -> str:
    name = row["name"].replace("Type I ", "Type I<br>")  # So that it fits on a phone.
    return f"{name}<br><b>{bare_megabits(row['goodput_mbps'])}</b>"


def _on_hover(row: Row) -> str:
    delivered = f"{megabits(row['goodput_mbps'])} for {percent(row['share'])} of the users"
    return f"{row['name']} {details(row)}<br>{delivered}"


def _snr(row: Row) -> float:
    return float(row["snr_db"])


def _speed(row: Row) -> float:
    return float(row["speed_kmh"])
