"""One of RTS-GMLC's time-series files."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simulator.errors import InputError
from simulator.study import limits
from simulator.study.importers.rts_gmlc.sheets import Row, Sheet, key

DAY_S = 86_400


class Recording:
    """A file of series: Year, Month, Day, then Period and a column each, or a column a period."""

    def __init__(self, path: Path) -> None:
        self._path, sheet = path, Sheet(path)
        if not sheet.rows:
            raise InputError(f"{path}: has no rows. Add the series.")
        # Only the numbers are kept: a year of 5-minute text takes hundreds of megabytes.
        self._columns = {
            key(name): np.array([sheet.as_number(row.cells[place]) for row in sheet])
            for place, name in enumerate(sheet.header)
        }
        self._period_columns = [] if "Period" in sheet else sheet.header[3:]
        days = self._days()
        if self._period_columns:
            count = len(self._period_columns)
            if self._period_columns != [str(period + 1) for period in range(count)]:
                raise InputError(f"{path}: has no column 'Period'. Add it.")
            days, periods = np.repeat(days, count), np.tile(np.arange(count) + 1, len(days))
        elif (periods := self._whole("Period")).min() < 1:
            raise sheet.rows[periods.argmin()].error("'Period' is below 1. Count periods from 1")
        self.step_s, rest_s = divmod(DAY_S, int(periods.max()))
        if rest_s or self.step_s % 60:
            raise InputError(
                f"{path}: has up to {periods.max()} periods a day. Give each day the same "
                "number, such as 24 or 288."
            )
        starts_s = days * DAY_S + (periods - 1) * self.step_s
        self._order = np.argsort(starts_s, kind="stable")
        self._starts_s = starts_s[self._order]
        self._check_unbroken()

    def series(self, name: str) -> pd.Series:
        columns = [self._numbers(column) for column in self._period_columns or [name]]
        return pd.Series(np.column_stack(columns).ravel()[self._order], self._starts_s)

    def _numbers(self, column: str) -> NDArray:
        values = self._columns.get(key(column), np.array([np.nan]))
        for index in np.flatnonzero(~np.isfinite(values)):
            self._row(index).number(column)  # raises, saying what is there instead
        return values

    def _row(self, index: np.integer) -> Row:
        return Sheet(self._path).rows[index]

    def _whole(self, column: str) -> NDArray:
        values = self._numbers(column)
        for index in np.flatnonzero((values % 1 != 0) | (np.abs(values) > 1e6)):
            raise self._row(index).error(f"{column!r} is {values[index]:g}. Mend it")
        return values.astype(np.int64)

    def _days(self) -> NDArray:
        year, month, day = map(self._whole, ("Year", "Month", "Day"))
        months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
        dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
        real = (dates.astype("datetime64[M]") == months) & (month >= 1) & (month <= 12)
        for index in np.flatnonzero(~real | (year < limits.FIRST_YEAR) | (year > limits.LAST_YEAR)):
            raise self._row(index).error(
                f"{year[index]}-{month[index]:02}-{day[index]:02} is no date from "
                f"{limits.FIRST_YEAR} to {limits.LAST_YEAR}. Mend or remove the row"
            )
        return dates.astype(np.int64)

    def _check_unbroken(self) -> None:
        strides_s = np.diff(self._starts_s)
        for index in np.flatnonzero(strides_s != self.step_s):
            fault = "is missing" if strides_s[index] else "is given twice"
            day, second = divmod(self._starts_s[index] + min(strides_s[index], self.step_s), DAY_S)
            raise InputError(
                f"{self._path}: period {second // self.step_s + 1} of "
                f"{np.datetime64(int(day), 'D')} {fault}. Give each period once."
            )
