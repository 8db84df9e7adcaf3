"""Capture with solvent storage (eq 1-6, 27-34)."""

import numpy as np
from numpy.typing import NDArray
from pyomo.core import Block, Constraint

from dispatch.commitment import Commitment
from dispatch.components.thermal import gross_mw
from dispatch.step import BEFORE, NOW, Expression, Step, series
from dispatch.system import CapturePlant, Unit
from dispatch.window import Window


def add_capture(step: Step) -> None:
    system = step.system
    available = step.given_each(len(system.capture), lambda window, _: window.capture_available)
    for index, (name, spec) in enumerate(system.capture.items()):
        plant, host_spec = step.block("capture", index), system.units[name]
        host_index = list(system.units).index(name)
        host = step.block("unit", host_index)
        plant.absorbed_t_per_h = series()
        plant.regeneration_mw = series(0, spec.max_mw * available[index])
        regenerated_t_per_h = plant.regeneration_mw[NOW] / spec.regeneration_mwh_per_t
        draw_mw = (
            spec.fixed_mw * host.on[NOW]
            + plant.regeneration_mw[NOW]
            + spec.absorption_mwh_per_t * plant.absorbed_t_per_h[NOW]
        )
        plant.steam = Constraint(expr=plant.regeneration_mw[NOW] <= spec.max_mw * host.on[NOW])
        plant.net_output = Constraint(expr=draw_mw <= gross_mw(host, host_spec))
        step.lazy += [plant.steam, plant.net_output]
        _add_tank(step, plant, spec, index, regenerated_t_per_h)
        _add_split(step, plant, spec, host, host_spec, available[index])
        if spec.regeneration_ramp_mw_per_h is not None:
            _add_regeneration_ramp(step, plant, spec, host, index)

        step.pay_per_hour(spec.usd_per_t * regenerated_t_per_h)
        step.injected_mw[str(host_spec.bus)].append(-draw_mw)
        step.net_mw[host_index] = step.net_mw[host_index] - draw_mw
        step.regenerated_t_per_h.append(regenerated_t_per_h)
        if host_spec.traded:
            step.traded_t_per_h.append(-plant.absorbed_t_per_h[NOW])
        step.outputs["absorbed_t_per_h"].append(plant.absorbed_t_per_h[NOW])
        step.outputs["regeneration_mw"].append(plant.regeneration_mw[NOW])
        step.outputs["capture_mw"].append(draw_mw)
        step.outputs["rich_m3"].append(plant.rich_m3[NOW])


def _add_tank(
    step: Step, plant: Block, spec: CapturePlant, index: int, regenerated_t_per_h: Expression
) -> None:
    """Rich solvent holds absorbed CO2 until it is regenerated, and ends as it began."""
    m3_per_t = spec.solvent.m3_per_t
    plant.rich_m3 = series(0, spec.tank_m3)
    step.carry(
        plant.rich_m3, lambda window, _: np.clip(window.state.rich_m3[index], 0, spec.tank_m3)
    )
    kept_t = (plant.absorbed_t_per_h[NOW] - regenerated_t_per_h) * step.hours
    plant.balance = Constraint(expr=plant.rich_m3[NOW] == plant.rich_m3[BEFORE] + m3_per_t * kept_t)

    plant.over_t, plant.under_t = series(), series()
    miss_m3 = m3_per_t * (plant.over_t[NOW] - plant.under_t[NOW])
    plant.ending = Constraint(expr=plant.rich_m3[NOW] == spec.initial_rich_m3 + miss_m3)
    step.last_only.append(plant.ending)
    miss_t = plant.over_t[NOW] + plant.under_t[NOW]
    step.cost_usd.append(step.system.penalties.tank_usd_per_t * miss_t)
    step.outputs["tank_miss_t"].append(miss_t)


def _add_split(
    step: Step, plant: Block, spec: CapturePlant, host: Block, unit: Unit, available: Expression
) -> None:
    """The flue gas treated lies between its bounds. The lower gives way to a full tank."""
    t_per_mwh = spec.capture_rate * unit.co2_t_per_mwh
    whole_t_per_h = t_per_mwh * gross_mw(host, unit)
    plant.split_max = Constraint(expr=plant.absorbed_t_per_h[NOW] <= spec.split_max * whole_t_per_h)
    if spec.split_min > 0:
        plant.waived_t_per_h = series()
        waived = plant.waived_t_per_h[NOW]
        plant.split_min = Constraint(
            expr=plant.absorbed_t_per_h[NOW] + waived >= spec.split_min * available * whole_t_per_h
        )
        most = spec.split_min * t_per_mwh * unit.max_mw
        _give_way(step, spec, waived, most, 1, room_m3=spec.tank_m3 - plant.rich_m3[NOW])


def _add_regeneration_ramp(
    step: Step, plant: Block, spec: CapturePlant, host: Block, index: int
) -> None:
    """The draw moves by at most its ramp, which gives way to a full or an empty tank."""

    def interrupted(window: Window, _: Commitment) -> NDArray:
        out = ~window.capture_available[:, index]
        return out | np.concatenate([np.isnan(window.state.regeneration_mw[[index]]), out[:-1]])

    step.carry(
        plant.regeneration_mw, lambda window, _: np.nan_to_num(window.state.regeneration_mw[index])
    )
    plant.rushed_mw, plant.dropped_mw = series(), series()
    rushed_mw, dropped_mw = plant.rushed_mw[NOW], plant.dropped_mw[NOW]
    rise_mw = plant.regeneration_mw[NOW] - plant.regeneration_mw[BEFORE]
    ramp_mw = spec.regeneration_ramp_mw_per_h * step.hours + spec.max_mw * step.given(interrupted)
    plant.ramp_up = Constraint(expr=rise_mw <= ramp_mw + spec.max_mw * host.start[NOW] + rushed_mw)
    plant.ramp_down = Constraint(
        expr=-rise_mw <= ramp_mw + spec.max_mw * host.stop[NOW] + dropped_mw
    )
    t_per_mwh, rich_m3 = 1 / spec.regeneration_mwh_per_t, plant.rich_m3[NOW]
    _give_way(step, spec, rushed_mw, spec.max_mw, t_per_mwh, room_m3=spec.tank_m3 - rich_m3)
    _give_way(step, spec, dropped_mw, spec.max_mw, t_per_mwh, room_m3=rich_m3)


def _give_way(
    step: Step,
    spec: CapturePlant,
    excess: Expression,
    most: float,
    t_per_h_each: float,
    *,
    room_m3: Expression,
) -> None:
    """Price the breach of a limit, and allow it only where the tank has no room left."""
    # Slightly dearer sooner, so that the LP waits for the tank's limit without being branched on.
    sooner = step.given(
        lambda window, _: 1 + 1e-4 * (1 - window.hours.cumsum() / window.hours.sum())
    )
    step.pay_per_hour(step.system.penalties.tank_usd_per_t * t_per_h_each * sooner * excess)
    if spec.tank_m3 > 0:
        step.never_both(excess, most, room_m3, spec.tank_m3)
