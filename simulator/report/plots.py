"""Traces and axes in plotly's JSON. Labels go in as plain text, and are made safe here."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from simulator.report import style
from simulator.report.page import Chart, Json
from simulator.report.style import Thing
from simulator.report.words import clipped, literal

_SPELLED = {"$": "Dollars", "t": "Tonnes"}  # one letter on its side is hard to read


def chart(
    title: str, traces: list[Json], layout: Json, *, least_legend: int = 2, **options: Any
) -> Chart:
    """A chart whose legend has an entry for each `legendgroup`, unless they are too few."""
    legend: dict[str, tuple[str, str, str]] = {}
    for trace in traces:
        if group := trace.get("legendgroup"):
            look = trace["meta"]
            legend.setdefault(group, (look["label"], look["colour"], look["shape"]))
    entries = list(legend.values()) if len(legend) >= least_legend else []
    return Chart(title, traces, layout, legend=entries, **options)


def named(thing: Thing, shape: str) -> Json:
    """The part of a trace that says what it is. `shape` is that of its key in the legend."""
    return {
        "name": literal(clipped(thing.label, 40)),
        "legendgroup": thing.colour + thing.label,  # a unit may be named "Load"
        "meta": {"label": thing.label, "colour": thing.colour, "shape": shape},
    }


def axis(title: str = "", **options: Any) -> Json:
    return {"title": {"text": literal(_SPELLED.get(title, title))}, **options}


def labelled_axis(labels: Sequence[str], title: str = "", **options: Any) -> Json:
    """An axis of 0, 1, 2… under these labels, which may then repeat, or look like numbers."""
    ticks = {
        "tickvals": list(range(len(labels))),
        "ticktext": [literal(clipped(s)) for s in labels],
    }
    return axis(title, showgrid=False, zeroline=False, **ticks, **options)


def rows_axis(labels: Sequence[str]) -> Json:
    return labelled_axis(labels, range=[len(labels) - 0.5, -0.5])


def hover(axis_name: str, unit: str, decimals: int = 0) -> str:
    return f"%{{{axis_name}:,.{decimals}f}} {literal(unit)}"


def curve(thing: Thing, x: ArrayLike, y: ArrayLike, unit: str, dash: str = "solid") -> Json:
    return named(thing, "line" if dash == "solid" else "dashed") | {
        "type": "scatter",
        "mode": "lines+markers",
        "x": x,
        "y": y,
        "line": {"color": thing.colour, "width": 2, "dash": dash},
        "marker": {"size": 6},
        "hovertemplate": hover("y", unit),
    }


def points(thing: Thing, x: ArrayLike, y: ArrayLike, unit: str) -> Json:
    marker = {"color": thing.colour, "symbol": "diamond", "size": 12}
    return (
        curve(thing, x, y, unit) | named(thing, "diamond") | {"mode": "markers", "marker": marker}
    )


def columns(thing: Thing, x: ArrayLike, y: ArrayLike, unit: str) -> Json:
    return named(thing, "box") | {
        "type": "bar",
        "x": x,
        "y": y,
        "marker": {"color": thing.colour},
        "hovertemplate": hover("y", unit),
    }


def bars(thing: Thing, values: Sequence[float], unit: str) -> Json:
    """Horizontal bars, one for each label of a `rows_axis`."""
    return named(thing, "box") | {
        "type": "bar",
        "orientation": "h",
        "x": values,
        "y": list(range(len(values))),
        "marker": {"color": thing.colour},
        "hovertemplate": hover("x", unit),
    }


def labelled_bars(thing: Thing, values: Sequence[float], unit: str, labels: Sequence[str]) -> Json:
    # The label of a negative bar goes right of zero, where it cannot run into the axis.
    return bars(thing, values, unit) | {
        "x": [abs(value) for value in values],
        "base": [min(value, 0) for value in values],
        "text": [literal(label) for label in labels],
        "textposition": "outside",
        "cliponaxis": False,
        "width": 0.7,
        "constraintext": "none",
        "customdata": values,
        "hovertemplate": hover("customdata", unit) + "<extra></extra>",
    }


def room_for_labels(title: str, values: Sequence[float], room: float = 0.35) -> Json:
    """The value axis of `labelled_bars`."""
    low, high = min(*values, 0), max(*values, 0)
    return axis(title, range=[1.03 * low, high + room * ((high - low) or 1)], nticks=4)


def heat_map(x: ArrayLike, y: ArrayLike, z: ArrayLike, unit: str, template: str) -> Json:
    return {
        "type": "heatmap",
        "x": x,
        "y": y,
        "z": z,
        "colorscale": style.SCALE,
        "colorbar": {
            "title": {"text": literal(unit)},
            "thickness": 10,
            "outlinewidth": 0,
            "separatethousands": True,
        },
        "hoverongaps": False,
        "hovertemplate": template + "<extra></extra>",
    }
