"""A stretch of steps, with all that the rules need to know about it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simulator.results.audit.columns import Columns
from simulator.results.audit.given import Given
from simulator.results.audit.verdict import Checks, Findings


class Block(Checks):
    """Each table's columns are grids: a row for each step, and a column for each name."""

    def __init__(
        self,
        given: Given,
        findings: Findings,
        steps: NDArray,
        tables: dict[str, Columns],
        carried: Columns,
    ) -> None:
        super().__init__(findings, steps)
        self.given, self.step_h = given, given.calendar.step_h
        self.step = steps[:, None]
        self.system, self.units, self.capture = tables["system"], tables["units"], tables["capture"]
        self.sources, self.buses, self.lines = tables["sources"], tables["buses"], tables["lines"]
        edges = np.cumsum([0, len(given.renewables), len(given.p2g), len(given.batteries)])
        self.renewables, self.p2g, self.batteries = (
            {
                name: grid[:, edges[kind] : edges[kind + 1]]
                for name, grid in tables["assets"].items()
            }
            for kind in range(3)
        )
        self.on = self.units["on"] == 1
        self._profiles, self._carried = tables["profiles"], carried

    def before(self, key: str, grid: NDArray, initial: NDArray | float) -> NDArray:
        """`grid` one step earlier. Its last row is kept under `key` for the next block."""
        first = self._carried.get(key, np.broadcast_to(initial, grid.shape[1:]))
        self._carried[key] = grid[-1].copy()
        return np.concatenate([first[None], grid[:-1]])

    def latest(self, key: str, grid: NDArray, when: NDArray, initial: NDArray | float) -> NDArray:
        """`grid` as it was in the latest step, up to each, in which `when` held."""
        first = self._carried.get(key, np.broadcast_to(initial, when.shape[1:]))
        rows = np.maximum.accumulate(when * np.arange(1, len(when) + 1)[:, None])
        stacked = np.concatenate([first[None], np.broadcast_to(grid, when.shape)])
        held = np.take_along_axis(stacked, rows, axis=0)
        self._carried[key] = held[-1].copy()
        return held

    def actual(self, sources: Sequence[str | float]) -> NDArray:
        """A column for each source: a profile's actual values, or a number."""
        grid = np.empty((len(self.steps), len(sources)))
        for column, source in enumerate(sources):
            named = isinstance(source, str)
            grid[:, [column]] = self._profiles[f"{source}_actual"] if named else source
        return grid

    def sums(self, rule: str, **parts: NDArray) -> None:
        """Each named column of `system` is the sum of these columns."""
        for name, grid in parts.items():
            self.equal(rule, [name], self.system[name], total(grid), total(np.abs(grid)))


def total(grid: NDArray) -> NDArray:
    return grid.sum(axis=1, keepdims=True)
