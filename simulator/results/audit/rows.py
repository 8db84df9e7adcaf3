"""Streams a table into grids, and reports rows and values that are missing or out of place."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from simulator.results.audit.columns import READ_ERRORS, Columns, Words, batches
from simulator.results.audit.verdict import LISTED, Checks, Findings

_FLAGS = ("on", "started", "available")
_OPTIONAL = ("limit_mw", "rich_m3")  # the rules that read these say where a null belongs


@dataclass(frozen=True)
class Axis:
    """What a table has rows for: steps, plans, or the steps of all plans. Each is an entry."""

    count: int
    keys: tuple[str, ...]
    entry_of: Callable[[Columns], NDArray]
    step_of: Callable[[NDArray], NDArray]
    closed: bool  # otherwise rows may run ahead of `count`


@dataclass(frozen=True)
class Shape:
    """`labels` are the text columns that tell the rows of one entry apart, with their values."""

    values: Sequence[str]
    labels: Words = field(default_factory=dict)
    words: Words = field(default_factory=dict)


class Rows:
    """One table, taken in order. Only a batch or two is held, however its files are cut."""

    def __init__(self, path: Path, axis: Axis, shape: Shape, findings: Findings) -> None:
        self._path, self._axis, self._shape, self._findings = path, axis, shape, findings
        first_label = next(iter(shape.labels.values()), None)
        self._names = (
            [path.name] if first_label is None else [f"{path.name}.{n}" for n in first_label]
        )
        self.width = len(self._names)
        self._held: Columns = {name: np.empty(0) for name in ("cell", *shape.values)}
        self._last_cell, self._ahead = -1.0, -1.0
        self._batches = self._read()

    def take(self, first: int, end: int) -> Columns:
        """For each column, a grid of these entries by name. What is missing is NaN."""
        low, high = first * self.width, end * self.width
        pieces = [self._held]
        while self._ahead < high and (batch := next(self._batches, None)):
            pieces.append(batch)
            middle = len(batch["cell"]) // 2  # the median is not misled by a few stray rows
            self._ahead = np.partition(batch["cell"], middle)[middle]
        held = self._held
        if len(pieces) > 1:
            held = {name: np.concatenate([piece[name] for piece in pieces]) for name in held}
        cells, size = held["cell"], high - low
        checks = Checks(self._findings, self._axis.step_of(np.arange(first, end)))
        shape = (end - first, self.width)
        if np.array_equal(cells[:size], np.arange(low, high)) and (cells[size:] >= high).all():
            self._held = {name: values[size:] for name, values in held.items()}
            grids = {name: held[name][:size].reshape(shape) for name in self._shape.values}
            return self._vetted(grids, np.ones(shape, dtype=bool), checks)

        self._held = {name: values[cells >= high] for name, values in held.items()}
        here = (low <= cells) & (cells < high)
        places = cells[here].astype(int) - low
        copies = np.bincount(places, minlength=size).reshape(shape)
        checks.flag("missing_row", self._names, copies == 0)
        checks.flag("extra_row", self._names, copies > 1, copies - 1)
        grids = {name: np.full(shape, np.nan) for name in self._shape.values}
        for name, grid in grids.items():
            grid.flat[places] = held[name][here]
        return self._vetted(grids, copies > 0, checks)

    def finish(self) -> None:
        """Read to the end, for rows that should not be there."""
        for _ in self._batches:
            pass

    def _vetted(self, grids: Columns, present: NDArray, checks: Checks) -> Columns:
        for name, grid in grids.items():
            bad = (grid != 0) & (grid != 1) if name in _FLAGS else ~np.isfinite(grid)
            if name in _OPTIONAL and self._path.name != "capture":
                bad = np.isinf(grid)
            elif name == "gap":  # a solve may be cut short before it has a bound
                bad = np.isnan(grid)
            if bad.any():
                checks.flag("bad_value", [f"{row}.{name}" for row in self._names], bad & present)
                grid[bad] = np.nan
        return grids

    def _read(self) -> Iterator[Columns]:
        shape, table = self._shape, self._path
        names = list(dict.fromkeys([*self._axis.keys, *shape.labels, *shape.values]))
        paths = [table] if table.suffix else sorted(table.glob("[!._]*.parquet"))
        if not paths:
            self._findings.add("unreadable", f"{table.name}: no Parquet file")
        for path in paths:
            try:
                for batch in batches(path, names, {**shape.labels, **shape.words}):
                    if len((placed := self._placed(batch))["cell"]):
                        yield placed
            except READ_ERRORS as error:
                self._findings.add("unreadable", unreadable(path.relative_to(table.parent), error))

    def _placed(self, batch: Columns) -> Columns:
        """The rows that belong in the table, each with its cell: its place in a perfect one."""
        axis, entries = self._axis, self._axis.entry_of(batch)
        cells = entries * self.width + _slots(batch, self._shape.labels)
        known = (entries >= 0) & (entries < axis.count) & (entries == np.floor(entries))
        known &= ~np.isnan(cells)
        stray = ~known if axis.closed else ~known & ~(entries >= axis.count)
        for entry in entries[stray][:LISTED]:
            self._findings.add("extra_row", self._path.name, axis.step_of(np.array([entry]))[0])
        self._findings.add_unlisted("extra_row", max(int(stray.sum()) - LISTED, 0))
        placed = {"cell": cells, **{name: batch[name] for name in self._shape.values}}
        if not known.all():
            placed = {name: values[known] for name, values in placed.items()}
        cells = placed["cell"]
        # A repeat across two batches may miss its own `take`, so it counts as disorder here.
        late = np.diff(cells, prepend=self._last_cell + 1) < 0
        for cell in cells[late][:LISTED]:
            entry, slot = divmod(int(cell), self.width)
            self._findings.add("row_order", self._names[slot], axis.step_of(np.array([entry]))[0])
        self._findings.add_unlisted("row_order", max(int(late.sum()) - LISTED, 0))
        self._last_cell = cells[-1] if len(cells) else self._last_cell
        return placed


def _slots(batch: Columns, labels: Mapping[str, Sequence[str]]) -> NDArray | float:
    """Each row's place within its entry, from all its labels together. NaN if it has none."""
    if len(labels) <= 1:
        return next((batch[name] for name in labels), 0.0)
    width = len(next(iter(labels.values())))
    if not width:
        return np.nan
    found, wanted = np.zeros(1), np.zeros(width)
    for name, words in labels.items():
        places = {word: place for place, word in reversed(list(enumerate(words)))}
        found = found * width + batch[name]
        wanted = wanted * width + [places[word] for word in words]
    order = np.argsort(wanted)
    slots = order[np.searchsorted(wanted, found, sorter=order).clip(max=width - 1)]
    return np.where(wanted[slots] == found, slots, np.nan)


def unreadable(path: Path | str, error: Exception) -> str:
    reason = getattr(error, "strerror", None) or str(error).partition("\n")[0]
    return f"{Path(path).as_posix()}: {reason}"
