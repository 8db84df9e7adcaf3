"""A unit's status: starts, stops, minimum times and what a start costs (eq 18)."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from pyomo.core import Block, Constraint

from dispatch.commitment import Commitment, whole_steps
from dispatch.step import BEFORE, NOW, Expression, Step, series
from dispatch.system import Unit
from dispatch.window import Window


def add_status(
    step: Step, unit: Block, spec: Unit, index: int, least: Expression, most: Expression
) -> None:
    unit.on = series(least, most, whole=True)
    step.carry(unit.on, lambda window, _: window.state.on[index])
    if step.form.planning and not spec.must_run:
        unit.start, unit.stop = series(0, 1), series(0, 1)
        _add_minimum_times(step, unit, spec)
    else:

        def change(window: Window, commitment: Commitment) -> NDArray:
            on = commitment.most[:, index]
            return on - np.concatenate([[window.state.on[index]], on[:-1]])

        starts = step.given(lambda *inputs: np.maximum(change(*inputs), 0))
        stops = step.given(lambda *inputs: np.maximum(-change(*inputs), 0))
        unit.start, unit.stop = series(starts, starts), series(stops, stops)
    if step.form.planning:
        _add_start_cost(step, unit, spec, index)


def _add_minimum_times(step: Step, unit: Block, spec: Unit) -> None:
    """A recent start keeps a unit on, and a recent stop keeps it off (Rajan and Takriti, 2005)."""

    def recent(hours: float) -> range:
        steps = whole_steps(hours, step.form.plan_step_h)
        return range(min(max(steps, 1), step.form.longest_window))

    unit.change = Constraint(
        expr=unit.on[NOW] - unit.on[BEFORE] == unit.start[NOW] - unit.stop[NOW]
    )
    unit.min_up = Constraint(
        expr=sum(unit.start[-ago] for ago in recent(spec.min_up_h)) <= unit.on[NOW]
    )
    unit.min_down = Constraint(
        expr=sum(unit.stop[-ago] for ago in recent(spec.min_down_h)) <= 1 - unit.on[NOW]
    )
    step.lazy.append(unit.min_down)


def _add_start_cost(step: Step, unit: Block, spec: Unit, index: int) -> None:
    """A start pays the coldest price, less a saving for each tier that it is too recent for."""
    tiers, step_h = spec.start_tiers, step.form.plan_step_h
    step.cost_usd.append(tiers[-1][1] * unit.start[NOW])
    unit.tiers = Block(range(len(tiers) - 1))
    for tier, ((_, warm_usd), (cold_h, cold_usd)) in zip(
        unit.tiers.values(), pairwise(tiers), strict=True
    ):

        def stopped_lately(window: Window, _: Commitment, cold_h: float = cold_h) -> NDArray:
            off_h = window.state.minutes_in_state[index] / 60 + step_h * np.arange(len(window))
            return (off_h < cold_h - 1e-9) & ~window.state.on[index]

        within = range(1, min(whole_steps(cold_h, step_h), step.form.longest_window))
        tier.warm = series(0, 1)
        tier.starts = Constraint(expr=tier.warm[NOW] <= unit.start[NOW])
        tier.recent = Constraint(
            expr=tier.warm[NOW]
            <= sum(unit.stop[-ago] for ago in within) + step.given(stopped_lately)
        )
        step.cost_usd.append((warm_usd - cold_usd) * tier.warm[NOW])
