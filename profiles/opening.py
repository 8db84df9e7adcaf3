"""From a study's keys, or a table of named columns, to sources."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from profiles.errors import ProfileError, listed, located, quoted, suggestion
from profiles.patterns import Constant, Daily
from profiles.reader import Document, open_document
from profiles.reading import Reading
from profiles.recorded import Recorded
from profiles.source import Source
from profiles.spec import FileKeys, Profile
from profiles.synthetic import Synthetic
from profiles.words import fold
from profiles.zones import find_zone

_SUFFIXES = ("_mw", "_m3h")


def open_profile(name: str, profile: Profile, timezone: str) -> Source:
    """Open the profile called `name`, in a study whose zone is `timezone`."""
    scale = 1.0 if profile.scale is None else profile.scale
    if profile.constant is not None:
        return Constant(profile.constant * scale)
    if profile.daily is not None:
        return Daily(tuple(value * scale for value in profile.daily))
    if profile.synthetic is not None:
        return Synthetic(name, profile.synthetic, profile.peak or 0.0)
    with located(f"profiles.{name}"):
        zone = find_zone(timezone)
        forecast = read_file(profile, timezone)
        scale = _scale(profile, forecast, 1.0)
        if profile.actual is None:
            return Recorded(forecast, None, zone, scale, scale)
    with located(f"profiles.{name}.actual"):
        keys = profile.model_copy(update=profile.actual.model_dump(exclude_none=True))
        actual = read_file(keys, timezone)
        return Recorded(forecast, actual, zone, scale, _scale(profile.actual, actual, scale))


def read_file(keys: FileKeys, timezone: str) -> Reading:
    """One series of `keys.file`, unscaled."""
    expected = [keys.column or "", *(keys.where or {}), *(keys.where or {}).values()]
    return open_document(Path(keys.file or ""), expected).read(keys, timezone)


def _scale(keys: FileKeys, reading: Reading, default: float) -> float:
    if keys.peak is None:
        return default if keys.scale is None else keys.scale
    largest = float(np.nanmax(reading.track.values))
    if largest <= 0:
        raise ProfileError(f"{reading.place} has no value above zero to scale to peak. Use scale.")
    return keys.peak / largest


def open_table(
    data: str | Path | pd.DataFrame, names: Iterable[str], timezone: str
) -> dict[str, Source]:
    """A source for each of `names` that has a column `X_mw` or `X_m3h` in `data`."""
    names = list(names)
    expected = [name + suffix for name in names for suffix in _SUFFIXES]
    if isinstance(data, pd.DataFrame):
        document = Document.of(data)
    elif isinstance(data, str | Path):
        document = open_document(Path(data), expected)
    else:
        raise ProfileError(f"profiles: got a {type(data).__name__}. Give a DataFrame or a path.")
    columns, with_values = document.columns(expected)
    with located(document.origin):
        chosen = _match(names, columns)

    used = {column for pair in chosen.values() for column in pair if column}
    spare = [column for column in with_values if column not in used]
    known = expected + [f"{name}_actual{suffix}" for name in names for suffix in _SUFFIXES]
    warnings = tuple(
        f"{document.origin}: column {quoted(column)} matches no profile and is not used."
        + suggestion(column, known)
        for column in spare
    )

    readings: dict[str | None, Reading] = {}
    problems: list[str] = []
    for column in filter(used.__contains__, columns):
        try:
            unit = "MW" if _plain(column).endswith("_mw") else "m3/h"
            readings[column] = document.read(FileKeys(column=column, unit=unit), timezone)
        except ProfileError as error:
            problems += error.problems
    if problems:
        raise ProfileError(dict.fromkeys(problems))
    zone = find_zone(timezone)
    return {
        name: Recorded(readings[forecast], readings.get(actual), zone, warnings=warnings)
        for name, (forecast, actual) in chosen.items()
    }


def _plain(column: str) -> str:
    """`Load (MW)` and `load mw` are `load_mw`."""
    return re.sub(r"[\s_()\[\]]+", "_", fold(column).replace("m3/h", "m3h")).strip("_")


def _match(names: list[str], columns: list[str]) -> dict[str, tuple[str, str | None]]:
    """Each profile's forecast column and, if there is one, its column of actuals."""
    problems = []
    exact = {name + suffix for name in names for suffix in _SUFFIXES}

    def find(stem: str) -> str | None:
        wanted = [stem + suffix for suffix in _SUFFIXES]
        plain = [_plain(name) for name in wanted]
        found = [column for column in columns if column in wanted] or [
            column for column in columns if _plain(column) in plain and column not in exact
        ]
        if len(found) > 1:
            problems.append(f"columns {listed(found)} all give {stem}. Keep one of them.")
        return found[0] if found else None

    chosen = {}
    for name in names:
        forecast = find(name)
        actual = None if f"{name}_actual" in names else find(f"{name}_actual")
        if forecast is not None:
            chosen[name] = forecast, actual
        elif actual is not None:
            missing = f"{name}_{_plain(actual).rpartition('_')[2]}"
            problems.append(f"column {quoted(actual)} has no forecast. Add a column {missing}.")
    if not chosen and not problems:
        problems.append(
            f"no usable column among {listed(columns)}. Name a column X_mw or X_m3h, where X is "
            f"one of the study's profiles ({listed(names)}), or give file and column in the "
            "study's [profiles.X] table."
        )
    if problems:
        raise ProfileError(problems)
    return chosen
