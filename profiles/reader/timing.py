"""What a table's columns say of each row's time, before any zone is applied."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from profiles.errors import ProfileError, listed, option
from profiles.reader.layout import Layout, label_of
from profiles.reader.numbered import days_of_parts, read_numbered
from profiles.reader.spelling import is_clock
from profiles.reader.stamps import (
    DAY_S,
    Stamps,
    read_clocks,
    read_stamps,
    read_zones,
    until,
    without_zone,
)
from profiles.reader.table import Column, Table, flags

_NOTED_END = re.compile(
    r"(?i)(hour|interval|period)[- ]ending|end of (the |each )?(\S+ )?(hour|interval|period)"
)


@dataclass(frozen=True)
class Timing:
    stamps: Stamps
    step_s: float  # the commonest, by the clock; NaN if there is one time only
    label: str  # whether the stamps are starts or ends
    meaning: str  # the same, for the user
    day_s: np.ndarray | None = None  # each row's midnight, where rows may count on from it


def read_timing(table: Table, layout: Layout, date_order: str | None, label: str | None) -> Timing:
    _check_rivals(layout, date_order)
    if len(layout.dates) == 3:
        stamps = without_zone(days_of_parts(*layout.dates) * DAY_S)
    else:
        stamps = read_stamps(layout.dates[0], date_order)
    day_s, numbered = None, False
    if layout.in_day and not _one_row_a_day(stamps.clock_s):
        day_s = _filled_down(stamps.clock_s // DAY_S * DAY_S, layout.dates[0])
        if layout.clock:
            times = read_clocks(layout.clock)
            times = until(times, read_clocks(layout.end)) if layout.end else times
        else:
            in_day = read_numbered(layout, np.isfinite(day_s), label)
            numbered = in_day.step_s is not None
            length_s = np.full(len(day_s), in_day.step_s, float) if numbered else None
            times = replace(without_zone(in_day.seconds), length_s=length_s, has_24=in_day.ends)
        stamps = replace(
            times,
            clock_s=day_s + times.clock_s,
            date_order=stamps.date_order,
            warnings=stamps.warnings,
        )
    elif layout.end and layout.timed:
        stamps = until(stamps, read_stamps(layout.end, stamps.date_order or date_order))
    if layout.zone and np.isnan(stamps.offset_s).all():
        offset_s, name = read_zones(layout.zone)
        stamps = replace(stamps, offset_s=offset_s, zone_name=name)

    step_s = _commonest_step(stamps.clock_s)
    if re.search(r"(?i)gas.?(day|tag)", layout.dates[0].name):
        warning = "counted each gas day from midnight. If it begins later, give calendar times."
        stamps = replace(stamps, warnings=(*stamps.warnings, warning))
    if numbered:
        return Timing(stamps, step_s, "start", "numbered within the day", day_s)
    if stamps.length_s is not None:
        return Timing(stamps, step_s, "start", "from start to end")
    stamps, label = _labelled(stamps, step_s, table, layout, label)
    return Timing(stamps, step_s, label, f"each the {label} of its interval")


def _check_rivals(layout: Layout, date_order: str | None) -> None:
    def instants(column: Column) -> np.ndarray:
        stamps = read_clocks(column) if column.mostly(is_clock) else read_stamps(column, date_order)
        return stamps.clock_s - np.nan_to_num(stamps.offset_s)

    for rival in layout.rivals:
        chosen = layout.clock if layout.clock and rival.mostly(is_clock) else layout.dates[0]
        if (np.abs(instants(chosen) - instants(rival)) > 0).any():
            raise ProfileError(
                f"columns {listed([chosen.name, rival.name])} give different times. Name the one "
                f"at which the values hold, as in {option('time_column', chosen.name)}."
            )


def _one_row_a_day(clock_s: np.ndarray) -> bool:
    days = clock_s[np.isfinite(clock_s)]
    return len(days) > max(1, len(clock_s) / 2) and len(np.unique(days)) == len(days)


def _filled_down(day_s: np.ndarray, column: Column) -> np.ndarray:
    """People write a date, or merge its cells, once for the whole day."""
    if np.isfinite(day_s).all():
        return day_s
    blank = flags(pc.equal(column.text, ""))
    return day_s[np.maximum.accumulate(np.where(blank, 0, np.arange(len(day_s))))]


def _commonest_step(clock_s: np.ndarray) -> float:
    steps = np.diff(clock_s)
    if len(steps) and steps[0] > 0 and 2 * np.count_nonzero(steps == steps[0]) > len(steps):
        return float(steps[0])
    steps = np.diff(np.sort(clock_s[np.isfinite(clock_s)], kind="stable"))
    lengths, counts = np.unique(steps[steps > 0], return_counts=True)
    return float(lengths[counts.argmax()]) if len(lengths) else np.nan


def _labelled(
    stamps: Stamps, step_s: float, table: Table, layout: Layout, label: str | None
) -> tuple[Stamps, str]:
    """The stamps with their ends tidied, and whether they are starts or ends."""
    if not step_s < 23 * 3600:
        return stamps, label or "start"
    clock_s, doubt = stamps.clock_s, ""
    label = label or label_of((layout.in_day or layout.dates)[0])
    closed_at_24 = stamps.has_24 and np.nanmin(clock_s) % DAY_S > 0
    if label is None and (closed_at_24 or any(map(_NOTED_END.search, table.notes))):
        label = "end"
    if clock_s[0] % 300 or step_s % 300 or (np.diff(clock_s) != step_s).any():
        rows = np.isfinite(clock_s)
        clock_s = clock_s.copy()
        clock_s[rows], label, doubt = _tidied(clock_s[rows].astype(np.int64), step_s, label)
    midnights = np.nanmin(clock_s) % DAY_S == step_s and np.nanmax(clock_s) % DAY_S == 0
    if midnights and np.isnan(stamps.offset_s).all():
        doubt = "run from one step after midnight to midnight"
    if doubt and label is None:
        raise ProfileError(
            f"the times {doubt}, so they may be the ends of their intervals. "
            f"Set {option('label', 'end')} if they are, else {option('label', 'start')}."
        )
    return replace(stamps, clock_s=clock_s), label or "start"


def _tidied(
    clock_s: np.ndarray, step_s: float, label: str | None
) -> tuple[np.ndarray, str | None, str]:
    """Times put on their steps, their label, and any sign that they may be ends."""
    in_day, doubt = clock_s % DAY_S, ""
    # 23:45 and then 00:00 of the same date: that midnight closes the day.
    closing = np.flatnonzero(in_day == 0)
    beside = np.array([clock_s.take(closing + way, mode="clip") for way in (-1, 1)])
    closes = (beside - clock_s[closing] == DAY_S - step_s).any(axis=0)
    goes_on = (beside - clock_s[closing] == step_s).any(axis=0)
    if (closes & goes_on).any() and step_s < DAY_S / 2 and len(np.unique(clock_s)) == len(clock_s):
        raise ProfileError(
            "its times run on past midnight while the date stays, as in a gas day. Give each "
            "row its calendar date, or name a column that fits with time_column (--time-column)."
        )
    if len(closing) and closes.all() and step_s < DAY_S / 2:
        clock_s[closing] += DAY_S
        label = label or "end"
    if step_s < 240 or not (in_day % 300).any():
        return clock_s, label, doubt
    if (in_day % 60 == 59).all():
        doubt = "fall a second short of a step"
    clock_s = (clock_s + 30) // 60 * 60  # loggers drift, and spreadsheets round
    short = in_day % 300 == 240
    if short.all():
        doubt = "fall a minute short of a step"
    if label == "end":
        clock_s[short if short.all() else in_day == DAY_S - 60] += 60
    return clock_s, label, doubt
