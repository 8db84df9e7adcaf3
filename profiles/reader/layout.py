"""Which columns say when."""

import re
from dataclasses import dataclass, replace

import pyarrow as pa

from profiles import words
from profiles.errors import ProfileError, listed, quoted
from profiles.reader.selection import find_column
from profiles.reader.spelling import (
    clock_of,
    count_of,
    is_clock,
    is_date,
    is_number,
    mark_of,
    split_range,
    split_stamp,
)
from profiles.reader.stamps import DAY_S, count_of_time
from profiles.reader.table import Column, Table
from profiles.zones import zone_in

_SEARCHED = 60  # columns at each end of a wide table
_SERIAL = re.compile(r"\d{5}([.,]\d*)?")


@dataclass(frozen=True)
class Layout:
    """A date with its time; or a date, or its three parts, and what places a row in the day."""

    dates: tuple[Column, ...]
    timed: bool = False
    clock: Column | None = None
    hour: Column | None = None
    minute: Column | None = None
    period: Column | None = None
    end: Column | None = None
    zone: Column | None = None
    rivals: tuple[Column, ...] = ()  # as likely to be the time as the one chosen

    @property
    def in_day(self) -> list[Column]:
        return [part for part in (self.clock, self.hour, self.minute, self.period) if part]

    @property
    def columns(self) -> list[Column]:
        return [*self.dates, *self.in_day]


def find_layout(table: Table, time_column: str | None, prefer_local: bool) -> Layout:
    columns = list(dict.fromkeys(table.columns[:_SEARCHED] + table.columns[-_SEARCHED:]))
    chosen = None if time_column is None else find_column(table, time_column, "time_column")
    if chosen is not None and _holds_dates(chosen, named=True):
        layout, chosen = _dated([chosen], prefer_local), None
    else:
        dated = [column for column in columns if _holds_dates(column)]
        # 45,000 is a date in a spreadsheet, but likelier a value where another column has dates.
        if any(column.mostly(is_date) for column in dated):
            dated = [column for column in dated if not column.mostly(_SERIAL.fullmatch)]
        parts = [_named(columns, kind) for kind in (words.YEAR, words.MONTH, words.DAY)]
        if all(parts) and all(
            words.RECORD.within(c.name) or c.mostly(_SERIAL.fullmatch) for c in dated
        ):
            layout = Layout(tuple(filter(None, parts)))
        elif dated:
            layout = _dated(dated, prefer_local)
        else:
            raise ProfileError(
                f"no column of dates among {listed(table.names)}. Add one with times such as "
                "2023-01-31 14:00, or name it with time_column (--time-column)."
            )
    others = [column for column in columns if column not in layout.dates]
    zones = [c for c in others if words.ZONE.within(c.name) and c.mostly(_is_zone)]
    layout = replace(layout, zone=zones[0] if zones else None)
    if chosen is not None:
        layout = _with_time_of_day(replace(layout, timed=False), [chosen], prefer_local)
        if not layout.in_day and chosen.mostly(_is_count):
            layout = replace(layout, hour=chosen)
        if not layout.in_day:
            raise ProfileError(
                f"column {quoted(chosen.name)} holds no dates or times. "
                "Set time_column (--time-column) to one that does."
            )
        return layout
    return layout if layout.timed else _with_time_of_day(layout, others, prefer_local)


def value_columns(table: Table) -> list[Column]:
    """The columns of numbers that are no part of a time."""
    try:
        of_time = find_layout(table, None, prefer_local=False).columns
    except ProfileError:
        of_time = []
    return [c for c in table.columns if c not in of_time and any(map(is_number, c.sample))]


def label_of(column: Column) -> str | None:
    """Whether a column's name says that its times are starts or ends."""
    start, end = words.START.within(column.heading), words.END.within(column.heading)
    return None if start == end else "start" if start else "end"


def _holds_dates(column: Column, named: bool = False) -> bool:
    if pa.types.is_timestamp(column.cells.type):
        return True
    named = named or (words.TIME.within(column.name) and not words.QUANTITY.within(column.name))
    return column.mostly(is_date) or (named and column.mostly(count_of_time))


def _dated(columns: list[Column], prefer_local: bool) -> Layout:
    best, end, rivals = _likeliest(columns, prefer_local)
    timed = _is_timed(best)
    return Layout((best,), timed, end=end if timed else None, rivals=rivals)


def _likeliest(
    columns: list[Column], prefer_local: bool
) -> tuple[Column, Column | None, tuple[Column, ...]]:
    """The column that best says when, the one with its intervals' ends, and its equals."""
    ranks = {
        column: (
            not words.RECORD.within(column.name),
            _is_timed(column) and len(set(column.sample)) > 1,
            _zone_rank(column),
            words.LOCAL.within(column.name) == prefer_local,
            ["end", None, "start"].index(label_of(column)),
            words.TIME.within(column.name),
        )
        for column in columns
    }
    best = max(columns, key=ranks.__getitem__)
    peers = [c for c in columns if c is not best and ranks[c][:4] == ranks[best][:4]]
    ends = [c for c in peers if label_of(c) == "end" and label_of(best) == "start"]
    rivals = tuple(c for c in peers if ranks[c] == ranks[best])
    return best, ends[0] if len(ends) == 1 else None, rivals


def _times_in(column: Column) -> list[tuple[float, str]]:
    """The time of day and the zone mark of each sampled cell that has them."""
    times: list[tuple[float, str]] = []
    for cell in column.sample:
        start = (split_range(cell) or (cell,))[0]
        stamp = split_stamp(cell) or split_stamp(start)
        if stamp is None and (seconds := count_of_time(cell)):
            times.append((seconds % DAY_S, "Z" if len(cell.split(".")[0]) > 8 else ""))
        elif clock := clock_of(stamp[1] if stamp else cell) or clock_of(
            (split_stamp(start) or ("", start))[1]
        ):
            times.append(clock)
    return times


def _is_timed(column: Column) -> bool:
    return any(seconds for seconds, _ in _times_in(column))


def _zone_rank(column: Column) -> int:
    """3 for absolute times, 2 for a fixed offset, 1 for a zone whose clock changes."""
    times = _times_in(column)
    if times and all(mark for _, mark in times):
        return 3
    named = zone_in(column.heading)
    if named is None or not named.zones:
        return 0
    if named.name == "UTC":
        return 3
    return 2 if named.definite and named.zones[0].utcoffset(None) is not None else 1


def _with_time_of_day(layout: Layout, columns: list[Column], prefer_local: bool) -> Layout:
    varied = [column for column in columns if len(set(column.sample)) > 1]
    if clocks := [column for column in varied if column.mostly(is_clock)]:
        clock, end, rivals = _likeliest(clocks, prefer_local)
        return replace(layout, clock=clock, end=end, rivals=layout.rivals + rivals)
    numbered = [c for c in varied if c.mostly(lambda cell: is_number(cell) or _is_count(cell))]
    period = _named([c for c in numbered if c.mostly(_is_count)], words.PERIOD)
    numbered = [column for column in numbered if column is not period]
    hour = _named(numbered, words.HOUR) or _named(numbered, words.TIME)
    minutes = [c for c in columns if len(words.tokens(c.name)) == 1 and c.mostly(str.isdigit)]
    minute = _named(minutes, words.MINUTE) if hour else None
    if period and (not hour or max(count_of(cell) or 0 for cell in period.sample) > 12):
        return replace(layout, period=period)
    return replace(layout, hour=hour, minute=minute, period=None if minute else period)


def _named(columns: list[Column], kind: words.Words) -> Column | None:
    """Of the columns so named, the most plainly: `day` before `day of week`."""
    calendar = (words.YEAR, words.MONTH, words.DAY)
    found = [
        column
        for column in columns
        if kind.within(column.name)
        and not (kind is words.TIME and any(part.within(column.name) for part in calendar))
        and not (kind in calendar and "week" in words.tokens(column.name))
        and not words.QUANTITY.within(column.name)
    ]
    return min(found, key=lambda column: len(words.tokens(column.name)), default=None)


def _is_count(cell: str) -> bool:
    return count_of(cell) is not None


def _is_zone(cell: str) -> bool:
    return bool(mark_of(re.sub(r"^(?=\d)", "+", cell)))
