"""Profiles typed into the study: a constant, or one day repeated."""

from dataclasses import dataclass

import numpy as np

from profiles.source import Grid, Series, Source


@dataclass(frozen=True)
class Constant(Source):
    value: float

    def describe(self) -> str:
        return f"constant {self.value:,g}"

    def on(self, grid: Grid, seed: int) -> Series:
        values = np.full(grid.steps, self.value, dtype=float)
        return Series(values, values.copy())


@dataclass(frozen=True)
class Daily(Source):
    """Follows the local clock, so a clock change skips or repeats one of the values."""

    hourly: tuple[float, ...]

    def describe(self) -> str:
        return f"daily pattern, {min(self.hourly):,g} to {max(self.hourly):,g}"

    def on(self, grid: Grid, seed: int) -> Series:
        values = np.array(self.hourly, dtype=float)[grid.clock_minutes // 60 % 24]
        return Series(values, values.copy())
