"""The paper's case study: our figures beside the published ones."""

from collections.abc import Iterator

import pandas as pd

from simulator.report import plots, style, words
from simulator.report.experiments.results import Results
from simulator.report.page import Cell, Chart, Notice, Page, Section, Table
from simulator.report.style import Thing
from simulator.report.words import number

PUBLISHED = Thing("Published", style.GREY)
READINGS = {
    "as printed": Thing("Ours, as printed", style.NAVY),
    "inferred": Thing("Ours, inferred", style.ORANGE),
}
QUANTITIES = {
    "total_usd": ("Total cost", "$"),
    "co2_traded_t": ("Carbon emissions", "t"),
    "thermal_usd": ("Thermal cost", "$"),
    "curtailment_usd": ("Curtailment cost", "$"),
    "curtailed_mwh": ("Curtailment", "MWh"),
}
SCENARIOS = {
    "S1": "no capture",
    "S2": "capture with no tank",
    "S3": "capture with a tank",
    "S4": "a tank, and carbon trading in the objective",
}
# Each sweep's name, its unit, and what is drawn beside the cost.
SWEEPS = {
    "tank_m3": ("Tank size", "m³", "co2_traded_t"),
    "carbon_price_usd_per_t": ("Carbon price", "$/t", "co2_traded_t"),
    "p2g_mw": ("Power-to-gas capacity", "MW", "curtailed_mwh"),
}
_HEADER = [Cell(thing.label, colour=thing.colour) for thing in (PUBLISHED, *READINGS.values())]


def paper_page(results: Results) -> Page:
    subtitle = (
        f"Their case study beside our reconstruction · {words.count(len(results.cases), 'case')}"
    )
    notices, sections = list(results.notices()), []
    if "findings" in results.record:  # which is written after both tables
        notices.append(Notice("", "Not an exact reproduction.", results.record["note"]))
        scenarios, sweeps = results.table("scenarios.parquet"), results.table("sweeps.parquet")
        sections = [
            Section("Findings", [_findings(results)]),
            Section("The four scenarios", [*_scenario_charts(scenarios), _table(scenarios)]),
            Section("The three sweeps", list(_sweep_charts(sweeps))),
        ]
    return Page("Paper", "Hu et al. (2022)", subtitle, notices, (), [*sections, results.listing()])


def _findings(results: Results) -> Table:
    rows = [
        [
            finding["what"].replace("m3", "m³"),
            *(words.setting(finding[key]).replace("-", "−") for key in ("published", *READINGS)),
        ]
        for finding in results.record["findings"]
    ]
    note = " ".join(f"{name}: {meaning}." for name, meaning in SCENARIOS.items())
    note += " A dash: our sweep gives no answer."
    return Table("The paper's conclusions, and ours", ["", *_HEADER], rows, note)


def _scenario_charts(scenarios: pd.DataFrame) -> Iterator[Chart]:
    for quantity, (label, unit) in QUANTITIES.items():
        rows = scenarios[scenarios["quantity"] == quantity]
        if rows.empty:
            continue
        theirs = rows.drop_duplicates("scenario")
        traces = [plots.columns(PUBLISHED, theirs["scenario"], theirs["published"], unit)]
        for reading, thing in READINGS.items():
            ours = rows[rows["reading"] == reading]
            traces.append(plots.columns(thing, ours["scenario"], ours["ours"], unit))
        layout = {"yaxis": plots.axis(unit), "hovermode": "x unified"}
        yield plots.chart(label, traces, layout, half=True, height_px=220)


def _table(scenarios: pd.DataFrame) -> Table:
    rows: list[list[str | Cell]] = []
    for scenario, figures in scenarios.groupby("scenario", sort=False):
        rows.append([f"{scenario}: {SCENARIOS[scenario]}"])
        for quantity, readings in figures.groupby("quantity", sort=False):
            cells = [
                Cell(number(row.ours), words.percent(row.difference_pct, 100, sign=True))
                for row in readings.set_index("reading").loc[list(READINGS)].itertuples()
            ]
            published = number(readings["published"].iloc[0])
            rows.append([", ".join(QUANTITIES[quantity]), published, *cells])
    return Table("The paper's Table 2, and our difference from it", ["", *_HEADER], rows)


def _sweep_charts(sweeps: pd.DataFrame) -> Iterator[Chart]:
    for sweep, (name, across, second) in SWEEPS.items():
        for quantity in ("total_usd", second):
            label, unit = QUANTITIES[quantity]
            traces = []
            for (reading, thing), dash in zip(READINGS.items(), ("solid", "dot"), strict=True):
                rows = sweeps[(sweeps["sweep"] == sweep) & (sweeps["reading"] == reading)]
                traces.append(plots.curve(thing, rows["value"], rows[quantity], unit, dash))
            layout = {
                "xaxis": plots.axis(f"{name}, {across}", zeroline=False),
                "yaxis": plots.axis(unit),
                "hovermode": "x unified",
            }
            title = f"{label} by {name.lower()}"
            yield plots.chart(title, traces, layout, half=True, height_px=250)
