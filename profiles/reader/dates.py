"""Whether day, month or year comes first."""

import re

import numpy as np

from profiles.errors import ProfileError, option, quoted
from profiles.reader.spelling import DATE, day_number

_DATE = re.compile(DATE)
_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def read_days(
    texts: list[str], date_order: str | None, within_days: bool
) -> tuple[np.ndarray, str, tuple[str, ...]]:
    """Days since 1970 (NaN where a text is no date), the order that gave them, and warnings.

    `texts` are distinct and in the file's order. `within_days`: each day has several rows.
    """
    dates = [text if _DATE.fullmatch(text) else "" for text in texts]
    example = next(filter(None, dates), "")
    if all(re.match(r"\d{4}", text) for text in dates if text):
        date_order = "ymd"
    readings = {
        order: np.array([day_number(text, order) if text else None for text in dates], float)
        for order in ([date_order] if date_order else _WORDS)
    }
    most = max(np.isfinite(days).sum() for days in readings.values())
    rivals: dict[str, np.ndarray] = {}
    for order, days in readings.items():
        is_new = not any(np.array_equal(days, seen, equal_nan=True) for seen in rivals.values())
        if np.isfinite(days).sum() == most and is_new:
            rivals[order] = days
    if len(rivals) == 1:
        ((order, days),) = rivals.items()
        return days, order, ()

    # Twelve dates could as well be the months of a year as the days of a month.
    in_a_row = [order for order, days in rivals.items() if _share_in_a_row(days) > 0.25]
    if len(in_a_row) == 1 and (within_days or most > 12):
        order = in_a_row[0]
        warning = (
            f"read dates such as {quoted(example)} {_WORDS[order]}, since only then do the days "
            f"follow one another. Confirm it with {option('date_order', order)}."
        )
        return rivals[order], order, (warning,) if most <= 12 else ()
    cures = " or ".join(f"{option('date_order', order)} for {_WORDS[order]}" for order in rivals)
    raise ProfileError(f"dates such as {quoted(example)} can be read two ways. Set {cures}.")


def _share_in_a_row(days: np.ndarray) -> float:
    steps = np.abs(np.diff(days[np.isfinite(days)]))
    return float(np.mean(steps == 1)) if len(steps) else 0.0
