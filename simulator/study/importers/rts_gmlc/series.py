"""The time series that `timeseries_pointers.csv` names, gathered into two tables."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from simulator.errors import InputError
from simulator.study.importers.draft import Notes, Table
from simulator.study.importers.rts_gmlc.recording import Recording
from simulator.study.importers.rts_gmlc.sheets import Row, find, key, read_sheet

DAY_AHEAD, REAL_TIME = "DAY_AHEAD", "REAL_TIME"
Subject = tuple[str, str, str]  # a pointer's category, object and parameter


class Pointers:
    """Hands out the series as profiles, and keeps those that were asked for."""

    def __init__(self, folder: Path, stem: str, forecast_only: bool) -> None:
        self._folder, self._forecast_only = folder, forecast_only
        self._files = {
            DAY_AHEAD: f"{stem}-day-ahead.parquet",
            REAL_TIME: f"{stem}-real-time.parquet",
        }
        self._recordings: dict[Path, Recording] = {}
        self._kept: dict[str, dict[str, tuple[pd.Series, int]]] = {DAY_AHEAD: {}, REAL_TIME: {}}
        self._asked: set[Subject] = set()
        self._absent: dict[str, None] = {}
        self._small: list[str] = []
        self._rows: dict[tuple[str, Subject], Row] = {}
        for row in read_sheet(folder, "timeseries_pointers.csv"):
            stage = row.text("Simulation").upper()
            if stage not in self._files:
                raise row.error(f"'Simulation' is {stage!r}. Give {DAY_AHEAD} or {REAL_TIME}")
            subject = key(row.text("Category")), row.name("Object"), key(row.text("Parameter"))
            first = self._rows.setdefault((stage, subject), row)
            if first.text("Data File") != row.text("Data File"):
                raise row.error(f"line {first.line} gives this series another file. Keep one")

    def profile(self, name: str, subject: Subject) -> Table | None:
        """The `[profiles.X]` table of a subject, if it has a day-ahead series."""
        if (forecast := self._read(DAY_AHEAD, subject)) is None:
            return None
        self._asked.add(subject)
        if forecast[0].max() <= 1 < self._rows[DAY_AHEAD, subject].number("Scaling Factor", 1):
            self._small.append(name)
        column = f"{name}_mw"
        self._kept[DAY_AHEAD][column] = forecast
        profile: Table = {"file": self._files[DAY_AHEAD], "column": column}
        if not self._forecast_only and (actual := self._read(REAL_TIME, subject)):
            self._kept[REAL_TIME][column] = actual
            profile["actual"] = {"file": self._files[REAL_TIME]}
        return profile

    def pinned(self, generator: str) -> bool:
        """Whether a generator's least output follows the same series as its greatest."""
        least, most = ("generator", generator, "pmin mw"), ("generator", generator, "pmax mw")
        low, high = self._read(DAY_AHEAD, least), self._read(DAY_AHEAD, most)
        if low is None or high is None or not low[0].equals(high[0]):
            return False
        self._asked.add(least)
        return True

    def tables(self, notes: Notes) -> dict[str, pd.DataFrame]:
        """The series handed out, by file name. It notes the others."""
        unused = {
            f"{row.name('Object')} ({row.text('Parameter')})": None
            for (_, subject), row in self._rows.items()
            if subject not in self._asked and subject[0] != "reserve"
        }
        notes.leave_out("other series", unused)
        notes.change("actual equals forecast where the real-time file is absent", self._absent)
        notes.change("read as MW, without 'Scaling Factor', though never above 1", self._small)
        if self._forecast_only:
            notes.left_out.append("the real-time series, as --forecast-only asks")
        return {
            self._files[stage]: self._table(stage, notes)
            for stage, columns in self._kept.items()
            if columns
        }

    def reserve_products(self) -> list[str]:
        return [name for _, (category, name, _) in self._rows if category == "reserve"]

    def _read(self, stage: str, subject: Subject) -> tuple[pd.Series, int] | None:
        """A series, and its step in seconds."""
        if (row := self._rows.get((stage, subject))) is None:
            return None
        relative = row.name("Data File")
        if (path := find(self._folder, relative)) is None:
            if stage == DAY_AHEAD:
                raise row.error(f"there is no file {relative}. Put it there, or mend the path")
            self._absent[Path(relative).name] = None
            return None
        if path not in self._recordings:
            self._recordings[path] = Recording(path)
        return self._recordings[path].series(subject[1]), self._recordings[path].step_s

    def _table(self, stage: str, notes: Notes) -> pd.DataFrame:
        """One stage's series at the finest step among them, over the time that all cover."""
        columns = self._kept[stage]
        spans_s = {(one.index[0], one.index[-1] + step_s) for one, step_s in columns.values()}
        start_s, end_s = max(span[0] for span in spans_s), min(span[1] for span in spans_s)
        if start_s >= end_s:
            raise InputError(
                f"{self._folder}: the {stage} series share no time. Give them the same dates."
            )
        starts_s = np.arange(start_s, end_s, math.gcd(*(step for _, step in columns.values())))
        times = pd.to_datetime(starts_s, unit="s", utc=True)
        if len(spans_s) > 1:
            notes.left_out.append(
                f"{stage} values outside {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}, "
                "which not every series has"
            )
        held = {
            column: one.reindex(starts_s, method="ffill").to_numpy()
            for column, (one, _) in columns.items()
        }
        return pd.DataFrame({"time": times, **held})
