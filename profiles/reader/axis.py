"""The interval of absolute time that each row covers."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np

from profiles.errors import ProfileError, option
from profiles.reader.clock_changes import midnights, offsets_at, to_instants
from profiles.reader.stamps import DAY_S
from profiles.reader.steps import inferred_lengths, stated_lengths
from profiles.reader.timing import Timing
from profiles.reader.zoning import Zoning


@dataclass(frozen=True)
class Axis:
    """The rows that have values, in time order. Rows that claim the same time are all kept."""

    rows: np.ndarray
    starts_s: np.ndarray
    ends_s: np.ndarray
    impossible: np.ndarray  # rows with a value at a time that the zone's clock never shows
    empty_s: int  # how long the rows without values at either end cover
    zone: tzinfo
    warnings: tuple[str, ...]


def build_axis(timing: Timing, zoning: Zoning, has_value: np.ndarray) -> Axis:
    readable = np.flatnonzero(np.isfinite(timing.stamps.clock_s))
    valued = has_value[readable]
    zone, instants_s = _likeliest(timing, zoning, readable, valued)
    warnings: tuple[str, ...] = ()
    if zoning.overruled is not None and zone is not zoning.overruled:
        some_s = instants_s[np.isfinite(instants_s)][:: max(1, len(instants_s) // 50)]
        if (offsets_at(some_s, zone) != offsets_at(some_s, zoning.overruled)).any():
            warnings = (f"its times are in {zone} ({zoning.source}), so timezone is not used.",)

    order = np.argsort(instants_s, kind="stable")[: np.isfinite(instants_s).sum()]
    sorted_s = instants_s[order]
    is_new = np.diff(sorted_s, prepend=-np.inf) > 0
    if timing.stamps.length_s is None:
        length_s, uneven = inferred_lengths(sorted_s[is_new], timing.label, zone)
        warnings += uneven
    else:
        length_s = stated_lengths(
            sorted_s[is_new], timing.stamps.length_s[readable[order[is_new]]], zone
        )
    length_s = np.nan_to_num(length_s)[np.cumsum(is_new) - 1].astype(np.int64)
    starts_s = sorted_s.astype(np.int64) - (length_s if timing.label == "end" else 0)
    kept = np.flatnonzero(valued[order])
    return Axis(
        readable[order[kept]],
        starts_s[kept],
        (starts_s + length_s)[kept],
        readable[np.isnan(instants_s) & valued],
        _empty_ends_s(starts_s, kept),
        zone,
        warnings,
    )


def _empty_ends_s(starts_s: np.ndarray, kept: np.ndarray) -> int:
    if not len(kept):
        return 0
    return int(starts_s[kept[0]] - starts_s[0] + starts_s[-1] - starts_s[kept[-1]])


def _likeliest(
    timing: Timing, zoning: Zoning, rows: np.ndarray, valued: np.ndarray
) -> tuple[tzinfo, np.ndarray]:
    """The zone, and the way of counting in it, under which the fewest rows clash."""
    tried = []
    for zone in zoning.zones:
        best = None
        for instants_s in _countings(timing, zone, rows):
            faults = _faults(instants_s[valued])
            if best is None or faults < best[0]:
                best = faults, instants_s
            if not faults:
                break
        assert best is not None
        faults, instants_s = best
        # The wrong one of two zones that a name may mean opens a gap at a clock change.
        span_s = 0 if faults or zoning.overruled else np.ptp(instants_s[valued])
        tried.append(((faults, span_s), zone, instants_s))
    score, zone, instants_s = min(tried, key=lambda attempt: attempt[0])
    equals = [other for other_score, _, other in tried if other_score == score]
    if zoning.doubt and not score[0] and (np.abs(equals[0] - equals[-1]) > 0).any():
        raise ProfileError(zoning.doubt)
    if np.isnan(instants_s).all():
        raise ProfileError(f"none of its times exists in {zone}. Try {option('timezone', 'UTC')}.")
    return zone, instants_s


def _faults(instants_s: np.ndarray) -> int:
    ordered = np.sort(instants_s, kind="stable")
    return int(np.isnan(ordered).sum() + (np.diff(ordered) == 0).sum())


def _countings(timing: Timing, zone: tzinfo, rows: np.ndarray) -> Iterator[np.ndarray]:
    """Each way in which files put times on the days that the clock changes."""
    clock_s, offset_s = timing.stamps.clock_s[rows], timing.stamps.offset_s[rows]
    if np.isfinite(offset_s).all():
        by_clock = clock_s - offset_s
    elif timing.step_s >= 23 * 3600:
        by_clock = midnights(clock_s, zone)
    else:
        if timing.label == "end" and timing.step_s > 0 and zone is not UTC:
            # An end may be named from its start: hour ending 02:00 is the one begun at 01:00.
            from_start = to_instants(clock_s - timing.step_s, zone) + timing.step_s
            yield np.where(np.isnan(offset_s), from_start, clock_s - offset_s)
        by_clock = np.where(np.isnan(offset_s), to_instants(clock_s, zone), clock_s - offset_s)
    if timing.day_s is None:
        yield by_clock
        return
    day_s = timing.day_s[rows]
    yield np.where(clock_s < day_s + DAY_S, by_clock, np.nan)
    # Or periods simply count on from midnight, to 46 or to 50.
    counted_s = midnights(day_s, zone) + clock_s - day_s
    yield np.where(counted_s < midnights(day_s + DAY_S, zone), counted_s, np.nan)
