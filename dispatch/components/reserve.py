"""Upward reserve, which plans hold and the operator releases."""

import math

import numpy as np
from pyomo.core import Constraint

from dispatch.components.thermal import above_min_mw
from dispatch.step import NOW, Step, series


def add_reserve(step: Step) -> None:
    system, rule = step.system, step.system.reserve
    if not step.form.planning or not rule.required:
        return
    _add_unit_headroom(step)
    _add_battery_headroom(step)

    load_mw = sum(step.profile(load.profile) for load in system.loads.values())
    renewable_mw = sum(step.profile(farm.profile) for farm in system.renewables.values())
    needed_mw = rule.load_share * load_mw + rule.renewable_share * renewable_mw
    reserve = step.block("reserve")
    reserve.short_mw = series()
    reserve.need = Constraint(expr=sum(step.reserve_mw) + reserve.short_mw[NOW] >= needed_mw)
    step.pay_per_hour(system.penalties.reserve_usd_per_mwh * reserve.short_mw[NOW])
    step.outputs["reserve_short_mw"].append(reserve.short_mw[NOW])


def _add_unit_headroom(step: Step) -> None:
    """A running unit offers its headroom, up to an hour's ramp and to the gas that is spare.

    Its capture plant offers to stop regenerating.
    """
    system, segments = step.system, step.form.cost_segments
    called_m3_per_h = []
    for index, (name, spec) in enumerate(system.units.items()):
        unit, span_mw = step.block("unit", index), spec.max_mw - spec.min_mw
        held_mw = span_mw * unit.on[NOW] - above_min_mw(unit)
        if span_mw and (spec.ramp_mw(1) < span_mw or spec.gas is not None):
            most_mw = min(spec.ramp_mw(1), span_mw)
            unit.reserve_mw = series(0, most_mw)
            unit.headroom = Constraint(expr=unit.reserve_mw[NOW] <= held_mw)
            unit.reserve_ramp = Constraint(expr=unit.reserve_mw[NOW] <= most_mw * unit.on[NOW])
            step.lazy.append(unit.reserve_ramp)
            held_mw = unit.reserve_mw[NOW]
        if span_mw and spec.gas is not None:
            knots_mw = spec.knots_mw(segments)
            steepest = (np.diff(spec.gas_m3_per_h(knots_mw, segments)) / np.diff(knots_mw)).max()
            called_m3_per_h.append(float(steepest) * held_mw)
        if name in system.capture:
            plant = step.block("capture", list(system.capture).index(name))
            held_mw = held_mw + plant.regeneration_mw[NOW]
        step.reserve_mw.append(held_mw)
        step.offered_mw.append(step.net_mw[index] + held_mw)
    if called_m3_per_h:
        spare_m3_per_h = sum(
            source.max_m3_per_h - step.block("source", index).bought_m3_per_h[NOW]
            for index, source in enumerate(system.gas.sources.values())
        )
        step.block("reserve").gas = Constraint(expr=sum(called_m3_per_h) <= spare_m3_per_h)


def _add_battery_headroom(step: Step) -> None:
    """A battery offers the power that it has spare and that its charge can back for an hour."""
    for index, spec in enumerate(step.system.batteries.values()):
        battery = step.block("battery", index)
        battery.reserve_mw = series()
        reserve_mw = battery.reserve_mw[NOW]
        output_mw = battery.discharge_mw[NOW] - battery.charge_mw[NOW]
        battery.headroom = Constraint(expr=reserve_mw <= spec.max_mw - output_mw)
        battery.backing = Constraint(
            expr=reserve_mw <= math.sqrt(spec.round_trip) * battery.stored_mwh[NOW]
        )
        step.reserve_mw.append(reserve_mw)
