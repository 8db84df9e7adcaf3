"""A run's folder, read into the shapes that charts need."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simulator.errors import InputError
from simulator.report.run import groups
from simulator.report.timeline import Timeline
from simulator.results.folder import read_record, read_study
from simulator.results.run import Run


class Log:
    def __init__(self, folder: Path) -> None:
        # Read once, so that a run still under way is cut at the same step throughout.
        self.record = read_record(folder)
        self.run = Run(folder, self.record)
        self.study = read_study(folder)
        self.system = self.study.settings.in_service()
        self.totals = self.run.totals
        self.steps: int = self.record["steps_done"]
        self.step_h = self.study.grid.step_minutes / 60
        self.days = self.steps * self.step_h / 24
        self.tank_m3 = sum(plant.tank_m3 for plant in self.system.capture.values())
        self.initial_rich_m3 = sum(plant.initial_rich_m3 for plant in self.system.capture.values())
        self.timeline = Timeline(self.study.grid, self.steps)
        self._tables: dict[str, pd.DataFrame] = {}

    def table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            self._tables[name] = self.run.table(name)
        return self._tables[name]

    def series(self, column: str) -> NDArray:
        """A column of `system`."""
        return self.wide("system", column, ["system"])["system"].to_numpy()

    def wide(self, table: str, column: str, parts: Iterable[str]) -> pd.DataFrame:
        """A row for each step and a column for each of the table's parts, given in their order."""
        names, rows = list(parts), self.table(table)
        if len(rows) != self.steps * len(names) or column not in rows:
            raise InputError(
                f"{self.run.folder / table}: is damaged: it does not hold `{column}` in "
                f"{self.steps * len(names):,} rows. Restore it from a copy."
            )
        values = rows[column].to_numpy(dtype=float, na_value=np.nan)
        return pd.DataFrame(values.reshape(self.steps, len(names)), columns=names)

    def units(self, column: str) -> pd.DataFrame:
        return self.wide("units", column, self.system.units)

    def plants(self, column: str) -> pd.DataFrame:
        return self.wide("capture", column, self.system.capture)

    def assets(self, column: str, kind: str) -> pd.DataFrame:
        system = self.system
        values = self.wide("assets", column, [*system.renewables, *system.p2g, *system.batteries])
        return values.loc[:, self.table("assets")["kind"].head(values.shape[1]).to_numpy() == kind]

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        return self.study.grid.times[: self.steps]

    @cached_property
    def rich_m3(self) -> NDArray:
        """In all the tanks together."""
        return self.plants("rich_m3").sum(axis=1).to_numpy()

    @cached_property
    def unit_groups(self) -> list[groups.Group]:
        return groups.of_units(self.system, self.units("gross_mw").mean())
