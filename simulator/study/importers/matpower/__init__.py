"""Reads a MATPOWER case as a study in which each hour is its DC optimal power flow."""

import math
from pathlib import Path

from simulator.study.importers.draft import Draft, Notes, Table, network_table, tidy
from simulator.study.importers.matpower.branches import read_lines, read_links
from simulator.study.importers.matpower.buses import Buses
from simulator.study.importers.matpower.case import Case
from simulator.study.importers.matpower.costs import MOST_SEGMENTS, dearest_usd_per_mwh
from simulator.study.importers.matpower.examples import examples, header
from simulator.study.importers.matpower.units import Fleet, read_units
from simulator.study.settings import FORMAT

# Chords for all quadratic costs together: more would slow a run without mending its cost.
CHORDS = 6_000
LEAST_SEGMENTS = 10
# Congestion can lift a price well past the dearest unit's, and shedding must stay dearer still.
PENALTY_OVER_COST = 20
USUAL_PENALTY_USD_PER_MWH = 5000


def read_matpower(source: Path, stem: str) -> Draft:
    case, notes = Case(source), Notes()
    buses = Buses(case, notes)
    fleet = read_units(case, buses, notes)
    links, middles_mw = read_links(case, buses, notes)
    supply_mw = buses.given_mw + sum(unit["max_mw"] for unit in fleet.units.values())
    lines = read_lines(case, buses, supply_mw, notes)
    notes.leave_out("other fields", case.unused())
    notes.left_out.append("reactive power, voltages, losses, RATE_B, RATE_C and ramp rates")

    draws_mw = {"load": buses.load_mw, "shunts": buses.shunt_mw}
    for name, mw in fleet.draws_mw.items():
        draws_mw[f"{name}_draw"] = {fleet.units[name]["bus"]: mw}
    for name, mw in middles_mw.items():
        draws_mw[f"{name}_transfer"] = {links[name]["from"]: mw, links[name]["to"]: -mw}
    profiles, loads = _steady_loads(draws_mw)
    network = network_table(list(buses.live), buses.reference, lines, links)
    tree = {
        "format": FORMAT,
        "name": stem,
        "simulation": {"lookahead_hours": 0},
        "solver": _solver(fleet.units),
        "penalties": _penalties(fleet.units, notes),
        "profiles": profiles,
        "units": fleet.units,
        "loads": loads,
        "network": {"limit_angles": False, **network},  # MATPOWER has no such limit
    }
    hosts = {name: unit for name, unit in fleet.units.items() if name not in fleet.draws_mw}
    texts = examples(profiles, hosts)
    comments = _comments(buses, fleet)
    return Draft(
        source, tree, header(source.name, list(texts)), notes, comments=comments, examples=texts
    )


def _steady_loads(draws_mw: dict[str, dict[str, float]]) -> tuple[Table, Table]:
    """Profiles and loads. Negative draws get their own, so that a profile scales only demand."""
    profiles, loads = {}, {}
    for kind, by_bus in draws_mw.items():
        for name, sign in ((kind, 1), (f"{kind}_negative", -1)):
            if weights := {bus: sign * mw for bus, mw in by_bus.items() if sign * mw > 0}:
                profiles[name] = {"constant": tidy(sign * sum(weights.values()))}
                place = {"buses": weights} if len(weights) > 1 else {"bus": next(iter(weights))}
                loads[name] = {"profile": name, **place}
    return profiles, loads


def _solver(units: Table) -> Table:
    curved = sum(unit.get("cost", {}).get("a", 0) > 0 for unit in units.values())
    if not curved:
        return {}
    return {"cost_segments": min(max(CHORDS // curved, LEAST_SEGMENTS), MOST_SEGMENTS)}


def _penalties(units: Table, notes: Notes) -> Table:
    least = PENALTY_OVER_COST * max(map(dearest_usd_per_mwh, units.values()), default=0)
    if least <= USUAL_PENALTY_USD_PER_MWH:
        return {}
    usd_per_mwh = 10 ** math.ceil(math.log10(least))
    notes.changed.append(f"shedding and spill cost {usd_per_mwh:,} $/MWh, to stay above any unit")
    return {"shed_usd_per_mwh": usd_per_mwh, "spill_usd_per_mwh": usd_per_mwh}


def _comments(buses: Buses, fleet: Fleet) -> dict[tuple[str, ...], str]:
    comments: dict[tuple[str, ...], str] = {
        ("solver", "cost_segments"): "chords on a quadratic cost: fewer are faster, and coarser"
    }
    for bus, label in buses.labels.items():
        comments["loads", "load", "buses", bus] = label
    for name, unit in fleet.units.items():
        comments["units", name] = fleet.fuels[name]
        comments["units", name, "bus"] = buses.labels[unit["bus"]]
    return comments
