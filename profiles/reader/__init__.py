"""Reads time series from tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from profiles.errors import ProfileError
from profiles.reading import Reading
from profiles.spec import FileKeys
from profiles.track import Track
from profiles.zones import find_zone


class Document:
    def __init__(self, origin: str, frame: pd.DataFrame) -> None:
        self.origin, self.frame = origin, frame

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Document":
        return cls("DataFrame", frame if "time" in frame else frame.reset_index(names="time"))

    def columns(self, wanted: list[str]) -> list[str]:
        return list(self.frame.columns)

    def value_columns(self, wanted: list[str]) -> list[str]:
        return [name for name in self.frame.columns if name != "time"]

    def read(self, keys: FileKeys, timezone: str) -> Reading:
        zone = find_zone(keys.timezone or timezone)
        times = pd.DatetimeIndex(self.frame["time"])
        times = times if times.tz else times.tz_localize(zone)
        starts_s = times.as_unit("s").asi8
        step_s = int(starts_s[1] - starts_s[0])
        values = np.array(self.frame[keys.column], dtype=float)
        track = Track.from_rows(starts_s, starts_s + step_s, values, keys.fill_gaps_h)
        found = {"step": f"{step_s // 60} min", "zone": str(zone), "unit": "MW"}
        return Reading(self.origin, str(keys.column), track, zone, step_s, found)


def open_document(path: Path) -> Document:
    if not path.is_file():
        raise ProfileError(f"{path}: no such file. Check the path.")
    read = pd.read_parquet if path.suffix == ".parquet" else pd.read_csv
    return Document(str(path), read(path))
