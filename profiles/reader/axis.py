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
    is_readable = np.isfinite(timing.stamps.clock_s)
    readable = np.flatnonzero(is_readable)
    picked = slice(None) if is_readable.all() else readable  # a slice copies nothing
    valued = has_value[picked]
    zone, instants_s = _likeliest(timing, zoning, picked, valued)
    warnings = zoning.warnings
    if zoning.overruled is not None and zone is not zoning.overruled:
        some_s = instants_s[np.isfinite(instants_s)][:: max(1, len(instants_s) // 50)]
        if (offsets_at(some_s, zone) != offsets_at(some_s, zoning.overruled)).any():
            warnings = (f"its times are in {zone} ({zoning.source}), so timezone is not used.",)

    impossible = readable[np.isnan(instants_s) & valued]
    if timing.stamps.length_s is None and _is_even(instants_s, timing.step_s):
        step_s = int(timing.step_s)
        first_s = int(instants_s[0]) - (step_s if timing.label == "end" else 0)
        edges_s = np.arange(first_s, first_s + (len(instants_s) + 1) * step_s, step_s)
        rows, starts_s, ends_s = readable, edges_s[:-1], edges_s[1:]
    else:
        order = np.argsort(instants_s, kind="stable")[: np.isfinite(instants_s).sum()]
        rows, valued = readable[order], valued[order]
        starts_s, ends_s, uneven = _intervals(timing, zone, rows, instants_s[order])
        warnings += uneven
    empty_s = 0
    if not valued.all():
        whole_s = starts_s[-1] - starts_s[0]
        rows, starts_s, ends_s = rows[valued], starts_s[valued], ends_s[valued]
        empty_s = int(whole_s - (starts_s[-1] - starts_s[0])) if len(rows) else 0
    return Axis(rows, starts_s, ends_s, impossible, empty_s, zone, warnings)


def _is_even(instants_s: np.ndarray, step_s: float) -> bool:
    """Most files are in order and miss no row, and need no sorting."""
    return len(instants_s) > 1 and step_s <= 3600 and bool((np.diff(instants_s) == step_s).all())


def _intervals(
    timing: Timing, zone: tzinfo, rows: np.ndarray, sorted_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """Each row's start and end, and warnings."""
    is_new = np.append(True, sorted_s[1:] > sorted_s[:-1])
    if timing.stamps.length_s is None:
        length_s, warnings = inferred_lengths(sorted_s[is_new], timing.label, zone)
    else:
        stated_s = timing.stamps.length_s[rows[is_new]]
        length_s, warnings = np.nan_to_num(stated_lengths(sorted_s[is_new], stated_s, zone)), ()
    if not is_new.all():
        length_s = length_s[np.cumsum(is_new) - 1]
    instants_s, length_s = sorted_s.astype(np.int64), length_s.astype(np.int64)
    if timing.label == "end":
        return instants_s - length_s, instants_s, warnings
    return instants_s, instants_s + length_s, warnings


def _likeliest(
    timing: Timing, zoning: Zoning, rows: np.ndarray | slice, valued: np.ndarray
) -> tuple[tzinfo, np.ndarray]:
    """The zone, and the way of counting in it, under which the fewest rows clash."""
    tried = []
    for zone in zoning.zones:
        counted = []
        for instants_s in _countings(timing, zone, rows):
            counted.append((_faults(instants_s, valued), instants_s))
            if not counted[-1][0]:
                break
        faults, instants_s = min(counted, key=lambda counting: counting[0])
        # The wrong one of two zones that a name may mean opens a gap at a clock change.
        by_span = len(zoning.zones) > 1 and not faults and not zoning.overruled
        span_s = np.ptp(instants_s[valued]) if by_span else 0
        tried.append(((faults, span_s), zone, instants_s))
    score, zone, instants_s = min(tried, key=lambda attempt: attempt[0])
    equals = [other for other_score, _, other in tried if other_score == score]
    if zoning.doubt and not score[0] and (np.abs(equals[0] - equals[-1]) > 0).any():
        raise ProfileError(zoning.doubt)
    if np.isnan(instants_s).all():
        raise ProfileError(f"none of its times exists in {zone}. Try {option('timezone', 'UTC')}.")
    return zone, instants_s


def _faults(instants_s: np.ndarray, valued: np.ndarray) -> int:
    if len(instants_s) > 1 and (instants_s[1:] > instants_s[:-1]).all():
        return 0
    ordered = np.sort(instants_s[valued], kind="stable")
    return int(np.isnan(ordered).sum() + (np.diff(ordered) == 0).sum())


def _countings(timing: Timing, zone: tzinfo, rows: np.ndarray | slice) -> Iterator[np.ndarray]:
    """Each way in which files put times on the days that the clock changes."""
    clock_s, offset_s = timing.stamps.clock_s[rows], timing.stamps.offset_s[rows]
    marked = np.isfinite(offset_s)
    if marked.all():
        by_clock = clock_s - offset_s
    elif timing.step_s >= 23 * 3600:
        by_clock = midnights(clock_s, zone)
    else:
        if timing.label == "end" and timing.step_s > 0 and zone is not UTC:
            # An end may be named from its start: hour ending 02:00 is the one begun at 01:00.
            from_start = to_instants(clock_s - timing.step_s, zone) + timing.step_s
            yield np.where(marked, clock_s - offset_s, from_start)
        by_clock = to_instants(clock_s, zone)
        by_clock[marked] = clock_s[marked] - offset_s[marked]
    if timing.day_s is None:
        yield by_clock
        return
    day_s = timing.day_s[rows]
    yield np.where(clock_s < day_s + DAY_S, by_clock, np.nan)
    # Or periods simply count on from midnight, to 46 or to 50.
    counted_s = midnights(day_s, zone) + clock_s - day_s
    yield np.where(counted_s < midnights(day_s + DAY_S, zone), counted_s, np.nan)
