"""From the local clock to absolute time, through the 23-hour and 25-hour days."""

from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from profiles.reader.stamps import DAY_S
from profiles.zones import CHANGING_REGIONS


def offsets_at(instants_s: np.ndarray, zone: tzinfo) -> np.ndarray:
    seconds = instants_s.astype(np.int64)
    times = pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC").tz_convert(zone)
    return times.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64) - seconds


def meanings(clock_s: np.ndarray, zone: tzinfo) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last instant at which the clock shows each time; NaN if it skips it."""
    # Look zones up by the day, and by the row only near a change: it is many times faster.
    day = clock_s.astype(np.int64) // DAY_S
    daily = offsets_at(np.arange(day.min() - 1, day.max() + 3) * DAY_S, zone)
    day -= day.min()
    first = clock_s - daily[day]
    last = first.copy()
    near = np.flatnonzero((daily[:-3] != daily[3:])[day])
    tried = [
        np.where(offsets_at(clock_s[near] - offset, zone) == offset, clock_s[near] - offset, np.nan)
        for offset in (daily[day[near]], daily[day[near] + 3])
    ]
    first[near], last[near] = np.fmin(*tried), np.fmax(*tried)
    return first, last


def midnights(day_s: np.ndarray, zone: tzinfo) -> np.ndarray:
    """When each day begins, in zones that skip midnight too."""
    first = meanings(day_s, zone)[0]
    return np.where(np.isnan(first), meanings(day_s + 3600, zone)[0], first)


def to_instants(clock_s: np.ndarray, zone: tzinfo) -> np.ndarray:
    """Times in the file's order, which tells the two passes through a repeated hour apart."""
    if (fixed := zone.utcoffset(None)) is not None:
        return clock_s - fixed.total_seconds()
    instants_s, last = meanings(clock_s, zone)
    twice = np.flatnonzero(last > instants_s)
    nights = (clock_s[twice] + DAY_S / 2) // DAY_S
    for night in np.unique(nights):
        rows = twice[nights == night]
        if rows[-1] - rows[0] >= len(rows):
            continue  # scattered, so their order says nothing
        around = clock_s[max(rows[0] - 1, 0) : rows[-1] + 2]
        if around[0] > around[-1]:
            rows = rows[::-1]
        steps = np.diff(clock_s[rows])
        # Either the clock runs back once, or the file was sorted and each time comes twice.
        again = np.cumsum(steps < 0) > 0 if (steps < 0).any() else steps == 0
        instants_s[rows[1:][again]] = last[rows[1:][again]]
    return instants_s


def regions_that(change: str, clock_s: np.ndarray) -> list[str]:
    """The regions whose clocks "skip" or "repeat" all these times."""
    found = []
    for region in CHANGING_REGIONS:
        first, last = meanings(clock_s, ZoneInfo(region))
        if (np.isnan(first) if change == "skip" else last > first).all():
            found.append(region)
    return found
