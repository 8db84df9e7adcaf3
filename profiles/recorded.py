"""Profiles that come from a file or a DataFrame."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from profiles.errors import ProfileError
from profiles.reading import Reading
from profiles.source import Grid, Series, Source


@dataclass(frozen=True)
class Recorded(Source):
    forecast: Reading
    actual: Reading | None
    zone: tzinfo
    forecast_scale: float = 1.0
    actual_scale: float = 1.0
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        start, end = self.span
        if self.actual is not None and start >= end:
            raise ProfileError(
                f"{self.actual.place} shares no time with its forecast, {self.forecast.place}. "
                "Give actuals for the same dates."
            )

    @property
    def span(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        tracks = [reading.track for reading in (self.forecast, self.actual) if reading]
        return (
            pd.Timestamp(max(track.start_s for track in tracks), unit="s", tz=self.zone),
            pd.Timestamp(min(track.end_s for track in tracks), unit="s", tz=self.zone),
        )

    def describe(self) -> str:
        start, end = self.span
        values = self.forecast.track.values * self.forecast_scale
        found = self.forecast.found
        parts = [
            f"{self.forecast.place}, {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}",
            f"step {found['step']}",
            f"zone {found['zone']}",
            f"unit {found['unit']}",
            f"values {np.nanmin(values):,g} to {np.nanmax(values):,g}",
        ]
        if self.actual is not None:
            same_file = self.actual.origin == self.forecast.origin
            parts.append(f"actuals {repr(self.actual.column) if same_file else self.actual.place}")
        return "; ".join(parts)

    def on(self, grid: Grid, seed: int) -> Series:
        edges_s = grid.edges_s
        forecast, warnings = self.forecast.means(edges_s)
        actual, more = self.actual.means(edges_s) if self.actual else (forecast, ())
        return Series(
            forecast * self.forecast_scale,
            actual * self.actual_scale,
            tuple(dict.fromkeys(self.warnings + warnings + more)),
        )
