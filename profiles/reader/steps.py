"""How long each row holds."""

from datetime import tzinfo

import numpy as np

from profiles.errors import ProfileError
from profiles.reader.clock_changes import midnights, offsets_at
from profiles.reader.stamps import DAY_S

_STEADY_ROWS = 12  # this many equal steps in a row are a change of step, and not gaps
_A_DAY_OR_MORE_S = 23 * 3600


def inferred_lengths(
    instants_s: np.ndarray, label: str, zone: tzinfo
) -> tuple[np.ndarray, tuple[str, ...]]:
    """For distinct sorted times: up to the next one, unless rows are missing in between."""
    if len(instants_s) < 2:
        raise ProfileError("has one time only, so its step is unknown. Give at least two rows.")
    way = 1 if label == "start" else -1
    spacing = np.diff(instants_s)[::way]
    firsts = np.flatnonzero(np.diff(spacing, prepend=0))
    counts = np.diff(firsts, append=len(spacing))
    kinds, kind = np.unique(spacing[firsts], return_inverse=True)
    usual = kinds[np.bincount(kind, counts).argmax()]
    if usual >= _A_DAY_OR_MORE_S:
        length_s = _calendar_lengths(instants_s, usual, way, zone)[::way]
        step_s = length_s[:-1]
        length_s[:-1] = np.where(spacing <= step_s + 3600, spacing, step_s)
        return length_s[::way], ()

    steady = (spacing[firsts] == usual) | ((counts >= _STEADY_ROWS) & (spacing[firsts] <= 3600))
    in_force = np.maximum.accumulate(np.where(steady, np.arange(len(steady)), steady.argmax()))
    step_s = np.repeat(spacing[firsts][in_force], counts)
    uneven = np.count_nonzero(spacing % step_s)
    if uneven > len(spacing) / 4:
        raise ProfileError("its times keep to no regular step. Resample it to one, such as 15 min.")
    length_s = np.append(np.where(spacing < 1.5 * step_s, spacing, step_s), step_s[-1])
    warning = f"{uneven} of its times are off its step; each value holds until its neighbour's."
    return length_s[::way], (warning,) if uneven else ()


def _calendar_lengths(instants_s: np.ndarray, usual: float, way: int, zone: tzinfo) -> np.ndarray:
    """Days, weeks and months follow the local calendar."""
    clock_s = instants_s + offsets_at(instants_s, zone)
    if usual < 27.5 * DAY_S:
        other_s = clock_s + way * round(usual / DAY_S) * DAY_S
    else:
        times = clock_s.astype(np.int64).astype("datetime64[s]")
        months = (times + np.timedelta64(15, "h")).astype("datetime64[M]")
        start_s = months.astype("datetime64[s]").astype(float)
        if usual > 32 * DAY_S or (np.abs(clock_s - start_s) > 15 * 3600).any():
            raise ProfileError(
                "its rows are a month or more apart, and not on the first of each month. Check "
                "date_order (--date-order), or give finer data."
            )
        other_s = clock_s + (months + way).astype("datetime64[s]").astype(float) - start_s
    return np.abs(midnights(other_s, zone) - instants_s)


def stated_lengths(starts_s: np.ndarray, length_s: np.ndarray, zone: tzinfo) -> np.ndarray:
    """For distinct sorted starts: the lengths that ranges show, mended at clock changes."""
    inclusive = (length_s % 300 == 240) | (length_s % 60 == 59)  # 00:00 to 00:14
    length_s = np.where(inclusive, np.ceil(length_s / 300) * 300, length_s)
    spacing = np.append(np.diff(starts_s), np.nan)
    odd = np.flatnonzero(length_s != spacing)
    if len(starts_s) < 2:
        return length_s
    # A range that spans a change is an hour out by the clock: 01:45 to 03:00, or 02:45 to 02:00.
    before = length_s[np.where(odd > 0, odd - 1, 1)]
    reach_s = starts_s[odd] + np.nan_to_num(before)
    shift_s = offsets_at(reach_s, zone) - offsets_at(starts_s[odd], zone)
    mended = np.where((length_s[odd] - shift_s - before) % DAY_S == 0, before, length_s[odd])
    by_an_hour = np.abs(length_s[odd] - spacing[odd]) == 3600
    length_s[odd] = np.where(by_an_hour & (spacing[odd] >= _A_DAY_OR_MORE_S), spacing[odd], mended)
    return length_s
