"""Writes a run's tables as it goes, so that any instant is a safe one to stop at.

Each table is a few files, one for each fixed span of steps. The last is written again, whole,
every couple of seconds, and `run.json` after it. That file is the commit: rows past its
`steps_done` are dropped on resuming.
"""

import datetime as dt
import math
import threading
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from dispatch.dispatcher import Plan
from dispatch.economic_dispatch import Dispatched
from simulator.errors import InputError
from simulator.results.files import read_parquet, write_parquet
from simulator.results.folder import FORMAT, LEARNED, Record, part_path, write_record
from simulator.results.ledger import Columns, Ledger, Operated, to_table
from simulator.results.reading import committed
from simulator.results.schemas import STORE_VALUES, arrow_schema, total_name
from simulator.study.loading import Study

COMMIT_EVERY_S, UNWATCHED_EVERY_S = 2.0, 30.0
PART_DAYS = 31
PART_ROWS = 400_000  # keeps a rewrite short, and memory flat


class Recorder:
    """A run that is not `watched` waits for a span to fill, which saves writing it many times."""

    def __init__(self, folder: Path, study: Study, record: Record, watched: bool = True) -> None:
        self.folder, self._study, self._record, self._watched = folder, study, record, watched
        self.format: int = record["format"]
        self._ledger = Ledger(study)
        record.setdefault("part_steps", 1440 // study.grid.step_minutes * _part_days(study))
        self._part_steps: int = record["part_steps"]
        self.saved_checkpoint: dict[str, Any] | None = record.get("checkpoint")
        self._safe_step = self._written_step = record["steps_done"]
        self._operated: list[Operated] = []
        self._plans: list[tuple[int, dict[str, Columns]]] = []
        self._lock = threading.Lock()  # the clock's thread logs; the main one may close
        self._closed = False
        self._reopen()
        self._commit("running")

    @property
    def days_operated(self) -> float:
        steps, edges = self._written_step + len(self._operated), self._study.day_edges
        return float(np.interp(steps, edges, np.arange(len(edges))))

    def log_step(self, plan: int, dispatched: Dispatched) -> None:
        with self._lock:
            self._operated.append(Operated(plan, dispatched))

    def log_plan(self, number: int, step: int, reason: str, plan: Plan, seconds: float) -> None:
        tables = self._ledger.plan_tables(number, step, reason, plan, seconds)
        with self._lock:
            self._plans.append((step, tables))

    def learned(self) -> pa.Table | None:
        """The planes that `log_learned` was given, if it was."""
        try:
            return read_parquet(self.folder / LEARNED)
        except FileNotFoundError:
            if not self._record["steps_done"]:
                return None
        except pa.ArrowException:
            pass
        raise InputError(f"{self.folder / LEARNED}: is missing or damaged. Restore it.")

    def log_learned(self, planes: pa.Table, values: Columns) -> None:
        name, zone = STORE_VALUES.name, self._study.settings.simulation.timezone
        values = values | {"time": self._ledger.times(values["time"])[:, 0]}
        with self._lock:
            if not self._closed:
                write_parquet(
                    part_path(self.folder, name, 0), to_table(values, arrow_schema(name, zone))
                )
                write_parquet(self.folder / LEARNED, planes)

    def checkpoint(self, step: int, checkpoint: dict[str, Any]) -> None:
        """The run could resume from here. Save it if it is time to."""
        with self._lock:
            self._safe_step, self.saved_checkpoint = step, checkpoint
            filled = step // self._part_steps > self._written_step // self._part_steps
            wait_s = COMMIT_EVERY_S if self._watched or filled else UNWATCHED_EVERY_S
            if not self._closed and time.monotonic() - self._committed_at >= wait_s:
                self._commit("running")

    def close(self, status: str, error: str | None = None) -> None:
        """Save up to the last checkpoint, and write nothing more."""
        with self._lock:
            if not self._closed:
                self._closed = True
                self._commit(status, error)

    def _reopen(self) -> None:
        """Read the part that the last commit left open, and drop whatever came after it."""
        self._part = max(self._written_step - 1, 0) // self._part_steps
        self._open: dict[str, pa.Table] = {}
        try:
            # A run keeps the tables and columns with which it began.
            for name in self._ledger.growing:
                if self.format == FORMAT or (self.folder / name).is_dir():
                    table = read_parquet(part_path(self.folder, name, self._part))
                    self._open[name] = committed(name, table, self._record)
            closed = [part_path(self.folder, "system", part) for part in range(self._part)]
            self._closed_sums = [_sums(read_parquet(path)) for path in closed]
        except (FileNotFoundError, pa.ArrowException) as error:
            raise InputError(f"{self.folder}: a table is damaged ({error}). Restore it.") from None
        for name in self._open:
            last = part_path(self.folder, name, self._part)
            for path in sorted(last.parent.glob("part-*.parquet"), reverse=True):
                if path.name > last.name:
                    path.unlink()

    def _commit(self, status: str, error: str | None = None) -> None:
        while self._written_step < self._safe_step:
            self._write_part()
        step_h = self._study.grid.step_minutes / 60
        parts = [*self._closed_sums, _sums(self._open["system"])]
        totals = {
            total_name(column): math.fsum(term for sums in parts for term in sums[column])
            * (step_h if column.endswith("_mw") else 1)
            for column in parts[0]
        }
        self._record |= {
            "status": status,
            "days_done": int(self._study.day_edges.searchsorted(self._written_step, "right")) - 1,
            "steps_done": self._written_step,
            "totals": totals,
            "error": error,
            "checkpoint": None if status == "complete" else self.saved_checkpoint,
        }
        if self.saved_checkpoint and "trips" in self.saved_checkpoint:
            self._record["trips"] = self._trips(self.saved_checkpoint["trips"])
        write_record(self.folder, self._record)
        self._committed_at = time.monotonic()

    def _trips(self, trips: list[Any]) -> list[dict[str, str]]:
        """Those that have begun, as far as they have gone. One that follows on is the same trip."""
        spans: list[list[Any]] = []
        for first, end, target, reason in sorted(trips, key=lambda trip: (trip[2], trip[0])):
            if spans and spans[-1][2:] == [target, reason] and first <= spans[-1][1]:
                spans[-1][1] = max(spans[-1][1], end)
            elif first < self._written_step:
                spans.append([first, end, target, reason])
        start, step = self._study.grid.start, dt.timedelta(minutes=self._study.grid.step_minutes)
        return [
            {
                "target": target,
                "start": (start + first * step).isoformat(),
                "end": (start + min(end, self._written_step) * step).isoformat(),
                "reason": reason,
            }
            for first, end, target, reason in sorted(spans)
        ]

    def _write_part(self) -> None:
        """Add rows up to the checkpoint or the part's end. A failed write changes nothing here."""
        first, part = self._written_step, self._written_step // self._part_steps
        end = min(self._safe_step, (part + 1) * self._part_steps)
        batches = [tables for step, tables in self._plans if step < end]
        due = len(batches)
        so_far = self._record.get("earnings_so_far")
        rows, so_far = self._ledger.step_tables(first, self._operated[: end - first], so_far)
        batches.append(rows)
        tables = {}
        for name, table in self._open.items():
            kept = table if part == self._part else table.schema.empty_table()
            added = [to_table(batch[name], table.schema) for batch in batches if name in batch]
            tables[name] = pa.concat_tables([kept, *added]).combine_chunks()
            write_parquet(part_path(self.folder, name, part), tables[name])
        if part != self._part:
            self._closed_sums.append(_sums(self._open["system"]))
        self._record["plans_done"] += due
        self._record["earnings_so_far"] = so_far
        self._open, self._part, self._written_step = tables, part, end
        del self._operated[: end - first], self._plans[:due]


def _part_days(study: Study) -> int:
    system, clock = study.system, study.settings.simulation
    widest = max(len(system.network.buses), *Counter(part.table for part in system.parts).values())
    plan_steps = (clock.replan_hours + clock.lookahead_hours) * 60 / clock.plan_minutes
    rows_a_day = max(
        widest * 1440 / clock.step_minutes, len(system.units) * plan_steps * 24 / clock.replan_hours
    )
    return int(min(max(PART_ROWS // rows_a_day, 1), PART_DAYS))


def _sums(system: pa.Table) -> dict[str, tuple[float, float]]:
    """Each column's sum and its round-off, so that totals do not depend on where files end."""
    sums = {}
    for column in filter(total_name, system.column_names):
        values = system[column].to_numpy().tolist()
        rounded = math.fsum(values)
        sums[column] = rounded, math.fsum([*values, -rounded])
    return sums
