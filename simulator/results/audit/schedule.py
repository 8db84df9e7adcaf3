"""The `schedule` table: what each plan intended."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from simulator.results.audit.block import Block, total
from simulator.results.audit.columns import Columns
from simulator.results.audit.given import Given
from simulator.results.audit.plans import Plans
from simulator.results.audit.rows import Axis, Rows, Shape
from simulator.results.audit.verdict import Checks, Findings

_ROWS_AT_ONCE = 30_000


class Schedule:
    """Its entries are the plan steps of the first plan, then those of the second, and so on."""

    def __init__(
        self, folder: Path, given: Given, plans: Plans, closed: bool, findings: Findings
    ) -> None:
        self._given, self._plans, self._findings = given, plans, findings
        self._plan_step = given.calendar.plan_step
        lengths = (plans.end - plans.first) // self._plan_step
        self._offsets = np.append(0, np.cumsum(lengths))
        self._first = np.append(plans.first, 0)
        self._count, self._taken = int(self._offsets[-1]), 0
        axis = Axis(self._count, ("plan", "time"), self._entry_of, self._step_of, closed)
        shape = Shape(("on", "on_share", "gross_mw", "rich_m3"), {"unit": given.units.names})
        self._rows = Rows(folder / "schedule", axis, shape, findings)

    def committed(self, block: Block) -> NDArray:
        """Whether the plan in force has each unit on: 1, 0, or NaN where that is not known."""
        plan = self._plans.in_force(block.steps)
        into = (block.steps - self._first[plan]) // self._plan_step
        entries = self._offsets[plan] + into
        entries[(plan < 0) | (entries >= self._offsets[plan + 1])] = -1
        on = np.full(block.on.shape, np.nan)
        for first, grids in self._up_to(int(entries.max()) + 1):
            here = (first <= entries) & (entries < first + len(grids["on"]))
            on[here] = grids["on"][entries[here] - first]
        return on

    def finish(self) -> None:
        for _ in self._up_to(self._count):
            pass
        self._rows.finish()

    def _up_to(self, end: int) -> Iterator[tuple[int, Columns]]:
        size = max(_ROWS_AT_ONCE // max(len(self._given.units), 1), 1)
        while (first := self._taken) < end:
            self._taken = min(first + size, end)
            grids = self._rows.take(first, self._taken)
            self._check(np.arange(first, self._taken), grids)
            yield first, grids

    def _plan_of(self, entries: NDArray) -> NDArray:
        return np.searchsorted(self._offsets, entries, side="right") - 1

    def _step_of(self, entries: NDArray) -> NDArray:
        plan = self._plan_of(entries)
        steps = self._first[plan] + (entries - self._offsets[plan]) * self._plan_step
        return np.where(entries < self._count, steps, np.nan)

    def _entry_of(self, rows: Columns) -> NDArray:
        count = len(self._plans.first)
        plan = np.nan_to_num(rows["plan"]).clip(0, max(count - 1, 0)).astype(int)
        into = (self._given.calendar.step_of(rows["time"]) - self._first[plan]) / self._plan_step
        entries = self._offsets[plan] + into
        known = (plan == rows["plan"]) & (into >= 0) & (self._plan_of(entries) == plan)
        return np.where(rows["plan"] >= count, self._count, np.where(known, entries, np.nan))

    def _check(self, entries: NDArray, grids: Columns) -> None:
        given, plan, steps = self._given, self._plan_of(entries), self._step_of(entries)
        checks, units, share = Checks(self._findings, steps), given.units, grids["on_share"]
        replan = given.calendar.replan
        kept = (steps // replan == self._first[plan] // replan)[:, None]
        on, least = grids["on"], np.where(kept, grids["on"], 0)
        checks.within("schedule", [f"{n}.on_share" for n in units.names], share, least, on, 1)
        checks.flag("schedule", [f"{n}.on" for n in units.names], (on == 1) & (share <= 0))
        low_mw, high_mw = share * units["min_mw"], share * units["max_mw"]
        names = [f"{name}.gross_mw" for name in units.names]
        checks.within("schedule", names, grids["gross_mw"], low_mw, high_mw, units["max_mw"])

        names, rich_m3 = [f"{name}.rich_m3" for name in units.names], grids["rich_m3"]
        tank_m3 = np.full(len(units), np.nan)
        tank_m3[given.hosts] = given.capture["tank_m3"]
        checks.flag("schedule", names, (np.isnan(rich_m3) != np.isnan(tank_m3)) & ~np.isnan(on))
        checks.within("schedule", names, rich_m3, 0, tank_m3, tank_m3)

        last = entries + 1 == self._offsets[plan + 1]
        tank_m3, m3_per_t = given.capture["tank_m3"], given.solvent_m3_per_t
        miss_m3 = rich_m3[last][:, given.hosts] - given.capture["initial_fill"] * tank_m3
        Checks(self._findings, self._first[plan[last]]).equal(
            "tank_miss",
            ["plans"],
            self._plans.table["tank_miss_t"][plan[last]],
            total(np.abs(miss_m3) / m3_per_t),
            (tank_m3 / m3_per_t).sum(),
        )
