"""What every kind of profile offers: a forecast and actuals on a time grid."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Grid:
    """Steps of equal length in absolute time. `start` carries the study's zone."""

    start: pd.Timestamp
    steps: int
    step_minutes: int

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start of each step."""
        return pd.date_range(self.start, periods=self.steps, freq=f"{self.step_minutes}min")

    @property
    def edges_s(self) -> np.ndarray:
        """Each step's start and the last one's end, in seconds since 1970 UTC."""
        offsets_s = np.arange(self.steps + 1, dtype=np.int64) * 60 * self.step_minutes
        return round(self.start.timestamp()) + offsets_s

    @property
    def clock_minutes(self) -> np.ndarray:
        """Each step's start on the local clock, in minutes since 1970."""
        return self.times.tz_localize(None).to_numpy("datetime64[m]").astype(np.int64)


@dataclass(frozen=True)
class Series:
    """The mean over each step of a grid."""

    forecast: np.ndarray
    actual: np.ndarray
    warnings: tuple[str, ...] = ()


class Source(ABC):
    """A profile that has been opened and checked."""

    @property
    def span(self) -> tuple[pd.Timestamp, pd.Timestamp] | None:
        """First start and last end that forecast and actual both cover. None if endless."""
        return None

    @abstractmethod
    def describe(self) -> str:
        """One line on what was read."""

    @abstractmethod
    def on(self, grid: Grid, seed: int) -> Series:
        """The values on `grid`. Raises ProfileError where the data does not cover it."""
