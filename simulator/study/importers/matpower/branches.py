"""The AC and DC lines of a MATPOWER case."""

import math

from dispatch.power_flow import BASE_MVA
from simulator.errors import InputError
from simulator.study.importers.draft import Notes, Table, tidy
from simulator.study.importers.matpower.buses import Buses
from simulator.study.importers.matpower.case import Case, Row

NO_LIMIT_MW = 1e10  # as in MATPOWER


def read_lines(case: Case, buses: Buses, supply_mw: float, notes: Notes) -> Table:
    """Each branch, named for its row. An angle limit that `supply_mw` cannot reach is none."""
    base_mva = case.scalar("baseMVA")
    if not 0 < base_mva < math.inf:
        raise InputError(f"{case.path}: baseMVA is {base_mva:g}. Give a positive one, such as 100.")
    lines, off = {}, []
    tightened: list[str] = []
    lopsided: list[str] = []
    for name, row in _wired(case.matrix("branch"), "L", buses, notes).items():
        if not row["BR_STATUS"]:
            off.append(name)
            if not row["BR_X"]:
                continue
        x, tap = tidy(row["BR_X"] * BASE_MVA / base_mva), row["TAP"] or 1
        if x == 0:
            raise row.error("BR_X is 0, which a DC power flow cannot take. Give one such as 1e-4")
        if tap < 0 or row.limit("RATE_A") < 0:
            raise row.error("TAP or RATE_A is negative. Give a positive one, or 0 for none")
        max_mw = row.limit("RATE_A") if 0 < row.limit("RATE_A") < NO_LIMIT_MW else math.inf
        back_mw, forth_mw = _flows_within_angles_mw(row, BASE_MVA / (x * tap))
        if min(back_mw, forth_mw) < min(max_mw, supply_mw):
            (tightened if math.isclose(back_mw, forth_mw) else lopsided).append(name)
            max_mw = min(max_mw, round(max(back_mw, forth_mw), 6))
        lines[name] = _ends(row) | {
            "x": x,
            "max_mw": max_mw if max_mw < math.inf else None,
            "tap": tap if tap != 1 else None,
            "shift_deg": row["SHIFT"] or None,
            "enabled": None if row["BR_STATUS"] else False,
        }
    notes.leave_out("branches out of service", off)
    notes.leave_out("the tighter side of angle limits that differ by direction", lopsided)
    notes.change("max_mw is the flow at the angle limit, which is below RATE_A", tightened)
    if base_mva != BASE_MVA:
        notes.changed.append(f"reactances are moved from {base_mva:g} to {BASE_MVA:g} MVA")
    return lines


def read_links(case: Case, buses: Buses, notes: Notes) -> tuple[Table, dict[str, float]]:
    """Each DC line, and the middle of its range where that is not zero."""
    rows = _wired(case.matrix("dcline", needed=False), "DC", buses, notes)
    on = {name: row for name, row in rows.items() if row["BR_STATUS"] > 0}
    links, middles_mw = {}, {}
    for name, row in on.items():
        min_mw, max_mw = max(row.limit("PMIN"), -NO_LIMIT_MW), min(row.limit("PMAX"), NO_LIMIT_MW)
        if max_mw < min_mw:
            raise row.error(f"PMAX {max_mw:g} is below PMIN {min_mw:g}. Mend either")
        if min_mw != -max_mw:
            middles_mw[name] = tidy((row["PMIN"] + row["PMAX"]) / 2)
        links[name] = _ends(row) | {"max_mw": tidy((max_mw - min_mw) / 2)}
    lossy = [name for name, row in on.items() if row.limit("LOSS0", 0) or row.limit("LOSS1", 0)]
    notes.leave_out("DC lines out of service", [name for name in rows if name not in on])
    notes.leave_out("the losses of DC lines", lossy)
    notes.change("DC lines are in use, as in MATPOWER only after toggle_dcline", links)
    notes.change(
        "a DC line's uneven range becomes a fixed transfer of its middle, as a load at each end, "
        "and a link whose flow counts from it",
        middles_mw,
    )
    return links, middles_mw


def _wired(rows: list[Row], prefix: str, buses: Buses, notes: Notes) -> dict[str, Row]:
    wired, loose = {}, []
    for row in rows:
        ends = {buses.at(row, "F_BUS"), buses.at(row, "T_BUS")}
        if len(ends) == 2 and ends <= buses.live.keys():
            wired[f"{prefix}{row.number}"] = row
        else:
            loose.append(f"{prefix}{row.number}")
    notes.leave_out("lines to an isolated bus, or from a bus to itself", loose)
    return wired


def _ends(row: Row) -> Table:
    return {"from": row.bus("F_BUS"), "to": row.bus("T_BUS")}


def _flows_within_angles_mw(row: Row, mw_per_rad: float) -> tuple[float, float]:
    """The greatest flow backwards and forwards that ANGMIN and ANGMAX allow."""
    low_deg, high_deg = row.limit("ANGMIN", 0), row.limit("ANGMAX", 0)
    if low_deg == high_deg == 0:
        return math.inf, math.inf
    angles_deg = (
        low_deg if low_deg > -360 else -math.inf,
        high_deg if high_deg < 360 else math.inf,
    )
    low_mw, high_mw = sorted(mw_per_rad * math.radians(deg - row["SHIFT"]) for deg in angles_deg)
    return -low_mw, high_mw
