"""What the state and the outages leave open about which units run."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dispatch.system import System, Unit
from dispatch.window import Window

ROUND_OFF_MW = 1e-6


@dataclass(frozen=True)
class Commitment:
    """Bounds on each unit's status, a row a step. They are equal once a plan has chosen."""

    least: NDArray
    most: NDArray
    trips: NDArray  # it drops to zero in this step, whatever its ramp
    before_mw: NDArray  # the output before the window, cleared of round-off


def whole_steps(hours: float, step_h: float) -> int:
    return math.ceil(hours / step_h - 1e-9)


def steps_held(minimum_h: float, elapsed_h: float, step_h: float) -> int:
    """Plan steps for which a minimum time, itself rounded up to plan steps, still binds."""
    return max(0, whole_steps(whole_steps(minimum_h, step_h) * step_h - elapsed_h, step_h))


def open_commitment(system: System, window: Window, step_h: float) -> Commitment:
    """The planner's freedom: outages, `must_run`, and minimum times begun before the window."""
    most = window.units_available.astype(float)
    least = np.zeros_like(most)
    for index, unit in enumerate(system.units.values()):
        on, elapsed_h = window.state.on[index], window.state.minutes_in_state[index] / 60
        available = window.units_available[:, index]
        if unit.must_run:
            pattern = must_run_pattern(unit, on, elapsed_h, available, step_h)
            least[:, index] = most[:, index] = pattern
        elif on:
            too_high = window.state.gross_mw[index] > unit.stop_limit_mw(step_h) + ROUND_OFF_MW
            held = max(steps_held(unit.min_up_h, elapsed_h, step_h), int(too_high))
            least[:held, index] = np.minimum.accumulate(available[:held])
        else:
            most[: steps_held(unit.min_down_h, elapsed_h, step_h), index] = 0
    return _with_trips(system, window, step_h, least, most)


def kept_commitment(system: System, window: Window, step_h: float, on: NDArray) -> Commitment:
    """The operator's: the plan's choice."""
    return _with_trips(system, window, step_h, on, on)


def must_run_pattern(
    unit: Unit, on: bool, elapsed_h: float, available: NDArray, step_h: float
) -> NDArray:
    """On whenever it is available and its minimum down time has passed."""
    pattern = available.copy()
    if not on:
        pattern[: steps_held(unit.min_down_h, elapsed_h, step_h)] = False
    for step in np.flatnonzero(~available):
        if pattern[step - 1] if step else on:
            pattern[step : step + whole_steps(unit.min_down_h, step_h)] = False
    return pattern


def after_failure(
    unit: Unit, planned: NDArray, off_h: float, available: NDArray, step_h: float
) -> NDArray:
    """A unit's status once it has failed in the first of these plan steps.

    `off_h` is how long it will have been off by the end of that step. The plan's later starts
    stand where the unit can make them; otherwise it waits for another plan.
    """
    kept = np.zeros(len(planned))
    if unit.must_run:
        kept[1:] = must_run_pattern(unit, False, off_h, available[1:], step_h)
        return kept
    earliest = 1 + steps_held(unit.min_down_h, off_h, step_h)
    for step in range(1, len(planned)):
        starts = planned[step - 1] == 0 and step >= earliest
        if available[step] and (starts or kept[step - 1] > 0):
            kept[step] = planned[step]
    return kept


def _with_trips(
    system: System, window: Window, step_h: float, least: NDArray, most: NDArray
) -> Commitment:
    """Find the units that must be off sooner than their ramp can take them there."""
    trips = np.zeros_like(most)
    before_mw = window.state.gross_mw.copy()
    units = list(system.units.values())
    for index in np.flatnonzero(window.state.on):
        unit, off = units[index], np.flatnonzero(most[:, index] == 0)
        highest_mw = stop_mw = unit.stop_limit_mw(step_h)
        if off.size and off[0]:
            highest_mw += unit.ramp_mw(window.hours[: off[0]].sum())
        if off.size and before_mw[index] > highest_mw + ROUND_OFF_MW:
            trips[off[0], index] = 1
        for limit_mw in (highest_mw, stop_mw):
            if 0 < before_mw[index] - limit_mw <= ROUND_OFF_MW:
                before_mw[index] = limit_mw
    return Commitment(least, most, trips, before_mw)
