"""The buses of a MATPOWER case."""

from simulator.errors import InputError
from simulator.study import limits
from simulator.study.importers.draft import Notes
from simulator.study.importers.matpower.case import Case, Row

REFERENCE, ISOLATED = 3, 4


class Buses:
    """Buses go by their numbers. `live` holds those that are not isolated."""

    def __init__(self, case: Case, notes: Notes) -> None:
        rows = case.matrix("bus")
        self._rows: dict[str, Row] = {}
        for row in rows:
            if self._rows.setdefault(row.bus("BUS_I"), row) is not row:
                raise row.error(f"the number {row.bus('BUS_I')} is taken. Give each bus its own")
            if row["BUS_TYPE"] not in (1, 2, REFERENCE, ISOLATED):
                raise row.error(f"BUS_TYPE is {row['BUS_TYPE']:g}. Give 1, 2, 3 or 4")
        self.live = {bus: row for bus, row in self._rows.items() if row["BUS_TYPE"] != ISOLATED}
        if not 1 <= len(self.live) <= limits.BUSES:
            raise InputError(
                f"{case.path}: has {len(self.live):,} buses in service. "
                f"Give a case with 1 to {limits.BUSES:,}."
            )
        self.labels = dict(zip(self._rows, case.labels("bus_name", len(rows)), strict=True))
        self.load_mw = {bus: row["PD"] for bus, row in self.live.items() if row["PD"]}
        self.shunt_mw = {bus: row["GS"] for bus, row in self.live.items() if row["GS"]}
        drawn_mw = [*self.load_mw.values(), *self.shunt_mw.values()]
        self.demand_mw = sum(mw for mw in drawn_mw if mw > 0)
        self.given_mw = -sum(mw for mw in drawn_mw if mw < 0)

        references = [bus for bus, row in self.live.items() if row["BUS_TYPE"] == REFERENCE]
        self.reference = references[0] if references else None
        notes.leave_out("the fixed angle of further reference buses", references[1:])
        isolated = {bus: row["PD"] for bus, row in self._rows.items() if bus not in self.live}
        notes.leave_out(f"isolated buses, with {sum(isolated.values()):g} MW of load", isolated)

    def at(self, row: Row, column: str) -> str:
        """The bus that another matrix names."""
        if (bus := row.bus(column)) not in self._rows:
            raise row.error(f"{column} is {bus}, and there is no such bus. Add it, or mend this")
        return bus
