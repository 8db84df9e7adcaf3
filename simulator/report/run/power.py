"""Who met the load, and how well it was foreseen."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from simulator.report import plots, style, words
from simulator.report.page import Block, Chart
from simulator.report.run import groups
from simulator.report.run.log import Log
from simulator.report.style import Thing
from simulator.report.timeline import matters


def blocks(log: Log) -> Iterator[Block]:
    yield _generation(log)
    if log.system.batteries:
        stored_mwh = log.assets("stored_mwh", "battery").sum(axis=1)
        initial_mwh = sum(battery.initial_mwh for battery in log.system.batteries.values())
        level = log.timeline.level(style.BATTERIES, stored_mwh, initial_mwh, "MWh")
        level |= {"fill": "tozeroy", "fillcolor": style.faded(style.BATTERIES.colour, 0.4)}
        layout = {"yaxis": plots.axis("MWh")}
        yield log.timeline.chart("Energy in the batteries", [level], layout, height_px=190)


def supply_mw(log: Log) -> Iterator[tuple[Thing, NDArray]]:
    """What each group of units, net of capture, and each of renewables gave."""
    for fleet, output_mw in (
        (log.unit_groups, log.units("net_mw")),
        (groups.of_renewables(log.system), log.assets("injection_mw", "renewable")),
    ):
        yield from ((thing, output_mw[names].sum(axis=1).to_numpy()) for thing, names in fleet)


def _generation(log: Log) -> Chart:
    time, shed_mw = log.timeline, log.series("shed_mw")
    battery_mw = log.assets("injection_mw", "battery").to_numpy()
    layers = [
        *((thing, mw, "above", False) for thing, mw in supply_mw(log)),
        (style.BATTERIES, battery_mw.clip(min=0).sum(axis=1), "above", False),
        (style.SHED, shed_mw, "above", True),
        (style.CURTAILED, log.series("curtailed_mw"), "above", True),
        (style.P2G, -log.series("p2g_mw"), "below", False),
        (style.BATTERIES, battery_mw.clip(max=0).sum(axis=1), "below", False),
        (style.SPILLED, -log.series("spill_mw"), "below", True),
    ]
    drawn = [layer for layer in layers if matters(layer[1])]
    traces = [time.area(thing, mw, "MW", side, hatched=lost) for thing, mw, side, lost in drawn]
    traces.append(time.line(style.LOAD, log.series("load_mw"), "MW"))
    notes = ["Output is net of the power used for capture."] if log.system.capture else []
    if any(side == "below" for _, _, side, _ in drawn):
        notes.append("What is drawn beyond the load is below zero.")
    if matters(shed_mw):
        peak = Thing("Peak of shedding", style.SHED.colour)
        traces += [time.flags(peak, shed_mw), time.peak(peak, shed_mw, "MW")]
        notes.append("A triangle marks any shedding, however brief.")
    layout = {"yaxis": plots.axis("MW", rangemode="tozero")}
    return time.chart("Generation and load", traces, layout, note=" ".join(notes), height_px=360)


def forecasts(log: Log) -> Iterator[Chart]:
    """Load and renewables, each in total, if their forecasts erred."""
    for thing, profiles in (
        (style.LOAD, [load.profile for load in log.system.loads.values()]),
        (style.RENEWABLES, [farm.profile for farm in log.system.renewables.values()]),
    ):
        forecast_mw = _sum(log, (log.study.series[name].forecast for name in profiles))
        actual_mw = _sum(log, (log.study.series[name].actual for name in profiles))
        if matters(actual_mw - forecast_mw):
            error_mw = np.abs(actual_mw - forecast_mw).mean()
            yield log.timeline.chart(
                f"{thing.label}: forecast against actual",
                [
                    log.timeline.area(
                        Thing("Actual", style.faded(thing.colour, 0.25)), actual_mw, "MW"
                    ),
                    log.timeline.line(Thing("Forecast", thing.colour), forecast_mw, "MW"),
                ],
                {"yaxis": plots.axis("MW", rangemode="tozero")},
                note=f"The mean absolute error is {words.number(error_mw)} MW.",
                height_px=190,
            )


def _sum(log: Log, series: Iterable[NDArray]) -> NDArray:
    return sum((values[: log.steps] for values in series), np.zeros(log.steps))
