"""A window's binary variables, as a search bounds them and reads them."""

import numpy as np
from numpy.typing import NDArray

from dispatch.solver import switches
from dispatch.solver.flow_limits import FlowLimits
from dispatch.solver.lp import Lp

INTEGRAL = 1e-6
FADING = 0.8 ** np.abs(np.arange(-8, 9))  # how far a status drags those some steps away


class Binaries:
    """Each array has an entry for each binary that the window leaves open."""

    def __init__(self, lp: Lp, limits: FlowLimits) -> None:
        self.lp, self._limits, template = lp, limits, lp.template
        self._own = np.flatnonzero(lp.integer).astype(np.int32)
        self._columns = lp.own[self._own]
        self.step, self.variable = np.divmod(self._columns, template.column_count)
        machine = np.unique(self.variable, return_inverse=True)[1]
        self._place = machine * (lp.steps + len(FADING)) + self.step
        switch_columns = switches.window_columns(lp).ravel()
        self._is_switch = np.isin(self._columns, switch_columns)
        self._switch_place = np.searchsorted(switch_columns, self._columns[self._is_switch])
        self.free = self.bounds = np.array([lp.lower[self._own], lp.upper[self._own]])
        size_mw = np.ones(template.column_count)
        for offer in template.step.offers.values():
            size_mw[template.column(offer.status.on)] = max(offer.max_mw, 1)
        self.size_mw = size_mw[self.variable]

    @property
    def values(self) -> NDArray:
        return self.lp.values.ravel()[self._columns]

    def move_to(self, bounds: NDArray) -> None:
        changed = np.flatnonzero((bounds != self.bounds).any(axis=0))
        self.lp.bound(self._own[changed], *bounds[:, changed])
        self.bounds = bounds

    def with_neighbours(self, chosen: NDArray, amounts: NDArray) -> NDArray:
        """To each of these binaries' amounts, add a share of its machine's in the steps nearby."""
        line = np.bincount(self._place[chosen], amounts)
        return np.convolve(line, FADING)[self._place[chosen] + len(FADING) // 2]

    def partly_on(self) -> NDArray:
        """The value of each status that is fractional, else 0."""
        values = self.values
        values[(np.abs(values - values.round()) < INTEGRAL) | self._is_switch] = 0
        return values

    def unsettled(self) -> NDArray | None:
        """The value of each binary that needs branching, else 0. None: rows were added."""
        if (values := self.partly_on()).any():
            return values
        outputs = self._limits.read()
        if self.lp.add_held_back() | self._limits.add_violated(outputs):
            return None
        violated = switches.overlap(outputs).ravel()[self._switch_place] > 0
        leaning = 0.25 + 0.5 * switches.settings(outputs).ravel()[self._switch_place]
        values[self._is_switch] = leaning * violated
        return values * (self.bounds[0] < self.bounds[1])


def fixed(bounds: NDArray, chosen: NDArray | int, value: NDArray | float) -> NDArray:
    """The same bounds, with these binaries at this value."""
    bounds = bounds.copy()
    bounds[:, chosen] = value
    return bounds
