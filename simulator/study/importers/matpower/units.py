"""The units of a MATPOWER case."""

import math
from dataclasses import dataclass, field

from simulator.errors import InputError
from simulator.study.importers.draft import Notes, Table, tidy
from simulator.study.importers.matpower.buses import Buses
from simulator.study.importers.matpower.case import Case, Row
from simulator.study.importers.matpower.costs import cost_keys, is_curved

# A PMAX past this many times the demand stands for "no limit", and would make chords too coarse.
REACH = 3


@dataclass
class Fleet:
    units: Table = field(default_factory=dict)
    fuels: dict[str, str] = field(default_factory=dict)
    draws_mw: dict[str, float] = field(default_factory=dict)  # -PMIN, where that is positive


def read_units(case: Case, buses: Buses, notes: Notes) -> Fleet:
    """Each unit in service, named for its row."""
    gens, costs = case.matrix("gen"), case.matrix("gencost")
    if len(costs) not in (len(gens), 2 * len(gens)):
        raise InputError(
            f"{case.path}: gencost has {len(costs)} rows, and gen {len(gens)}. Give one for each."
        )
    if len(costs) > len(gens):
        notes.left_out.append("the costs of reactive power, in the second half of gencost")
    rows = {f"G{row.number}": row for row in gens}
    running = _running(rows, buses, notes)
    fuels = case.labels("genfuel", len(gens))
    fleet = Fleet(draws_mw={name: -row["PMIN"] for name, row in running.items() if row["PMIN"] < 0})
    reach_mw = math.ceil(REACH * (buses.demand_mw + sum(fleet.draws_mw.values())))
    capped = []
    for name, row in running.items():
        cost, min_mw, max_mw = costs[row.number - 1], row["PMIN"], row.limit("PMAX")
        if max_mw < min_mw:
            raise row.error(f"PMAX {max_mw:g} is below PMIN {min_mw:g}. Mend either")
        if max_mw > max(reach_mw, min_mw) and (max_mw >= 1e10 or (reach_mw and is_curved(cost))):
            max_mw = max(reach_mw, min_mw)
            capped.append(name)
        draw_mw = fleet.draws_mw.get(name, 0)
        fleet.fuels[name] = fuels[row.number - 1]
        fleet.units[name] = {
            "bus": row.bus("GEN_BUS"),
            "min_mw": tidy(min_mw + draw_mw),
            "max_mw": tidy(max_mw + draw_mw),
            **cost_keys(cost, min_mw, max_mw),
            "start_usd": cost["STARTUP"] if cost["STARTUP"] > 0 else None,
            "must_run": True,
        }
    own_costs = {name: costs[row.number - 1] for name, row in running.items()}
    sampled = [
        name
        for name, cost in own_costs.items()
        if is_curved(cost) and "cost_points" in fleet.units[name]
    ]
    notes.leave_out(
        "shutdown costs", [name for name, cost in own_costs.items() if cost["SHUTDOWN"]]
    )
    notes.change("polynomials that are not convex quadratics become cost_points", sampled)
    notes.change(f"PMAX is cut to {REACH} times the demand", capped)
    notes.change(
        "a negative PMIN becomes a fixed load of that size, and a unit whose output counts from "
        "it, at the same cost",
        fleet.draws_mw,
    )
    return fleet


def _running(rows: dict[str, Row], buses: Buses, notes: Notes) -> dict[str, Row]:
    on = {name: row for name, row in rows.items() if row["GEN_STATUS"] > 0}
    wired = {name: row for name, row in on.items() if buses.at(row, "GEN_BUS") in buses.live}
    notes.leave_out("units out of service", [name for name in rows if name not in on])
    notes.leave_out("units at isolated buses", [name for name in on if name not in wired])
    return wired
