"""Writes a run's tables as it goes, so that any instant is a safe one to stop at.

Each table is a few files, one for each fixed span of steps. The last is written again, whole,
every couple of seconds, and `run.json` after it. That file is the commit: rows past its
`steps_done` are dropped on resuming.
"""

import math
import threading
import time
from pathlib import Path
from typing import Any

import pyarrow as pa

from dispatch.dispatcher import Plan
from simulator.errors import InputError
from simulator.results.files import read_parquet, write_parquet
from simulator.results.folder import Record, part_path, write_record
from simulator.results.ledger import Columns, Ledger, Operated
from simulator.results.run import committed
from simulator.results.schemas import TABLES, arrow_schema, total_name
from simulator.study.loading import Study

COMMIT_EVERY_S = 2.0
PART_DAYS = 31
PART_ROWS = 400_000  # keeps a rewrite short, and memory flat


class Recorder:
    def __init__(self, folder: Path, study: Study, record: Record) -> None:
        self.folder, self._study, self._record = folder, study, record
        self._ledger = Ledger(study)
        self._steps_a_day = 1440 // study.grid.step_minutes
        record.setdefault("part_steps", self._steps_a_day * _part_days(study))
        self._part_steps: int = record["part_steps"]
        self.saved_world: dict[str, Any] | None = record.get("checkpoint")
        self._safe_step = self._written_step = record["steps_done"]
        self._operated: list[Operated] = []
        self._plans: list[tuple[int, dict[str, Columns]]] = []
        self._lock = threading.Lock()  # the clock's thread logs; the main one may close
        self._closed = False
        self._reopen()
        self._commit("running")

    @property
    def days_operated(self) -> float:
        return (self._written_step + len(self._operated)) / self._steps_a_day

    def log_step(self, operated: Operated) -> None:
        with self._lock:
            self._operated.append(operated)

    def log_plan(self, number: int, step: int, reason: str, plan: Plan, seconds: float) -> None:
        tables = self._ledger.plan_tables(number, step, reason, plan, seconds)
        with self._lock:
            self._plans.append((step, tables))

    def checkpoint(self, step: int, world: dict[str, Any]) -> None:
        """The run could resume from here. Save it if it is time to."""
        with self._lock:
            self._safe_step, self.saved_world = step, world
            if not self._closed and time.monotonic() - self._committed_at >= COMMIT_EVERY_S:
                self._commit("running")

    def close(self, status: str, error: str | None = None) -> None:
        """Save up to the last checkpoint, and write nothing more."""
        with self._lock:
            if not self._closed:
                self._closed = True
                self._commit(status, error)

    def _schema(self, table: str) -> pa.Schema:
        return arrow_schema(table, self._study.settings.simulation.timezone)

    def _reopen(self) -> None:
        """Read the part that the last commit left open, and drop whatever came after it."""
        self._part = max(self._written_step - 1, 0) // self._part_steps
        self._open: dict[str, pa.Table] = {}
        try:
            for name in TABLES:
                table = read_parquet(part_path(self.folder, name, self._part))
                self._open[name] = committed(name, table, self._record).cast(self._schema(name))
            closed = [part_path(self.folder, "system", part) for part in range(self._part)]
            self._closed_sums = [_sums(read_parquet(path)) for path in closed]
        except (FileNotFoundError, pa.ArrowException) as error:
            raise InputError(f"{self.folder}: a table is damaged ({error}). Restore it.") from None
        for name in TABLES:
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
            "days_done": self._written_step // self._steps_a_day,
            "steps_done": self._written_step,
            "totals": totals,
            "error": error,
            "checkpoint": None if status == "complete" else self.saved_world,
        }
        write_record(self.folder, self._record)
        self._committed_at = time.monotonic()

    def _write_part(self) -> None:
        """Add rows up to the checkpoint or the part's end. A failed write changes nothing here."""
        first, part = self._written_step, self._written_step // self._part_steps
        end = min(self._safe_step, (part + 1) * self._part_steps)
        batches = [tables for step, tables in self._plans if step < end]
        due = len(batches)
        batches.append(self._ledger.step_tables(first, self._operated[: end - first]))
        tables = {}
        for name in TABLES:
            kept = self._open[name] if part == self._part else self._schema(name).empty_table()
            added = [self._ledger.table(name, batch[name]) for batch in batches if name in batch]
            tables[name] = pa.concat_tables([kept, *added]).combine_chunks()
            write_parquet(part_path(self.folder, name, part), tables[name])
        if part != self._part:
            self._closed_sums.append(_sums(self._open["system"]))
        self._record["plans_done"] += due
        self._open, self._part, self._written_step = tables, part, end
        del self._operated[: end - first], self._plans[:due]


def _part_days(study: Study) -> int:
    system, clock = study.settings.in_service(), study.settings.simulation
    widest = max(
        len(system.units), len(system.grid.lines), len(system.grid.buses), len(system.renewables)
    )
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
