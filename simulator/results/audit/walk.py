"""Walks through a run a block of steps at a time, so that memory does not grow with its length."""

import os
from pathlib import Path

import numpy as np

from simulator.results.audit import assets, record, units
from simulator.results.audit.block import Block
from simulator.results.audit.capture import check_capture
from simulator.results.audit.carbon import check_carbon
from simulator.results.audit.columns import Columns, Words
from simulator.results.audit.costs import check_costs
from simulator.results.audit.gas import check_gas
from simulator.results.audit.given import Given, Tree
from simulator.results.audit.network import Power, Wiring, check_network
from simulator.results.audit.outages import Outages, read_outages
from simulator.results.audit.plans import Plans
from simulator.results.audit.prices import check_prices
from simulator.results.audit.rows import Axis, Rows, Shape, unreadable
from simulator.results.audit.schedule import Schedule
from simulator.results.audit.verdict import Findings, Verdict
from simulator.results.schemas import TABLES

BLOCK_CELLS = 60_000  # steps × the rows that all tables have in a step
BLOCK_STEPS = 2_000
_NONSENSE = (OSError, LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


def audit(run: str | os.PathLike[str]) -> Verdict:
    """Re-derive every limit, balance and cost of a `Run`, or of its folder.

    An unfinished run is audited as far as `run.json` says it has come. Raises `InputError` if the
    folder holds no run, or one of a newer format.
    """
    folder, findings = Path(run).expanduser(), Findings()
    stated = record.read_record(folder)
    record.check_checksums(folder, stated, findings)
    try:
        with np.errstate(all="ignore"):
            scope = _walk(folder, stated, findings)
    except _NONSENSE as error:
        # Tables are vetted as they are read, but an edited study can upset any rule.
        findings.add("unreadable", f"{unreadable('study.toml', error)} ({type(error).__name__})")
        scope = ""
    return findings.verdict(scope)


def _walk(folder: Path, stated: Tree, findings: Findings) -> str:
    given = Given(folder / "study.toml")
    calendar, complete = given.calendar, stated["status"] == "complete"
    findings.time_of = calendar.time_of
    done = record.steps_to_audit(stated, calendar, findings)
    outages = read_outages(folder, given, findings)
    plans = Plans(folder, given, min(max(stated["plans_done"], 0), done), complete, findings)
    plans.check(outages, done)
    schedule = Schedule(folder, given, plans, complete, findings)
    tables = _open_tables(folder, given, done, complete, findings)
    wiring, totals = Wiring(given), record.Totals()

    width = sum(rows.width for rows in tables.values())
    size = max(min(BLOCK_CELLS // width, BLOCK_STEPS) // calendar.plan_step, 1)
    size *= calendar.plan_step
    carried: Columns = {}
    for first in range(0, done, size):
        end = min(first + size, done)
        grids = {name: rows.take(first, end) for name, rows in tables.items()}
        block = Block(given, findings, np.arange(first, end), grids, carried)
        _check(block, outages, plans, schedule, wiring)
        totals.add(block)
    schedule.finish()
    for rows in tables.values():
        rows.finish()
    totals.check(stated["totals"], findings)
    return f"in all {done:,} steps" if complete else f"in the {done:,} steps done so far"


def _check(
    block: Block, outages: Outages, plans: Plans, schedule: Schedule, wiring: Wiring
) -> None:
    record.check_dates(block)
    plans.check_in_force(block)
    history = units.History(block, outages.units)
    units.check_status(block, history)
    units.check_commitment(block, history, outages.units, plans, schedule.committed(block))
    units.check_output(block, history, plans)
    check_capture(block, outages, plans)
    p2g_available = ~outages.p2g.cover(block.steps)
    assets.check_renewables(block)
    assets.check_p2g(block, p2g_available)
    assets.check_batteries(block)
    power = Power(block, wiring, p2g_available)
    check_network(block, wiring, power)
    check_prices(block, wiring, power)
    check_gas(block)
    check_carbon(block)
    check_costs(block, history)


def _open_tables(
    folder: Path, given: Given, done: int, complete: bool, findings: Findings
) -> dict[str, Rows]:
    """The tables that have rows for every step, and the profiles."""
    fleets = {"renewable": given.renewables, "p2g": given.p2g, "battery": given.batteries}
    branches = given.lines.specs + given.links.specs
    labels: dict[str, Words] = {
        "system": {},
        "units": {"unit": given.units.names},
        "capture": {"unit": given.capture.names},
        "assets": {
            "name": [name for fleet in fleets.values() for name in fleet.names],
            "kind": [kind for kind, fleet in fleets.items() for _ in fleet.names],
        },
        "sources": {"source": given.sources.names},
        "buses": {"bus": given.buses},
        "lines": {
            "line": given.lines.names + given.links.names,
            "from_bus": [spec["from"] for spec in branches],
            "to_bus": [spec["to"] for spec in branches],
        },
    }

    def steps(closed: bool) -> Axis:
        step_of = given.calendar.step_of
        return Axis(done, ("time",), lambda rows: step_of(rows["time"]), np.asarray, closed)

    tables = {}
    for name, keys in labels.items():
        values = [c.name for c in TABLES[name].columns if c.name not in ("time", *keys)]
        tables[name] = Rows(folder / name, steps(complete), Shape(values, keys), findings)
    actuals = Shape([f"{name}_actual" for name in given.tree["profiles"]])
    tables["profiles"] = Rows(folder / "profiles.parquet", steps(complete), actuals, findings)
    return tables
