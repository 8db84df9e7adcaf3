"""The seasons of a long run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simulator.report import plots, style
from simulator.report.page import Block, Chart, Json, Table
from simulator.report.run import power
from simulator.report.run.log import Log
from simulator.report.timeline import matters
from simulator.report.words import number

LONG_DAYS = 32


def blocks(log: Log) -> Iterator[Block]:
    if log.days < LONG_DAYS:
        return
    local = log.times.tz_localize(None)
    index, months = local.to_period("M").factorize()
    days = np.bincount(index) * log.step_h / 24

    def total(values: NDArray) -> NDArray:
        return np.bincount(index, values)

    x = list(months.strftime("%Y-%m"))
    energy = [(thing, total(mw) * log.step_h) for thing, mw in power.supply_mw(log)]
    cost = [(thing, total(log.series(key))) for key, thing in style.COSTS.items()]
    for title, unit, parts in (("Net generation", "MWh", energy), ("Cost", "$", cost)):
        if traces := [plots.columns(thing, x, y, unit) for thing, y in parts if matters(y)]:
            layout = _layout(unit, len(x))
            yield plots.chart(f"{title} by month", traces, layout, half=True, height_px=280)
    if log.tank_m3:
        yield _tank_map(log, local)

    columns = {
        label: total(log.series(key)) * (log.step_h if key.endswith("_mw") else 1)
        for label, key in (
            ("Cost, $", "total_usd"),
            ("Load, MWh", "load_mw"),
            ("Curtailed, MWh", "curtailed_mw"),
            ("Shed, MWh", "shed_mw"),
            ("CO₂ captured, t", "co2_absorbed_t"),
            ("CO₂ emitted, t", "co2_emitted_t"),
        )
    }
    columns = {label: values for label, values in columns.items() if matters(values)}
    rows = [
        [
            f"{month.strftime('%b')}\N{NO-BREAK SPACE}{month.year}",
            number(days[row], 0 if days[row] >= 1 else None),
            *(number(values[row], int(abs(values).max() < 1000)) for values in columns.values()),
        ]
        for row, month in enumerate(months)
    ]
    yield Table("Monthly totals", ["Month", "Days", *columns], rows, folded=len(rows) > 24)


def _layout(unit: str, months: int) -> Json:
    step = next((step for step in (1, 2, 3, 6, 12, 24) if months <= 7 * step), 60)
    ticks = {"dtick": f"M{step}", "tickformat": "%b\n%Y", "hoverformat": "%B %Y"}
    return {
        "barmode": "relative",
        "hovermode": "x unified",
        "xaxis": {"type": "date", **ticks},
        "yaxis": plots.axis(unit),
    }


def _tank_map(log: Log, local: pd.DatetimeIndex) -> Chart:
    fill = pd.Series(100 * log.rich_m3 / log.tank_m3)
    by_hour = fill.groupby([local.hour, local.normalize()]).mean().unstack().round()
    dates = by_hour.columns.strftime("%Y-%m-%d")
    template = "%{x|%a %-d %b %Y}, %{y:.1~f} h: %{z}% full"
    trace = plots.heat_map(dates, by_hour.index + 0.5, by_hour.to_numpy(), "% full", template)
    hours = {"tickvals": [0, 6, 12, 18, 24], "range": [0, 24], "showgrid": False}
    return plots.chart(
        "Tank level by day and hour",
        [trace | {"zmin": 0, "zmax": 100}],
        {"xaxis": {"type": "date", "showgrid": False}, "yaxis": plots.axis("Hour of day", **hours)},
        note="Bands across are a daily cycle. Upright stripes are days when it stood still.",
        height_px=280,
    )
