"""Turns what was operated and planned into the rows of the tables, with exact costs."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from dispatch.dispatcher import Plan
from simulator.results import costs
from simulator.results.schemas import arrow_schema
from simulator.study.loading import Study

Columns = dict[str, Any]


class Operated(NamedTuple):
    """One step: the plan in force, and a value for each part under each output's name."""

    plan: int
    values: dict[str, NDArray]


def _sum(by_part: NDArray) -> NDArray:
    # In this layout a row adds up the same however many rows come with it.
    return np.ascontiguousarray(by_part).sum(axis=1)


class Ledger:
    def __init__(self, study: Study) -> None:
        self._study, self._system = study, study.settings.in_service()
        self._step_h = study.grid.step_minutes / 60
        self._hosts = [list(self._system.units).index(host) for host in self._system.capture]

    def table(self, name: str, columns: Columns) -> pa.Table:
        """Columns that broadcast to (times, parts), as a table in time order. NaN becomes null."""
        schema = arrow_schema(name, self._study.settings.simulation.timezone)
        arrays = np.broadcast_arrays(*(np.asarray(columns[field.name]) for field in schema))
        return pa.table(
            [
                pa.array(array.ravel(), field.type, from_pandas=True)
                for array, field in zip(arrays, schema, strict=True)
            ],
            schema=schema,
        )

    def plan_tables(
        self, number: int, step: int, reason: str, plan: Plan, seconds: float
    ) -> dict[str, Columns]:
        clock = self._study.settings.simulation
        steps = step + np.arange(len(plan.on)) * (clock.plan_minutes // clock.step_minutes)
        rich_m3 = np.full(plan.on.shape, np.nan)
        rich_m3[:, self._hosts] = plan.outputs["rich_m3"][: len(plan.on)]
        summary = {
            "plan": number,
            "time": self._times(steps[:1]),
            "reason": reason,
            "status": "time_limit" if plan.timed_out else "optimal",
            "objective_usd": plan.objective_usd,
            "gap": plan.gap,
            "seconds": seconds,
            "reserve_short_mwh": plan.reserve_short_mwh,
            "tank_miss_t": plan.outputs["tank_miss_t"].sum(),
        }
        schedule = {
            "plan": number,
            "time": self._times(steps),
            "unit": _names(self._system.units),
            "on": plan.on > 0,
            "on_share": plan.on,
            "gross_mw": plan.outputs["gross_mw"] * (plan.on > 0),
            "rich_m3": rich_m3,
        }
        return {"plans": summary, "schedule": schedule}

    def step_tables(self, first: int, operated: Sequence[Operated]) -> dict[str, Columns]:
        steps = np.arange(first, first + len(operated))
        values: dict[str, NDArray] = defaultdict(lambda: np.empty((len(steps), 0)))
        for name in operated[0].values:
            values[name] = np.stack([one.values[name] for one in operated])
        tables = {
            "units": self._units(values),
            "capture": self._capture(values),
            "assets": self._assets(values, steps),
            "sources": self._sources(values, steps),
            "buses": {"bus": _names(self._system.grid.buses), **values},
            "lines": self._lines(values),
        }
        system = self._totals(values, tables, steps)
        system["plan"] = [one.plan for one in operated]
        times = pd.to_datetime(self._times(steps)[:, 0], unit="us", utc=True)
        local = times.tz_convert(self._study.grid.start.tz).tz_localize(None)
        system["date"] = local.to_numpy().astype("datetime64[D]")
        tables["system"] = {name: np.reshape(column, (-1, 1)) for name, column in system.items()}
        return {name: {**table, "time": self._times(steps)} for name, table in tables.items()}

    def _times(self, steps: NDArray) -> NDArray:
        grid = self._study.grid
        return (round(grid.start.timestamp()) + 60 * grid.step_minutes * steps[:, None]) * 10**6

    def _actual(self, values: Iterable[str | float | None], steps: NDArray) -> NDArray:
        """A column for each profile name or number."""
        values = list(values)
        table = np.zeros((len(steps), len(values)))
        for column, value in enumerate(values):
            is_name = isinstance(value, str)
            table[:, column] = (
                self._study.series[str(value)].actual[steps] if is_name else value or 0
            )
        return table

    def _units(self, values: dict[str, NDArray]) -> Columns:
        on, gross_mw = values["on"] > 0.5, values["gross_mw"]
        cost_usd, gas_m3 = np.zeros((2, *on.shape))
        segments = self._study.settings.solver.cost_segments
        for index, unit in enumerate(self._system.units.values()):
            hours_on, mw = on[:, index] * self._step_h, gross_mw[:, index]
            start_usd = costs.start_usd(unit, values["minutes_before"][:, index] / 60)
            cost_usd[:, index] = (
                unit.usd_per_h(mw) * hours_on + start_usd * values["started"][:, index]
            )
            gas_m3[:, index] = unit.gas_m3_per_h(mw, segments) * hours_on
        net_mw = gross_mw.copy()
        net_mw[:, self._hosts] -= values["capture_mw"]
        return {
            "unit": _names(self._system.units),
            "on": on,
            "started": values["started"],
            "available": values["units_available"],
            "gross_mw": gross_mw,
            "net_mw": net_mw,
            "cost_usd": cost_usd,
            "co2_produced_t": gross_mw * _each(self._system.units, "co2_t_per_mwh") * self._step_h,
            "gas_burned_m3": gas_m3,
        }

    def _capture(self, values: dict[str, NDArray]) -> Columns:
        plants = self._system.capture
        co2_t_per_mwh = _each(self._system.units, "co2_t_per_mwh")[self._hosts]
        whole_t_per_h = (
            values["gross_mw"][:, self._hosts] * co2_t_per_mwh * _each(plants, "capture_rate")
        )
        split = values["absorbed_t_per_h"] / np.where(whole_t_per_h > 1e-9, whole_t_per_h, np.inf)
        regenerated_t_per_h = values["regeneration_mw"] / _each(plants, "regeneration_mwh_per_t")
        rich_m3 = np.clip(values["rich_m3"], 0, _each(plants, "tank_m3"))
        return {
            "unit": _names(plants),
            "available": values["capture_available"],
            "split": np.clip(split, 0, 1),
            "absorbed_t": values["absorbed_t_per_h"] * self._step_h,
            "regenerated_t": regenerated_t_per_h * self._step_h,
            "capture_mw": values["capture_mw"],
            "rich_m3": rich_m3,
            "lean_m3": _each(plants, "tank_m3") - rich_m3,
        }

    def _assets(self, values: dict[str, NDArray], steps: NDArray) -> Columns:
        system = self._system
        farms_mw = self._actual((farm.profile for farm in system.renewables.values()), steps)
        farms, plants, batteries = (0 * farms_mw, 0 * values["p2g_mw"], 0 * values["battery_mw"])
        needed_t_per_h = values["p2g_mw"] * [
            system.gas.co2_t_per_mwh(p) for p in system.p2g.values()
        ]
        bought_t = np.maximum(needed_t_per_h - values["reused_t_per_h"], 0) * self._step_h
        kinds = {"renewable": system.renewables, "p2g": system.p2g, "battery": system.batteries}
        names = [(name, kind) for kind, parts in kinds.items() for name in parts]  # type: ignore[attr-defined]
        return {
            "name": _names(name for name, _ in names),
            "kind": _names(kind for _, kind in names),
            "available_mw": np.hstack(
                [
                    farms_mw,
                    values["p2g_available"] * _each(system.p2g, "max_mw"),
                    batteries + _each(system.batteries, "max_mw"),
                ]
            ),
            "injection_mw": np.hstack(
                [farms_mw - values["curtailed_mw"], 0 - values["p2g_mw"], values["battery_mw"]]
            ),
            "stored_mwh": np.hstack([farms, plants, values["stored_mwh"]]),
            "co2_bought_t": np.hstack([farms, bought_t, batteries]) + 0.0,
        }

    def _sources(self, values: dict[str, NDArray], steps: NDArray) -> Columns:
        sources = self._system.gas.sources
        bought_m3 = values["bought_m3_per_h"] * self._step_h
        prices = self._actual((source.price_usd_per_m3 for source in sources.values()), steps)
        return {"source": _names(sources), "bought_m3": bought_m3, "cost_usd": bought_m3 * prices}

    def _lines(self, values: dict[str, NDArray]) -> Columns:
        grid = self._system.grid
        branches = [*grid.lines.values(), *grid.links.values()]
        limits_mw = [_each(grid.lines, "max_mw") * grid.limit_scale, _each(grid.links, "max_mw")]
        return {
            "line": _names([*grid.lines, *grid.links]),
            "from_bus": _names(branch.from_bus for branch in branches),
            "to_bus": _names(branch.to_bus for branch in branches),
            "flow_mw": np.hstack([values["flow_mw"], values["link_mw"]]),
            "limit_mw": np.concatenate(limits_mw),
        }

    def _totals(
        self, values: dict[str, NDArray], tables: dict[str, Columns], steps: NDArray
    ) -> Columns:
        system, step_h = self._system, self._step_h
        units, capture, assets = tables["units"], tables["capture"], tables["assets"]
        traded = _each(system.units, "traded")
        available_mw = _sum(assets["available_mw"][:, assets["kind"] == "renewable"])
        made_m3_per_mwh = [system.gas.made_m3_per_mwh(plant) for plant in system.p2g.values()]
        feed_usd_per_t = [
            p.co2_usd_per_mwh / system.gas.co2_t_per_mwh(p) for p in system.p2g.values()
        ]
        gas_demand, carbon_price = self._actual(
            [system.gas.demand, system.carbon.price_usd_per_t], steps
        ).T
        row = {
            name: _sum(values[name])
            for name in (
                "load_mw",
                "curtailed_mw",
                "capture_mw",
                "p2g_mw",
                "battery_mw",
                "shed_mw",
                "spill_mw",
            )
        }
        row |= {
            "renewable_available_mw": available_mw,
            "renewable_mw": available_mw - row["curtailed_mw"],
            "thermal_mw": _sum(units["net_mw"]),
            "gas_demand_m3": gas_demand * step_h,
            "gas_bought_m3": _sum(tables["sources"]["bought_m3"]),
            "gas_made_m3": _sum(values["p2g_mw"] * made_m3_per_mwh) * step_h,
            "gas_burned_m3": _sum(units["gas_burned_m3"]),
            "gas_shed_m3": _sum(values["gas_shed_m3_per_h"]) * step_h,
            "gas_vented_m3": _sum(values["gas_vented_m3_per_h"]) * step_h,
            "co2_produced_t": _sum(units["co2_produced_t"]),
            "co2_absorbed_t": _sum(capture["absorbed_t"]),
            "co2_regenerated_t": _sum(capture["regenerated_t"]),
            "co2_reused_t": _sum(values["reused_t_per_h"]) * step_h,
            "co2_bought_t": _sum(assets["co2_bought_t"]),
            "co2_traded_t": _sum(units["co2_produced_t"] * traded)
            - _sum(capture["absorbed_t"] * traded[self._hosts]),
            "co2_quota_t": _sum(units["gross_mw"] * traded)
            * step_h
            * system.carbon.quota_t_per_mwh,
        }
        row["co2_stored_t"] = row["co2_regenerated_t"] - row["co2_reused_t"]
        row["co2_emitted_t"] = row["co2_produced_t"] - row["co2_absorbed_t"]
        penalties, discharged_mw = system.penalties, np.maximum(values["battery_mw"], 0)
        usd = {
            "thermal_usd": _sum(units["cost_usd"]),
            "curtailment_usd": step_h
            * _sum(values["curtailed_mw"] * _each(system.renewables, "curtailment_usd_per_mwh")),
            "gas_usd": _sum(tables["sources"]["cost_usd"]),
            "co2_feed_usd": _sum(
                assets["co2_bought_t"][:, assets["kind"] == "p2g"] * feed_usd_per_t
            ),
            "capture_usd": _sum(capture["regenerated_t"] * _each(system.capture, "usd_per_t")),
            "battery_usd": _sum(discharged_mw * _each(system.batteries, "usd_per_mwh")) * step_h,
            "carbon_usd": carbon_price * (row["co2_traded_t"] - row["co2_quota_t"]),
            "co2_storage_usd": system.carbon.storage_usd_per_t * row["co2_stored_t"],
            "penalty_usd": penalties.shed_usd_per_mwh * row["shed_mw"] * step_h
            + penalties.spill_usd_per_mwh * row["spill_mw"] * step_h
            + penalties.gas_shed_usd_per_m3 * row["gas_shed_m3"]
            + penalties.gas_vent_usd_per_m3 * row["gas_vented_m3"],
            "depreciation_usd": np.full(len(steps), costs.depreciation_usd_per_h(system) * step_h),
        }
        return {**row, **usd, "total_usd": sum(usd.values())}


def _names(names: Iterable[str]) -> NDArray:
    return np.array(list(names), dtype=object)


def _each(parts: dict[str, Any], key: str) -> NDArray:
    return np.array([getattr(part, key) for part in parts.values()], dtype=float)
