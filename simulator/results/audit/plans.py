"""The `plans` table: when plans were made, and why."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from simulator.results.audit.block import Block
from simulator.results.audit.columns import Columns
from simulator.results.audit.given import Given
from simulator.results.audit.outages import Outages
from simulator.results.audit.rows import Axis, Rows, Shape
from simulator.results.audit.verdict import TOLERANCE, Checks, Findings
from simulator.results.schemas import TABLES

SCHEDULED, IMBALANCE, OUTAGE = range(3)
_WORDS = {"reason": ("scheduled", "imbalance", "outage"), "status": ("optimal", "time_limit")}


class Plans:
    """Each plan holds from its step `first`, and its window stops just before `end`."""

    def __init__(
        self, folder: Path, given: Given, count: int, closed: bool, findings: Findings
    ) -> None:
        axis = Axis(count, ("plan",), lambda rows: rows["plan"], lambda n: n * np.nan, closed)
        values = [column.name for column in TABLES["plans"].columns]
        rows = Rows(folder / "plans", axis, Shape(values, words=_WORDS), findings)
        self.table: Columns = rows.take(0, count)
        rows.finish()
        self._given, self._findings, calendar = given, findings, given.calendar
        self.logged_first = steps = calendar.step_of(self.table["time"][:, 0])
        self.sound = (steps >= 0) & (steps < calendar.end) & (steps % calendar.plan_step == 0)
        self.sound[1:] &= ~(steps[1:] <= steps[:-1])
        # An unsound plan is reported, and then stands where the one before it does.
        self.first = np.maximum.accumulate(np.where(self.sound, steps, 0)).astype(int)
        self.end = calendar.window_end(self.first)

    def in_force(self, steps: NDArray) -> NDArray:
        """The number of each step's plan, or -1."""
        return np.searchsorted(self.first, steps, side="right") - 1

    def span(self, steps: NDArray) -> tuple[NDArray, NDArray]:
        """The first step and the window's end of each step's plan. Both are 0 if it has none."""
        number = self.in_force(steps)
        return np.append(self.first, 0)[number], np.append(self.end, 0)[number]

    def check_in_force(self, block: Block) -> None:
        block.equal("plan_in_force", ["plan"], block.system["plan"], self.in_force(block.step), 1)

    def check(self, outages: Outages, steps_done: int) -> None:
        checks = Checks(self._findings, self.logged_first)
        checks.flag("plan_timing", ["plans"], ~self.sound[:, None])
        self._check_causes(checks, outages.surprises, steps_done)
        self._check_figures(checks)

    def _check_causes(self, checks: Checks, surprises: NDArray, steps_done: int) -> None:
        calendar, first = self._given.calendar, self.first
        reacts = self._given.tree["simulation"]["replan_on_events"]
        due = np.arange(0, steps_done, calendar.replan)
        absent = due[self.span(due)[0] != due] if len(first) else due
        for step in absent:
            self._findings.add("plan_timing", "scheduled", step, -1)
        # A plan made in the very step of a failure already knows of it.
        due = surprises - surprises % calendar.plan_step + calendar.plan_step
        for step in due[reacts & (due < steps_done) & (self.span(due)[0] < surprises)]:
            self._findings.add("plan_timing", "outage", step, -1)

        reason = self.table["reason"][:, 0]
        since = np.searchsorted(surprises, first - calendar.plan_step)
        surprised = np.searchsorted(surprises, first, side="right") > since
        unseen = np.searchsorted(surprises, np.append(-1, first), side="right")
        fits = np.where(
            first % calendar.replan == 0,
            reason == SCHEDULED,
            reacts & np.where(reason == OUTAGE, surprised, reason == IMBALANCE),
        )
        fits &= (reason != IMBALANCE) | (np.diff(unseen) == 0)
        checks.flag("plan_reason", ["plans"], (~fits & self.sound & ~np.isnan(reason))[:, None])

    def _check_figures(self, checks: Checks) -> None:
        table, solver, reserve = self.table, self._given.tree["solver"], self._given.reserve
        # Near an objective of zero, a solver stops on an absolute gap instead.
        proven = (table["status"] == 0) & (table["gap"] * np.abs(table["objective_usd"]) > 1e-2)
        proven &= not any("gap" in option for option in solver.get("options", ()))
        wanted = reserve.get("load_share") or reserve.get("renewable_share")
        highs: dict[str, NDArray | float] = {
            "gap": np.where(
                proven, solver["mip_gap"] / max(1 - solver["mip_gap"], TOLERANCE), np.inf
            ),
            "seconds": np.inf,
            "reserve_short_mwh": np.inf if wanted else 0,
            "tank_miss_t": np.inf,
        }
        for name, high in highs.items():
            checks.within("plan_figures", [name], table[name], 0, high, 1)
