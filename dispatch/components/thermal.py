"""Thermal units: output, cost and ramps (eq 18, 24, 25, 38, 40, 41).

Output is `min_mw` plus a fill of each cost segment, with the tight limits on starts and stops
of Knueven, Ostrowski and Watson, "On mixed-integer programming formulations for the unit
commitment problem" (2020).
"""

from itertools import pairwise

import numpy as np
from pyomo.core import Block, Constraint, ConstraintList

from dispatch.commitment import whole_steps
from dispatch.components.starts import add_status
from dispatch.step import BEFORE, NEXT, NOW, Expression, Step, series
from dispatch.system import Unit


def add_units(step: Step) -> None:
    count = len(step.system.units)
    least = step.given_each(count, lambda _, commitment: commitment.least)
    most = step.given_each(count, lambda _, commitment: commitment.most)
    trips = step.given_each(count, lambda _, commitment: commitment.trips)
    trips_next = step.given_each(count, lambda _, commitment: np.roll(commitment.trips, -1, 0))
    for index, spec in enumerate(step.system.units.values()):
        unit = step.block("unit", index)
        add_status(step, unit, spec, index, least[index], most[index])
        _add_output(step, unit, spec, trips_next[index])
        _add_ramps(step, unit, spec, index, trips[index])

        step.injected_mw[str(spec.bus)].append(gross_mw(unit, spec))
        step.net_mw.append(gross_mw(unit, spec))
        if spec.traded:
            excess_t_per_mwh = spec.co2_t_per_mwh - step.system.carbon.quota_t_per_mwh
            step.traded_t_per_h.append(excess_t_per_mwh * gross_mw(unit, spec))
        step.outputs["on"].append(unit.on[NOW])
        step.outputs["gross_mw"].append(gross_mw(unit, spec))


def above_min_mw(unit: Block, when: int = NOW) -> Expression:
    return sum(segment.fill_mw[when] for segment in unit.segments.values())


def gross_mw(unit: Block, spec: Unit) -> Expression:
    return spec.min_mw * unit.on[NOW] + above_min_mw(unit)


def _add_output(step: Step, unit: Block, spec: Unit, trips_next: Expression) -> None:
    """Segments fill only while the unit is on, and only so far as it starts or stops."""
    form = step.form
    knots_mw = spec.knots_mw(form.cost_segments)
    widths_mw = np.diff(knots_mw).tolist()
    start_mw, stop_mw = spec.start_limit_mw(form.plan_step_h), spec.stop_limit_mw(form.plan_step_h)
    # A unit that must stay on for two steps cannot start and then stop, so one row holds both.
    lasts = form.planning and not spec.must_run and whole_steps(spec.min_up_h, form.plan_step_h) > 1

    unit.segments = Block(range(len(widths_mw)))
    for segment, width_mw, top_mw in zip(
        unit.segments.values(), widths_mw, knots_mw[1:].tolist(), strict=True
    ):
        segment.fill_mw = series(0, width_mw)
        room_mw = width_mw * unit.on[NOW]
        starting_mw = min(max(top_mw - start_mw, 0), width_mw) * unit.start[NOW]
        stopping_mw = min(max(top_mw - stop_mw, 0), width_mw) * (1 - trips_next) * unit.stop[NEXT]
        segment.limits = ConstraintList()
        if lasts or top_mw <= max(start_mw, stop_mw):
            segment.limits.add(segment.fill_mw[NOW] <= room_mw - starting_mw - stopping_mw)
        else:
            segment.limits.add(segment.fill_mw[NOW] <= room_mw - starting_mw)
            segment.limits.add(segment.fill_mw[NOW] <= room_mw - stopping_mw)

    fills_mw = [segment.fill_mw[NOW] for segment in unit.segments.values()]

    def along(values: list[float]) -> Expression:
        """The piecewise curve with these values at the knots."""
        chords = zip(pairwise(values), widths_mw, fills_mw, strict=True)
        return values[0] * unit.on[NOW] + sum((b - a) / w * fill for (a, b), w, fill in chords)

    step.pay_per_hour(along(spec.usd_per_h(knots_mw).tolist()))
    if spec.gas is not None:
        step.gas_m3_per_h.append(-along(spec.gas_m3_per_h(knots_mw, form.cost_segments).tolist()))
    if spec.gas is not None and spec.gas.a > 0:
        # With gas in surplus, an LP would rather burn it on a steep chord than vent it.
        for (lower, lower_mw), (upper, upper_mw) in pairwise(zip(fills_mw, widths_mw, strict=True)):
            step.never_both(upper, upper_mw, lower_mw * unit.on[NOW] - lower, lower_mw)


def _add_ramps(step: Step, unit: Block, spec: Unit, index: int, trips: Expression) -> None:
    """Between two steps on, output moves by at most the ramp."""
    span_mw, plan_step_h = spec.max_mw - spec.min_mw, step.form.plan_step_h
    if spec.ramp_mw(step.form.shortest_step_h) >= span_mw:
        return
    step.carry(
        unit.segments[0].fill_mw,
        lambda window, commitment: (
            window.state.on[index] * np.nan_to_num(commitment.before_mw[index] - spec.min_mw)
        ),
    )
    unknown = step.given(
        lambda window, _: (np.arange(len(window)) == 0) & np.isnan(window.state.gross_mw[index])
    )
    ramp_mw = spec.ramp_mw_per_h * step.hours
    rise_mw = above_min_mw(unit) - above_min_mw(unit, BEFORE)
    unit.ramp_up = Constraint(
        expr=rise_mw
        <= ramp_mw * (unit.on[NOW] - unit.start[NOW])
        + (spec.start_limit_mw(plan_step_h) - spec.min_mw) * unit.start[NOW]
        + span_mw * unknown
    )
    unit.ramp_down = Constraint(
        expr=-rise_mw
        <= ramp_mw * (unit.on[BEFORE] - unit.stop[NOW])
        + (spec.stop_limit_mw(plan_step_h) - spec.min_mw) * unit.stop[NOW]
        + span_mw * trips
    )
    step.lazy += [unit.ramp_up, unit.ramp_down]
