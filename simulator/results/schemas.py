"""The Parquet tables of a run: each column's type, unit and meaning."""

import functools
from typing import NamedTuple

import pyarrow as pa

TEXT, FLAG, COUNT, NUMBER, DATE = pa.string(), pa.bool_(), pa.int64(), pa.float64(), pa.date32()
_UNITS = {
    "_usd_per_mwh": "$/MWh",
    "_mwh": "MWh",
    "_mw": "MW",
    "_m3": "m³",
    "_usd": "$",
    "_t": "t",
    "seconds": "s",
}


class Column(NamedTuple):
    name: str
    meaning: str
    type: pa.DataType | None = NUMBER  # None: a time in the study's zone

    @property
    def unit(self) -> str:
        return next((unit for end, unit in _UNITS.items() if self.name.endswith(end)), "")


class Layout(NamedTuple):
    row: str
    columns: tuple[Column, ...]


_TIME = Column("time", "Start of the step.", None)
_PLAN = Column("plan", "Number of the plan, from 0.", COUNT)
_UNIT = Column("unit", "The unit's name.", TEXT)

TABLES = {
    "system": Layout(
        "step",
        (
            _TIME,
            Column("date", "Calendar day in the study's zone.", DATE),
            Column("plan", "The plan in force.", COUNT),
            Column("load_mw", "Actual load, before shedding."),
            Column("renewable_available_mw", "Actual renewable output available."),
            Column("renewable_mw", "Renewable output used."),
            Column("curtailed_mw", "Renewable output not used."),
            Column("thermal_mw", "Thermal output, net of capture."),
            Column("capture_mw", "Draw of the capture plants."),
            Column("p2g_mw", "Draw of the power-to-gas plants."),
            Column("battery_mw", "Battery output; negative when charging."),
            Column("shed_mw", "Load shed."),
            Column("spill_mw", "Surplus power that nothing could take."),
            Column("gas_demand_m3", "Actual gas demand, before shedding."),
            Column("gas_bought_m3", "Gas from the sources."),
            Column("gas_made_m3", "Gas from power-to-gas."),
            Column("gas_burned_m3", "Gas burned by turbines."),
            Column("gas_shed_m3", "Gas demand not met."),
            Column("gas_vented_m3", "Surplus gas."),
            Column("co2_produced_t", "CO2 in the flue gas of all units."),
            Column("co2_absorbed_t", "CO2 captured into the solvent."),
            Column("co2_regenerated_t", "CO2 released from the solvent."),
            Column("co2_reused_t", "Regenerated CO2 fed to power-to-gas."),
            Column("co2_bought_t", "CO2 bought for power-to-gas."),
            Column("co2_stored_t", "Regenerated less reused."),
            Column("co2_emitted_t", "Produced less absorbed, over all units."),
            Column("co2_traded_t", "Produced less absorbed, over traded units."),
            Column("co2_quota_t", "Free allowance of the traded units."),
            Column("thermal_usd", "Running cost on the exact curves, and starts."),
            Column("curtailment_usd", "Cost of curtailment."),
            Column("gas_usd", "Gas bought."),
            Column("co2_feed_usd", "CO2 bought."),
            Column("capture_usd", "Running cost of regeneration."),
            Column("battery_usd", "Running cost of batteries."),
            Column("carbon_usd", "Price × (traded − quota); it may be negative."),
            Column("co2_storage_usd", "Storing CO2."),
            Column("penalty_usd", "Load and gas shed, power spilled, gas vented."),
            Column("depreciation_usd", "Capture plants, tanks and batteries."),
            Column("total_usd", "Sum of the other `_usd` columns."),
        ),
    ),
    "units": Layout(
        "step and unit",
        (
            _TIME,
            _UNIT,
            Column("on", "Running.", FLAG),
            Column("started", "Started in this step.", FLAG),
            Column("available", "Not in an outage.", FLAG),
            Column("gross_mw", "Output."),
            Column("net_mw", "Output less its capture plant's draw."),
            Column("cost_usd", "Running cost and start cost, without gas."),
            Column("co2_produced_t", "CO2 in its flue gas."),
            Column("gas_burned_m3", "Gas burned."),
        ),
    ),
    "capture": Layout(
        "step and capture plant",
        (
            _TIME,
            Column("unit", "The host unit.", TEXT),
            Column("available", "The regenerator is not in an outage.", FLAG),
            Column("split", "Share of the flue gas treated; 0 when there is none."),
            Column("absorbed_t", "CO2 captured into the solvent."),
            Column("regenerated_t", "CO2 released from the solvent."),
            Column("capture_mw", "Fixed, regeneration and absorption draw."),
            Column("rich_m3", "Rich solvent at the step's end."),
            Column("lean_m3", "Lean solvent at the step's end."),
        ),
    ),
    "assets": Layout(
        "step and renewable, power-to-gas plant or battery",
        (
            _TIME,
            Column("name", "The asset's name.", TEXT),
            Column("kind", "`renewable`, `p2g` or `battery`.", TEXT),
            Column("available_mw", "What it could give or draw; 0 in an outage."),
            Column("injection_mw", "Power into its bus; negative when it draws."),
            Column("stored_mwh", "A battery's energy at the step's end; otherwise 0."),
            Column("co2_bought_t", "CO2 that a power-to-gas plant bought; otherwise 0."),
        ),
    ),
    "sources": Layout(
        "step and gas source",
        (
            _TIME,
            Column("source", "The source's name.", TEXT),
            Column("bought_m3", "Gas bought."),
            Column("cost_usd", "Its cost."),
        ),
    ),
    "buses": Layout(
        "step and bus",
        (
            _TIME,
            Column("bus", "The bus's name; `system` without a network.", TEXT),
            Column("load_mw", "Actual load, before shedding."),
            Column("shed_mw", "Load shed."),
            Column("spill_mw", "Surplus power."),
            Column("price_usd_per_mwh", "Cost of one more MWh of load, with commitment fixed."),
        ),
    ),
    "lines": Layout(
        "step and line or link",
        (
            _TIME,
            Column("line", "Its name.", TEXT),
            Column("from_bus", "Flow from this bus is positive.", TEXT),
            Column("to_bus", "The other end.", TEXT),
            Column("flow_mw", "Flow."),
            Column("limit_mw", "Its limit, scaled; null where there is none."),
        ),
    ),
    "plans": Layout(
        "plan",
        (
            _PLAN,
            Column("time", "Start of its window, from which it holds.", None),
            Column("reason", "`scheduled`, `imbalance` or `outage`.", TEXT),
            Column("status", "`optimal` (within the gap) or `time_limit`.", TEXT),
            Column("objective_usd", "The objective over its whole window."),
            Column("gap", "Proven relative gap of the problem solved."),
            Column("seconds", "Time to solve. The one column that differs from run to run."),
            Column("reserve_short_mwh", "Reserve not found, over its window."),
            Column("tank_miss_t", "CO2 by which the tanks miss their level at its end."),
        ),
    ),
    "schedule": Layout(
        "plan, plan step and unit",
        (
            _PLAN,
            Column("time", "Start of the plan step.", None),
            _UNIT,
            Column("on", "Meant to run, wholly or in part.", FLAG),
            Column("on_share", "1 or 0, but possibly between in a relaxed look-ahead."),
            Column("gross_mw", "Intended output."),
            Column("rich_m3", "Intended rich solvent at the step's end; null without capture."),
        ),
    ),
}


@functools.cache
def arrow_schema(table: str, zone: str) -> pa.Schema:
    return pa.schema(
        pa.field(
            column.name,
            column.type or pa.timestamp("us", zone),
            metadata={"unit": column.unit, "description": column.meaning},
        )
        for column in TABLES[table].columns
    )


def total_name(column: str) -> str | None:
    """The name under which a `system` column is summed in a run's totals, if it is."""
    if column.endswith("_mw"):
        return column + "h"
    return column if column.endswith(("_usd", "_t", "_m3")) else None
