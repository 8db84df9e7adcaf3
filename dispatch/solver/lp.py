"""One window's linear program, held in HiGHS so that each re-solve starts from the last."""

import time
from collections.abc import Mapping
from pathlib import Path

import highspy
import numpy as np
from numpy.typing import NDArray

from dispatch.commitment import Commitment
from dispatch.solver.matrix import Rows, lay_out, simplify
from dispatch.solver.options import Option, new_highs
from dispatch.solver.template import Template
from dispatch.window import Window

Status = highspy.HighsModelStatus
VIOLATED = 1e-7


class Unsolved(Exception):
    """HiGHS gave no usable answer."""

    def __init__(self, reason: str, lp: "Lp") -> None:
        super().__init__(reason, lp)  # SimPy copies an exception from its args
        self._lp = lp

    def __str__(self) -> str:
        return self.args[0]

    def save(self, path: Path) -> None:
        """Write the problem as an MPS file."""
        self._lp.add_held_back(every=True)
        self._lp.as_milp({}).writeModel(str(path))


class OutOfTime(Unsolved):
    """The time limit passed."""


class Lp:
    """The relaxation of a window.

    Its own columns are those not fixed from the outset; `values` has all, a row a step.
    `live` keeps what the forecasts touch, so that `revise` can change it. `lazy` holds back the
    rows that seldom bind until they do.
    """

    def __init__(
        self,
        template: Template,
        window: Window,
        commitment: Commitment,
        options: Mapping[str, Option],
        *,
        whole_steps: int = 0,
        live: bool = False,
        lazy: bool = False,
    ) -> None:
        self.template, self.window, self.commitment = template, window, commitment
        self.options, self.steps = options, len(window)
        self.givens = template.givens(window, commitment)
        lower, upper = (b.at(self.givens).ravel() for b in (template.lower, template.upper))
        self._cost = template.costs.at(self.givens).ravel()

        rows = lay_out(template, self.givens, template.before(window, commitment))
        keep_row = np.zeros((self.steps, template.row_count), dtype=bool)
        keep_column = np.zeros((self.steps, template.column_count), dtype=bool)
        keep_row[:, template.balance_rows] = True
        keep_row[:, template.live_rows] |= live
        keep_column[:, template.live_bounds] = keep_column[:, template.live_costs] = live
        idle = (np.bincount(rows.column, minlength=len(lower)) == 0) & (self._cost > 0)
        upper[idle] = np.where(keep_column.ravel(), upper, lower)[idle]
        rows, needed, self.fixed = simplify(
            rows, lower, upper, keep_row.ravel(), keep_column.ravel()
        )
        # What history and fixed columns add to a row's constant, which `revise` must keep.
        uppers = rows.upper.reshape(self.steps, -1)[:, template.live_rows]
        self._row_shift = uppers + template.live_constants.at(self.givens)

        self.own = np.flatnonzero(~self.fixed)
        self.position = (np.cumsum(~self.fixed) - 1).astype(np.int32)
        self._x = np.where(self.fixed, lower, 0)
        self.values = self._x.reshape(self.steps, -1)
        whole = (np.arange(self.steps) < whole_steps)[:, None] & template.whole
        self.whole = whole.ravel()[self.own]
        self.lower, self.upper = lower[self.own], upper[self.own]
        self.lower[self.whole] = np.ceil(self.lower[self.whole] - 1e-6)
        self.upper[self.whole] = np.floor(self.upper[self.whole] + 1e-6)

        held_back = needed & np.tile(template.lazy, self.steps) & lazy
        self._held_back = rows.chosen(held_back)
        needed &= ~held_back
        self._row_position = (needed.cumsum() - 1).astype(np.int32).reshape(self.steps, -1)
        self.row_count = 0
        self.objective = np.nan
        self.highs = new_highs(options)
        self.highs.addVars(len(self.own), self.lower, self.upper)
        self.highs.changeColsCost(len(self.own), self.position[self.own], self._cost[self.own])
        self.highs.changeObjectiveOffset(float((self._cost * self._x).sum()))
        self.add(rows.chosen(needed))

    def add(self, rows: Rows) -> NDArray:
        """Add rows written on the window's columns, and return their numbers."""
        rows = rows.without(self.fixed, self._x)
        columns = self.position[rows.column]
        status = self.highs.addRows(
            len(rows), rows.lower, rows.upper, len(columns), rows.starts(), columns, rows.value
        )
        if status == highspy.HighsStatus.kError:
            raise Unsolved("HiGHS refused the model's numbers", self)
        self.row_count += len(rows)
        return np.arange(self.row_count - len(rows), self.row_count, dtype=np.int32)

    def add_held_back(self, *, every: bool = False) -> bool:
        """Add the rows held back that the solution violates. Say whether there were any."""
        rows = self._held_back
        if not len(rows):
            return False
        due = every | (rows.activity(self._x) > rows.upper + VIOLATED)
        if due.any():
            self._held_back = rows.chosen(~due)
            self.add(rows.chosen(due))
        return bool(due.any())

    def bound(self, columns: NDArray, lower: NDArray, upper: NDArray) -> None:
        """Change the bounds that HiGHS has for some own columns."""
        self.highs.changeColsBounds(len(columns), columns, lower, upper)

    def solve(self, deadline: float = np.inf) -> bool:
        """Solve from the last basis. False means infeasible, or dearer than `objective_bound`."""
        if deadline < np.inf:
            if (left_s := deadline - time.monotonic()) <= 0:
                raise OutOfTime("time limit reached", self)
            # HiGHS counts the limit from the object's first solve.
            self.highs.setOptionValue("time_limit", self.highs.getRunTime() + left_s)
        self.highs.run()
        status = self.highs.getModelStatus()
        if status in (Status.kInfeasible, Status.kObjectiveBound):
            return False
        if status != Status.kOptimal:
            kind = OutOfTime if status == Status.kTimeLimit else Unsolved
            raise kind(self.highs.modelStatusToString(status).lower(), self)
        self.objective = self.highs.getObjectiveValue()
        self.solution = self.highs.getSolution()
        self.take(self.solution.col_value)
        return True

    def take(self, own_values: list[float] | NDArray) -> None:
        self._x[self.own] = own_values

    def balance_duals(self, row_duals: NDArray) -> NDArray:
        return row_duals[self._row_position[:, self.template.balance_rows]]

    def revise(self, window: Window, first: int) -> None:
        """Take new forecasts for the steps from `first` on."""
        template, self.window = self.template, window
        self.givens = template.givens(window, self.commitment, self.givens)
        givens = self.givens[first:]
        upper = self._row_shift[first:] - template.live_constants.at(givens)
        lower = np.where(template.equal[template.live_rows], upper, -np.inf)
        rows = self._row_position[first:, template.live_rows].ravel()
        self.highs.changeRowsBounds(len(rows), rows, lower.ravel(), upper.ravel())
        position = self.position.reshape(self.steps, -1)[first:]
        lower, upper = template.live_lower.at(givens), template.live_upper.at(givens)
        self.bound(position[:, template.live_bounds].ravel(), lower.ravel(), upper.ravel())
        if template.live_costs.size:
            columns = position[:, template.live_costs].ravel()
            self.highs.changeColsCost(
                len(columns), columns, template.live_prices.at(givens).ravel()
            )

    def freeze(self, first: int, end: int) -> None:
        """Fix these steps at their solution: they have happened."""
        width = self.template.column_count
        span = np.searchsorted(self.own, [first * width, end * width])
        values = self._x[self.own[slice(*span)]]
        self.bound(np.arange(*span, dtype=np.int32), values, values)

    def as_milp(self, options: Mapping[str, Option]) -> highspy.Highs:
        """A fresh solver with every row so far, and the whole columns marked."""
        highs = new_highs({**self.options, **options})
        highs.passModel(self.highs.getLp())
        whole = np.flatnonzero(self.whole).astype(np.int32)
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
        return highs
