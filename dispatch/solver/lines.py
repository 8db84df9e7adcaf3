"""Line and angle limits, added to an LP as rows only where a solution violates them."""

import numpy as np
from numpy.typing import NDArray

from dispatch.components.network import Demand
from dispatch.solver.lp import Lp
from dispatch.solver.matrix import Rows

Outputs = dict[str, NDArray]
OVERLOAD_MW = 1e-7
WORST_A_STEP = 15  # relieving the worst overloads usually clears the rest


class Congested(Exception):
    """A line binds in a model that pools its buses, so the nodal one is needed."""


class Lines:
    """The limits watched in one LP."""

    def __init__(self, lp: Lp, demand: Demand) -> None:
        self._lp, self._demand = lp, demand
        self._flow, self._nodal = lp.template.step.flow, lp.template.step.form.nodal
        self._step = self._limit = np.zeros(0, dtype=int)
        self._rows = np.zeros(0, dtype=np.int32)
        self._fixed_mw = np.zeros(0)

    @property
    def any_watched(self) -> bool:
        return bool(self._rows.size)

    def read(self) -> Outputs:
        """The solution's outputs, with shedding and spill by bus and included in the injections."""
        outputs = self._lp.template.read(self._lp.givens, self._lp.values)
        injection_mw = outputs["injection_mw"]
        if not self._nodal:
            # Any spread costs the same, so take the even one: by load, and by export.
            shed_mw, spill_mw = outputs["shed_mw"], outputs["spill_mw"]
            outputs["shed_mw"] = outputs["spill_mw"] = np.zeros_like(injection_mw)
            if shed_mw.any():
                outputs["shed_mw"] = self._spread(
                    shed_mw, self._demand.sheddable_mw(self._lp.window)
                )
            if spill_mw.any():
                export_mw = np.maximum(injection_mw + outputs["shed_mw"], 0)
                outputs["spill_mw"] = self._spread(spill_mw, export_mw)
        outputs["injection_mw"] = injection_mw + outputs["shed_mw"] - outputs["spill_mw"]
        outputs["limited_mw"] = outputs["injection_mw"] @ self._flow.factors.T + self._flow.offset
        outputs["flow_mw"] = outputs["limited_mw"][:, : self._flow.line_count]
        return outputs

    def add_violated(self, outputs: Outputs, first: int = 0) -> bool:
        """Watch the limits that these outputs break, from step `first` on. Say if there are any."""
        excess_mw = np.abs(outputs["limited_mw"]) - self._flow.limit
        excess_mw[:first] = excess_mw[self._step, self._limit] = 0
        if excess_mw.max() <= OVERLOAD_MW:
            return False
        if not self._nodal:
            raise Congested
        worst = np.sort(excess_mw, axis=1)[:, -WORST_A_STEP:][:, :1]
        self._watch((excess_mw > OVERLOAD_MW) & (excess_mw >= worst))
        return True

    def add_likely(self, outputs: Outputs) -> None:
        """Watch lines that bind in some step wherever else they come close."""
        likely = np.abs(outputs["limited_mw"]) > 0.75 * self._flow.limit
        likely &= np.isin(np.arange(likely.shape[1]), self._limit)
        likely[self._step, self._limit] = False
        if likely.any():
            self._watch(likely)

    def revise(self, first: int) -> None:
        """Follow the LP's new forecasts."""
        if self.any_watched:
            ahead = self._step >= first
            lower, upper = self._bounds(self._step[ahead], self._limit[ahead])
            rows, fixed_mw = self._rows[ahead], self._fixed_mw[ahead]
            self._lp.highs.changeRowsBounds(len(rows), rows, lower - fixed_mw, upper - fixed_mw)

    def prices(self) -> NDArray:
        """Each bus's price in $/MWh, a row a step."""
        duals = np.array(self._lp.solution.row_dual)
        usd_per_mw = self._lp.balance_duals(duals)[:, self._flow.island]
        if self.any_watched:
            congestion = duals[self._rows, None] * self._flow.factors[self._limit]
            np.add.at(usd_per_mw, self._step, congestion)
        # One more MWh of load can always be shed.
        dearest = self._lp.template.step.system.penalties.shed_usd_per_mwh
        return np.minimum(usd_per_mw / self._lp.window.hours[:, None], dearest)

    def _spread(self, by_island: NDArray, weights: NDArray) -> NDArray:
        island = self._flow.island
        totals = np.zeros_like(by_island)
        np.add.at(totals.T, island, weights.T)
        return by_island[:, island] * weights / np.maximum(totals[:, island], 1e-300)

    def _bounds(self, step: NDArray, limit: NDArray) -> tuple[NDArray, NDArray]:
        """The room that loads and forecasts leave on these limits."""
        lp = self._lp
        given_mw = lp.template.read(lp.givens, np.zeros_like(lp.values))["injection_mw"]
        taken_mw = (given_mw[step] * self._flow.factors[limit]).sum(1) + self._flow.offset[limit]
        return -self._flow.limit[limit] - taken_mw, self._flow.limit[limit] - taken_mw

    def _watch(self, chosen: NDArray) -> None:
        lp, template = self._lp, self._lp.template
        step, limit = np.nonzero(chosen)
        dense = template.nodal_mw.combined(self._flow.factors[limit])
        row, column = np.nonzero(np.abs(dense) > 1e-9)
        columns = step[row] * template.column_count + column
        rows = Rows(row, columns, dense[row, column], *self._bounds(step, limit))
        self._rows = np.concatenate([self._rows, lp.add(rows)])
        fixed_mw = rows.activity(lp.values.ravel() * lp.fixed)
        self._fixed_mw = np.concatenate([self._fixed_mw, fixed_mw])
        self._step = np.concatenate([self._step, step])
        self._limit = np.concatenate([self._limit, limit])
