"""Dates in three columns, and hours or periods given by their number in the day."""

from dataclasses import dataclass

import numpy as np

from profiles.errors import ProfileError, option, quoted
from profiles.reader.layout import Layout, label_of
from profiles.reader.limits import FIRST_YEAR, LAST_YEAR
from profiles.reader.spelling import count_of, is_number
from profiles.reader.stamps import DAY_S
from profiles.reader.table import Column, distinct
from profiles.words import HOUR, month_number, tokens

_PERIODS_A_DAY = (24, 48, 72, 96, 144, 288, 1440)


@dataclass(frozen=True)
class InDay:
    seconds: np.ndarray  # since midnight
    step_s: int | None = None  # known where rows are numbered, and `seconds` are then starts
    ends: bool = False


def days_of_parts(year: Column, month: Column, day: Column) -> np.ndarray:
    """Days since 1970, NaN where the parts make no date."""
    years, months, days = _numbers(year), _numbers(month), _numbers(day)
    valid = (years >= FIRST_YEAR) & (years <= LAST_YEAR) & (months >= 1) & (months <= 12)
    index = np.where(valid, (years - 1970) * 12 + months - 1, 0).astype(np.int64)
    first, following = (
        (index + ahead).astype("datetime64[M]").astype("datetime64[D]").astype(float)
        for ahead in (0, 1)
    )
    return np.where(valid & (days >= 1) & (first + days <= following), first + days - 1, np.nan)


def read_numbered(layout: Layout, dated: np.ndarray, label: str | None) -> InDay:
    """`dated` marks the rows that have a date: a total's number says nothing of the rest."""
    column = layout.in_day[0]
    numbers = _numbers(column)
    known = numbers[dated & np.isfinite(numbers)]
    if not len(known):
        return InDay(numbers * np.nan)
    low, high = known.min(), known.max()
    if high <= 1 and (known % 1).any():
        return InDay(np.round(numbers * DAY_S), ends=high == 1)  # a spreadsheet's time of day
    if layout.hour and high <= 24 and (known % 1).any():
        return InDay(np.round(numbers * 3600), ends=high == 24 and low > 0)
    if 1500 < high <= 2400 and (known % 100 < 60).all():
        return InDay(numbers // 100 * 3600 + numbers % 100 * 60, ends=high == 2400)
    if layout.minute:
        minutes = _numbers(layout.minute)
        from_one = bool((minutes[numbers == 24] > 0).any())
        seconds = (numbers - from_one) * 3600 + minutes * 60
        return InDay(seconds, ends=bool((seconds == DAY_S).any()))

    is_hour = layout.hour is not None and high <= 25
    step_s = 3600 if is_hour else DAY_S // _periods_a_day(column, high + (low == 0))
    if is_hour:
        first = _first_hour(column, low, high, label)
        # The repeated hour may be called 25 where it falls, after hour 2.
        extra = np.flatnonzero((numbers[1:] == 25) & (numbers[:-1] <= 3) & (numbers[:-1] >= 2))
        extra = extra[numbers[np.minimum(extra + 2, len(numbers) - 1)] == numbers[extra] + 1]
        numbers[extra + 1] = numbers[extra]
    else:
        first = min(low, 1)
    seconds = np.where(numbers % 1 == 0, (numbers - first) * step_s, np.nan)
    if layout.hour and layout.period:
        parts = _numbers(layout.period)
        lowest = min(np.nanmin(parts), 1)
        step_s = 3600 // int(np.nanmax(parts) - lowest + 1)
        seconds += (parts - lowest) * step_s
    return InDay(seconds, step_s)


def _first_hour(column: Column, low: float, high: float, label: str | None) -> int:
    """The number of the hour that begins at midnight."""
    label = label or ("end" if high >= 24 and low > 0 else label_of(column))
    if label is None and low > 0:
        raise ProfileError(
            f"column {quoted(column.name)} has neither hour 0 nor hour 24, so its hours may be "
            f"starts or ends. Set {option('label', 'start')} or {option('label', 'end')}."
        )
    return int(label == "end")


def _periods_a_day(column: Column, most: float) -> int:
    for count in _PERIODS_A_DAY:
        if most * 24 in (count * 23, count * 24, count * 25):
            return count
    what = "hours" if HOUR.within(column.name) else "periods"
    raise ProfileError(
        f"column {quoted(column.name)} counts {most:g} {what} in a day, which gives no usual step. "
        "Give whole days, or times such as 14:30."
    )


def _numbers(column: Column) -> np.ndarray:
    cells, index = distinct(column.text)
    return np.array([_number(cell) for cell in cells], float)[index]


def _number(cell: str) -> float | None:
    if (count := count_of(cell)) is not None:
        return count
    if not is_number(cell):
        return month_number("".join(tokens(cell)))
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None
