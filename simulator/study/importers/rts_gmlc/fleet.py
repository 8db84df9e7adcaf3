"""Sorts the rows of `gen.csv` into thermal units, renewables and batteries."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from simulator.errors import InputError
from simulator.study.importers.draft import Notes, Table, tidy
from simulator.study.importers.rts_gmlc.series import Pointers
from simulator.study.importers.rts_gmlc.sheets import Row, Sheet, find, key, read_sheet
from simulator.study.importers.rts_gmlc.thermal import CO2_COLUMN, thermal_unit

MUST_TAKE = ("hydro", "ror", "rtpv")
RENEWABLE = ("wind", "pv", *MUST_TAKE)


def read_fleet(folder: Path, buses: Collection[str], pointers: Pointers, notes: Notes) -> Table:
    """The study's units, renewables, batteries and their profiles."""
    kinds: dict[str, dict[str, Row]] = defaultdict(dict)
    sheet = read_sheet(folder, "gen.csv")
    if not sheet.rows:
        raise InputError(f"{sheet.path}: has no rows. Add the generators.")
    for name, row in sheet.by("GEN UID").items():
        kinds[_kind(row)][name] = row
    notes.leave_out("concentrating solar power, with its heat store", kinds["csp"])
    notes.leave_out("units of 0 MW, such as synchronous condensers", kinds["idle"])
    return {
        "units": _units(folder, kinds["thermal"], buses, notes),
        **_renewables(kinds["renewable"], buses, pointers, notes),
        "batteries": _batteries(folder, kinds["storage"], buses, notes),
    }


def _kind(row: Row) -> str:
    kind = key(row.name("Unit Type"))
    if kind == "csp":
        return kind
    if "storage" in (kind, key(row.text("Fuel"))):
        return "storage"
    if kind in RENEWABLE:
        return "renewable"
    if key(row.text("Fuel")) in ("wind", "solar", "hydro"):
        known = ", ".join(RENEWABLE).upper()
        raise row.error(
            f"{row.text('Unit Type')!r} is no renewable 'Unit Type'. Give one of {known}"
        )
    return "thermal" if row.number("PMax MW") else "idle"


def _units(folder: Path, rows: dict[str, Row], buses: Collection[str], notes: Notes) -> Table:
    units = {name: thermal_unit(row, row.bus("Bus ID", buses)) for name, row in rows.items()}
    for column in ("VOM", "Non Fuel Shutdown Cost $"):
        paying = [name for name, row in rows.items() if row.number(column, 0)]
        notes.leave_out(f"{column!r}, which Prescient does not charge either", paying)
    unrated = [name for name, row in rows.items() if not row.has(CO2_COLUMN)]
    notes.change(f"no CO2, for want of {CO2_COLUMN!r}", unrated)
    if path := find(folder, "initial_status.csv"):
        _set_initial_status(Sheet(path), units)
    return units


def _set_initial_status(sheet: Sheet, units: Table) -> None:
    """A column a unit: hours on (negative: off), then, optionally, its output."""
    if not sheet.rows:
        raise InputError(f"{sheet.path}: has no rows. Add each unit's hours on, or remove it.")
    for name, unit in units.items():
        if name in sheet:
            hours = sheet.rows[0].number(name)
            mw = sheet.rows[1].number(name) if sheet.rows[1:] else unit["min_mw"]
            unit["initial"] = {
                "on": hours > 0,
                "hours": abs(hours),
                "mw": mw if hours > 0 else None,
            }


def _renewables(
    rows: dict[str, Row], buses: Collection[str], pointers: Pointers, notes: Notes
) -> Table:
    renewables, profiles, steady, floored = {}, {}, [], []
    for name, row in rows.items():
        profile = pointers.profile(name, ("generator", name, "pmax mw"))
        if profile is None:
            steady.append(name)
        must_take = pointers.pinned(name) or key(row.text("Unit Type")) in MUST_TAKE
        if not must_take and row.number("PMin MW", 0):
            floored.append(name)
        profiles[name] = profile or {"constant": row.number("PMax MW")}
        renewables[name] = {
            "bus": row.bus("Bus ID", buses),
            "profile": name,
            "must_take": must_take or None,
        }
    notes.change("always at 'PMax MW', for want of a day-ahead series", steady)
    notes.leave_out("'PMin MW' of renewables that can be curtailed", floored)
    return {"renewables": renewables, "profiles": profiles}


def _batteries(folder: Path, rows: dict[str, Row], buses: Collection[str], notes: Notes) -> Table:
    path = find(folder, "storage.csv")
    stores = {
        store.name("GEN UID"): store
        for store in (Sheet(path) if path else ())
        if not (store.has("position") and key(store.text("position")) == "tail")
    }
    notes.leave_out("batteries that storage.csv gives no size", sorted(rows.keys() - stores.keys()))
    notes.leave_out("the reservoirs in storage.csv of", sorted(stores.keys() - rows.keys()))
    batteries, lopsided = {}, []
    for name, row in rows.items():
        if name not in stores:
            continue
        max_mw, energy_gwh = row.number("PMax MW"), stores[name].number("Max Volume GWh")
        percent = row.number("Storage Roundtrip Efficiency")
        if not 1 < percent <= 100:
            raise row.error(f"'Storage Roundtrip Efficiency' is {percent:g}. Give a percentage")
        if row.number("Pump Load MW", max_mw) != max_mw:
            lopsided.append(name)
        initial_gwh = stores[name].number("Initial Volume GWh")
        batteries[name] = {
            "enabled": True,
            "bus": row.bus("Bus ID", buses),
            "max_mw": max_mw,
            "energy_mwh": tidy(1000 * energy_gwh),
            "round_trip": tidy(percent / 100),
            "initial_fill": tidy(initial_gwh / energy_gwh) if energy_gwh else 0,
        }
    notes.change("charges at 'PMax MW', not at 'Pump Load MW'", lopsided)
    return batteries
