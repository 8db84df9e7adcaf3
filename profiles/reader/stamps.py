"""A column of dates, times or ranges as seconds on the clock."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from profiles.reader.dates import read_days
from profiles.reader.limits import FIRST_YEAR, LAST_YEAR
from profiles.reader.spelling import (
    DATE,
    Clock,
    clock_of,
    is_date,
    mark_of,
    split_range,
    split_stamp,
)
from profiles.reader.table import Column, distinct, plainly
from profiles.zones import offset_of

DAY_S = 86_400
_ISO_KINDS = [pa.timestamp(unit, zone) for unit in ("s", "ns") for zone in (None, "UTC")]
_SERIAL_1970 = 25_569  # as spreadsheets count days
_FIRST_S, _LAST_S = (
    np.datetime64(str(year), "s").astype(float) for year in (FIRST_YEAR, LAST_YEAR + 1)
)


@dataclass(frozen=True)
class Stamps:
    """A value per row, NaN where the cell does not say."""

    clock_s: np.ndarray  # since 1970; for a time of day, since midnight
    offset_s: np.ndarray  # ahead of UTC
    zone_name: str = ""  # one that the cells carry in place of offsets
    length_s: np.ndarray | None = None  # of ranges, by the clock
    has_24: bool = False
    date_order: str = ""
    warnings: tuple[str, ...] = ()


def without_zone(clock_s: np.ndarray) -> Stamps:
    return Stamps(clock_s, np.broadcast_to(np.nan, clock_s.shape))


def read_stamps(column: Column, date_order: str | None) -> Stamps:
    """Dates, with or without times."""
    if pa.types.is_timestamp(column.cells.type):
        stamps = _from_timestamps(column.cells)
    elif not column.mostly(is_date):
        stamps = _from_numbers(column)
    elif halves := _halves(column):
        start = _from_text(halves[0], date_order)
        if any(map(split_stamp, halves[1][:20].to_pylist())):
            stamps = until(start, _from_text(halves[1], start.date_order or date_order))
        else:
            stamps = until(start, _from_clocks(halves[1]))
    elif column.is_text and (times := plainly(column, _ISO_KINDS)) is not None:
        stamps = _from_timestamps(times)
    else:
        stamps = _from_text(column.text, date_order)
    known = (stamps.clock_s >= _FIRST_S) & (stamps.clock_s < _LAST_S)
    stamps.clock_s[~known] = np.nan
    return stamps


def read_clocks(column: Column) -> Stamps:
    """Times of day."""
    if halves := _halves(column):
        return until(_from_clocks(halves[0]), _from_clocks(halves[1]))
    return _from_clocks(column.text)


def read_zones(column: Column) -> tuple[np.ndarray, str]:
    """A column of zones or offsets: each row's offset, or the name that all rows carry."""
    cells, index = distinct(column.text)
    return _offsets([mark_of(re.sub(r"^(?=\d)", "+", cell)) or "" for cell in cells], index)


def until(start: Stamps, end: Stamps) -> Stamps:
    """`start`, with the length of each row's interval."""
    length_s = end.clock_s - start.clock_s - np.nan_to_num(end.offset_s - start.offset_s)
    if not (end.clock_s > DAY_S).any():  # times of day, where 23:45 to 00:00 is a quarter hour
        length_s = (length_s - 1) % DAY_S + 1
    return replace(start, length_s=length_s)


def count_of_time(cell: str) -> float | None:
    """Seconds since 1970, if a number could be a spreadsheet's date or a Unix time."""
    if not re.fullmatch(r"\d+([.,]\d+)?(e\+\d+)?", cell):
        return None
    number = float(cell.replace(",", "."))
    return float(_seconds(np.array(number), number)) if _per_second(number) else None


def _per_second(number: float) -> float:
    if 20_000 < number < 80_000:
        return 1 / DAY_S
    return next((unit for unit in (1, 1e3, 1e6, 1e9) if 3e8 < number / unit < 5e9), 0)


def _seconds(numbers: np.ndarray, typical: float) -> np.ndarray:
    if _per_second(typical) < 1:
        return np.round((numbers - _SERIAL_1970) * DAY_S)
    return np.round(numbers / _per_second(typical))


def _from_numbers(column: Column) -> Stamps:
    text = pc.replace_substring(column.text, ",", ".")
    text = pc.if_else(pc.match_substring_regex(text, r"^\d+(\.\d+)?(e\+\d+)?$"), text, None)
    numbers = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    typical = float(np.nanmedian(numbers))
    seconds = _seconds(numbers, typical)
    if _per_second(typical) >= 1:
        return Stamps(seconds, np.zeros(len(seconds)))
    warning = f"read column {column.name!r} as spreadsheet dates, where 45292 is 2024-01-01."
    return replace(without_zone(seconds), warnings=(warning,))


def _from_timestamps(cells: pa.Array) -> Stamps:
    per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[cells.type.unit]
    ticks = cells.cast(pa.int64()).to_numpy(zero_copy_only=False)
    seconds = ticks / per_second
    seconds.round(out=seconds)
    return Stamps(seconds, np.zeros(len(seconds))) if cells.type.tz else without_zone(seconds)


def _from_text(text: pa.Array, date_order: str | None) -> Stamps:
    date_text, rest = _dates_and_rests(text)
    dates, index = distinct(date_text)
    days, order, warnings = read_days(dates, date_order, within_days=len(text) > 2 * len(dates))
    times = _from_clocks(rest, blank=Clock(0, ""))
    clock_s = days[index] * DAY_S + times.clock_s
    return replace(times, clock_s=clock_s, date_order=order, warnings=warnings)


def _dates_and_rests(text: pa.Array) -> tuple[pa.Array, pa.Array]:
    for separator in " T":  # many times faster than the pattern, where it does the same
        dates, rests = _partition(text[:1000], separator)
        if all(re.fullmatch(DATE, cell) for cell in distinct(dates)[0] if cell):
            dates, rests = _partition(text, separator)
            if all(re.fullmatch(DATE, cell) or not is_date(cell) for cell in distinct(dates)[0]):
                return dates, rests
    parts = pc.extract_regex(text, f"^(?P<date>{DATE})(?P<rest>.*)$")
    dates, rests = (part.fill_null("") for part in parts.flatten())
    return dates, rests


def _from_clocks(text: pa.Array, blank: Clock | None = None) -> Stamps:
    cells, index = distinct(text)
    clocks = [clock_of(cell) if cell else blank for cell in cells]
    seconds = np.array([clock.seconds if clock else None for clock in clocks], float)
    offset_s, name = _offsets([clock.mark if clock else None for clock in clocks], index)
    return Stamps(seconds[index], offset_s, name, has_24=DAY_S in seconds)


def _offsets(marks: list[str | None] | list[str], index: np.ndarray) -> tuple[np.ndarray, str]:
    """One name on every row is weighed like a header's: CET may be meant for the summer too."""
    names = {mark for mark in marks if mark is not None}
    worded = sorted(mark for mark in names if mark and not re.search(r"\d", mark))
    if len(names) == 1 and worded:
        return np.full(len(index), np.nan), worded[0]
    offsets = {mark: offset_of(mark) for mark in names}
    name = next((mark for mark in worded if offsets[mark] is None), "")
    return np.array([offsets.get(mark or "") for mark in marks], float)[index], name


def _halves(column: Column) -> tuple[pa.Array, pa.Array] | None:
    """The starts and the ends, if the column holds ranges."""
    ranges = [parts for cell in column.sample if (parts := split_range(cell))]
    if 2 * len(ranges) <= len(column.sample):
        return None
    start, separator, _ = ranges[0]
    ends = {end for _, _, end in ranges}
    if separator == "-" and len(ends) <= 2 and len(ends) < len({start for start, _, _ in ranges}):
        return None  # 00:00-05:00, 01:00-05:00: an offset
    if separator not in start:
        return _partition(column.text, separator)
    mark = re.escape(separator)
    rule = f"^(?P<start>(?:.*?{mark}){{{start.count(separator)}}}.*?){mark}(?P<end>.*)$"
    starts, stops = (part.fill_null("") for part in pc.extract_regex(column.text, rule).flatten())
    return starts, stops


def _partition(text: pa.Array, separator: str) -> tuple[pa.Array, pa.Array]:
    pieces = pc.split_pattern(text, separator, max_splits=1)
    offsets = pieces.offsets.to_numpy()
    rests = pa.array(offsets[:-1] + 1, mask=np.diff(offsets) < 2)
    return pieces.values.take(offsets[:-1]), pieces.values.take(rests).fill_null("")
