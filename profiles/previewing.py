"""How a file is read, for a user who wants to see it before running anything."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from profiles.errors import ProfileError
from profiles.opening import read_file
from profiles.reader.limits import MAX_ROWS
from profiles.reading import Reading
from profiles.spec import Profile

_LINES_AT_ONCE = 50_000


@dataclass(frozen=True)
class Preview:
    found: dict[str, str]
    warnings: tuple[str, ...]
    starts_s: np.ndarray
    values: np.ndarray

    def csv_lines(self) -> Iterator[str]:
        yield "time,value\n"
        for at in range(0, len(self.values), _LINES_AT_ONCE):
            part = slice(at, at + _LINES_AT_ONCE)
            times = np.datetime_as_string(self.starts_s[part].astype("datetime64[s]")).tolist()
            rows = zip(times, self.values[part].tolist(), strict=True)
            yield "".join(f"{time}Z,{value:.15g}\n" for time, value in rows)


def preview(profile: Profile, step_minutes: int) -> Preview:
    """A file's forecast column, unscaled, over all the whole steps that it covers."""
    if not 1 <= step_minutes <= 1440:
        raise ProfileError(f"--step-minutes: {step_minutes} is out of range. Give 1 to 1440.")
    reading = read_file(profile, "UTC")
    track = reading.track
    _, warnings = reading.means(np.array([track.start_s, track.end_s]))
    edges_s = _whole_steps(reading, step_minutes * 60)
    gaps = track.gaps(track.start_s, track.end_s)
    low, high = track.values.min(), track.values.max()
    mean = np.average(track.values, weights=np.diff(track.edges_s))
    days = (track.end_s - track.start_s) / 86_400
    found = {"file": reading.origin, "column": repr(reading.column)} | reading.found
    found |= {
        "span": f"{reading.period(track.start_s, track.end_s)} ({days:.5g} days)",
        "gaps filled": f"{len(gaps)}, {sum(g.hours for g in gaps):.5g} h in all"
        if gaps
        else "none",
        "values": f"{low:.7g} to {high:.7g}, mean {mean:.7g}",
    }
    return Preview(found, warnings, edges_s[:-1], track.means(edges_s))


def _whole_steps(reading: Reading, step_s: int) -> np.ndarray:
    """Steps keep to the local clock, unless the data is no finer than they are."""
    start_s, end_s = reading.track.start_s, reading.track.end_s
    if reading.step_s < step_s:
        offset = pd.Timestamp(start_s, unit="s", tz=reading.zone).utcoffset()
        start_s += -(start_s + int(offset.total_seconds())) % step_s
    steps = (end_s - start_s) // step_s
    if not 1 <= steps <= MAX_ROWS:
        raise ProfileError(
            f"{reading.place} covers {max(steps, 0):,} whole steps of {step_s // 60} min, and "
            f"must cover 1 to {MAX_ROWS:,}. Change --step-minutes."
        )
    return start_s + np.arange(steps + 1) * step_s
