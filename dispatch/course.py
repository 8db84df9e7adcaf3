"""The operator's LP: the plan's commitment kept, and the dispatch revised step by step."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dispatch.solver import switches
from dispatch.solver.lines import Lines, Outputs
from dispatch.solver.lp import Lp, Unsolved


class Course:
    """The best dispatch for the rest of a window, given what is known so far.

    It is solved again only when a forecast changes: otherwise the rest of an optimal course is
    still optimal, and its duals are still the prices.
    """

    def __init__(self, lp: Lp, lines: Lines, switch_settings: NDArray | None = None) -> None:
        self._lp, self._lines = lp, lines
        self._now = self._frozen = 0
        self._switches = switches.window_columns(lp)
        self._held = np.zeros(0, dtype=int)
        if switch_settings is not None:
            self._hold(self._switches[: len(switch_settings)].ravel(), switch_settings.ravel())
        self._settle()

    def __len__(self) -> int:
        return self._lp.steps

    @property
    def congested(self) -> bool:
        return self._lines.any_watched

    def advance(self, now: int, profiles: NDArray) -> None:
        """Move to step `now`, with these values for it and the steps after it."""
        lp, self._now = self._lp, now
        if not np.array_equal(profiles, lp.window.profiles[now:]):
            self._freeze_past()
            self._release(self._held[self._held >= now * lp.template.column_count])
            self._held = self._held[:0]
            revised = np.concatenate([lp.window.profiles[:now], profiles])
            lp.revise(replace(lp.window, profiles=revised), now)
            self._lines.revise(now)
            self._settle()
        elif self._violated().size:
            self._freeze_past()
            self._settle()

    def _freeze_past(self) -> None:
        self._lp.freeze(self._frozen, self._now)
        self._frozen = self._now

    def _settle(self) -> None:
        if not (self._solve() and self._set_switches()):
            raise Unsolved("infeasible", self._lp)
        self.outputs["price_usd_per_mwh"] = self._lines.prices()

    def _solve(self) -> bool:
        while self._lp.solve():
            self.outputs: Outputs = self._lines.read()
            if not self._lines.add_violated(self.outputs, self._now):
                return True
        return False

    def _violated(self) -> NDArray:
        if not self._switches.size:
            return self._held[:0]
        columns = self._switches[self._now][switches.overlap(self.outputs)[self._now] > 0]
        return np.setdiff1d(columns[~self._lp.fixed[columns]], self._held)

    def _set_switches(self) -> bool:
        """Give each switch that the present step violates its cheaper setting."""
        column = self._violated()[:1]
        if not column.size:
            return True
        costs_usd = {}
        for setting in (0.0, 1.0):
            self._hold(column, np.array([setting]))
            if self._solve():
                costs_usd[setting] = self._lp.objective
        for setting in sorted(costs_usd, key=costs_usd.__getitem__):
            self._hold(column, np.array([setting]))
            if self._solve() and self._set_switches():
                return True
        self._release(column)
        return False

    def _hold(self, columns: NDArray, values: NDArray) -> None:
        own = ~self._lp.fixed[columns]
        self._lp.bound(self._lp.position[columns[own]], values[own], values[own])
        self._held = np.union1d(self._held, columns[own])

    def _release(self, columns: NDArray) -> None:
        if columns.size:
            own = self._lp.position[columns]
            self._lp.bound(own, self._lp.lower[own], self._lp.upper[own])
            self._held = np.setdiff1d(self._held, columns)
