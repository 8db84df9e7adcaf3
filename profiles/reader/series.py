"""One column of a table as a series in absolute time."""

from functools import lru_cache

import numpy as np

from profiles.errors import ProfileError, listed, option, quoted
from profiles.reader import checks
from profiles.reader.axis import Axis, build_axis
from profiles.reader.layout import Layout, find_layout, value_columns
from profiles.reader.numbers import read_numbers
from profiles.reader.selection import find_column, matching, rows_where
from profiles.reader.table import Column, Table
from profiles.reader.timing import Timing, read_timing
from profiles.reader.unit import unit_of, unit_warnings
from profiles.reader.wide import unfold
from profiles.reader.zoning import Zoning, find_zoning
from profiles.reading import Reading
from profiles.spec import FileKeys
from profiles.track import Track
from profiles.zones import find_zone


class SeriesReader:
    """Keeps the times that it has read: many profiles take their columns from one table."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._rows = lru_cache(maxsize=4)(self._select_rows)
        self._readings: dict[tuple[str, str], Reading] = {}

    def read(self, origin: str, keys: FileKeys, timezone: str) -> Reading:
        options = keys.model_dump(include=set(FileKeys.model_fields) - {"scale", "peak"})
        key = (repr(options), timezone)
        if key not in self._readings:
            if len(self._readings) > 2 * len(self._table.columns):
                self._readings.clear()
            where = tuple((keys.where or {}).items())
            local = str(find_zone(keys.timezone or timezone)) != "UTC"
            daily = keys.column is not None and bool(matching(self._table, keys.column))
            rows = self._rows(where, keys.time_column, local, daily)
            self._readings[key] = rows.read(origin, keys, timezone)
        return self._readings[key]

    def _select_rows(
        self, where: tuple[tuple[str, str], ...], time_column: str | None, local: bool, named: bool
    ) -> "_Rows":
        table = rows_where(self._table, where)
        layout = find_layout(table, time_column, prefer_local=local)
        unfolded = unfold(table, layout)
        if unfolded is None:
            return _Rows(table, layout)
        if named:
            raise ProfileError(
                "has a day per row, and its columns together are one series. Leave column "
                "(--column) out."
            )
        return _Rows(*unfolded)


class _Rows:
    """The chosen rows of a table, with one value of each column per row."""

    def __init__(self, table: Table, layout: Layout, unfolded: Column | None = None) -> None:
        self.table, self.layout, self.unfolded = table, layout, unfolded
        self._timing = lru_cache(maxsize=2)(self._read_timing)
        self._axis = lru_cache(maxsize=2)(self._build_axis)

    def read(self, origin: str, keys: FileKeys, timezone: str) -> Reading:
        table = self.table
        column = self.unfolded or self._column(keys.column)
        timing = self._timing(keys.date_order, keys.label)
        numbers = read_numbers(table, column, keys.decimal)
        warnings = checks.check_cells(table, self.layout, column, numbers, timing)
        has_value = np.packbits(np.isfinite(numbers.values)).tobytes()
        zoning, axis = self._axis(keys.date_order, keys.label, keys.timezone, timezone, has_value)
        copies = checks.check_repeats(table, column, numbers.values, timing, axis)
        checks.check_intervals(table, axis)
        if zoning.assumed:
            checks.check_assumed_zone(table, timing, axis)

        kept = np.delete(np.arange(len(axis.rows)), copies) if len(copies) else slice(None)
        rows, starts_s, ends_s = axis.rows[kept], axis.starts_s[kept], axis.ends_s[kept]
        values, length_s = numbers.values[rows], ends_s - starts_s
        unit, unit_source = unit_of(table, column, keys.unit)
        warnings += unit_warnings(table, column, unit)
        about = f"column {quoted(column.name)}"
        if unit and unit.per_interval and len(values) > 23 and _only_rises(values):
            warnings.append(f"{about} only rises. If it is a meter's total, take its differences.")
        if len(copies):
            warnings.append(f"left out copied rows, such as {table.line(axis.rows[copies[0]])}.")
        if axis.empty_s:
            warnings.append(f"{about} is empty for {axis.empty_s / 3600:g} h at its start or end.")
        if self.unfolded and keys.column:
            warnings.append("has a day per row, so column is not used.")
        warnings += [*timing.stamps.warnings, *numbers.warnings, *axis.warnings]

        found = table.found | {
            "time column": self._describe_times(timing),
            "zone": f"{axis.zone} ({zoning.source})" if zoning.source else "offsets in the file",
            "step": _describe_steps(length_s),
            "unit": f"{unit.name} ({unit_source})" if unit else "not named (values as they are)",
        }
        if unit:
            values = unit.to_rate(values, length_s)
            found["unit"] += f", converted to {unit.target}" * (unit.name != unit.target)
        if numbers.decimal == "comma":
            found["numbers"] = "decimal comma"
        track = Track.from_rows(starts_s, ends_s, values, keys.fill_gaps_h)
        said = tuple(f"{origin}: {warning}" for warning in warnings)
        return Reading(origin, column.name, track, axis.zone, int(length_s.min()), found, said)

    def _column(self, name: str | None) -> Column:
        if name is not None:
            column = find_column(self.table, name, "column")
            if column in self.layout.columns:
                raise ProfileError(
                    f"column {quoted(column.name)} is part of the time. Set column (--column) to "
                    "one of values."
                )
            return column
        columns = [c for c in value_columns(self.table) if c not in self.layout.columns]
        if not columns:
            raise ProfileError(f"no column of numbers among {listed(self.table.names)}. Add one.")
        if len(columns) > 1:
            raise ProfileError(
                f"has several columns of numbers: {listed(column.name for column in columns)}. "
                f"Choose one, as in {option('column', columns[0].name)}."
            )
        return columns[0]

    def _read_timing(self, date_order: str | None, label: str | None) -> Timing:
        return read_timing(self.table, self.layout, date_order, label)

    def _build_axis(
        self,
        date_order: str | None,
        label: str | None,
        given: str | None,
        default: str,
        has_value: bytes,
    ) -> tuple[Zoning, Axis]:
        timing = self._timing(date_order, label)
        stamps = timing.stamps
        if (np.isfinite(stamps.offset_s) | np.isnan(stamps.clock_s)).all():
            zoning = Zoning((find_zone(given or default),), source="")
        else:
            zoning = find_zoning(self.table, self.layout, stamps.zone_name, given, default)
        mask = np.unpackbits(np.frombuffer(has_value, np.uint8), count=len(stamps.clock_s))
        return zoning, build_axis(timing, zoning, mask.astype(bool))

    def _describe_times(self, timing: Timing) -> str:
        columns = self.layout.dates if self.unfolded else self.layout.columns
        parts = [" + ".join(quoted(column.name) for column in columns)]
        parts += ["a day per row"] if self.unfolded else []
        parts += [f"dates {timing.stamps.date_order}"] if timing.stamps.date_order else []
        return ", ".join([*parts, timing.meaning])


def _only_rises(values: np.ndarray) -> bool:
    return bool((np.diff(values) > 0).all())


def _describe_steps(length_s: np.ndarray) -> str:
    def spelt(seconds: int) -> str:
        return f"{seconds / 60:g} min" if seconds < 7200 else f"{seconds / 3600:g} h"

    return " to ".join(dict.fromkeys(spelt(int(s)) for s in (length_s.min(), length_s.max())))
