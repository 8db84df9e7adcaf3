"""Batteries."""

import math

import numpy as np
from pyomo.core import Constraint

from dispatch.step import BEFORE, NOW, Step, series
from dispatch.system import Battery


def add_batteries(step: Step) -> None:
    for index, spec in enumerate(step.system.batteries.values()):
        _add_battery(step, spec, index)


def _add_battery(step: Step, spec: Battery, index: int) -> None:
    """It charges or discharges, never both, and ends a window as it began the run."""
    battery, one_way = step.block("battery", index), math.sqrt(spec.round_trip)
    battery.charge_mw, battery.discharge_mw = series(0, spec.max_mw), series(0, spec.max_mw)
    charge_mw, discharge_mw = battery.charge_mw[NOW], battery.discharge_mw[NOW]
    step.never_both(charge_mw, spec.max_mw, discharge_mw, spec.max_mw)

    battery.stored_mwh = series(0, spec.energy_mwh)
    step.carry(
        battery.stored_mwh,
        lambda window, _: np.clip(window.state.stored_mwh[index], 0, spec.energy_mwh),
    )
    gained_mwh = (charge_mw * one_way - discharge_mw / one_way) * step.hours
    battery.balance = Constraint(
        expr=battery.stored_mwh[NOW] == battery.stored_mwh[BEFORE] + gained_mwh
    )

    battery.over_mwh, battery.under_mwh = series(), series()
    over_mwh, under_mwh = battery.over_mwh[NOW], battery.under_mwh[NOW]
    battery.ending = Constraint(
        expr=battery.stored_mwh[NOW] == spec.initial_mwh + over_mwh - under_mwh
    )
    step.last_only.append(battery.ending)

    step.cost_usd.append(step.system.penalties.shed_usd_per_mwh / 2 * (over_mwh + under_mwh))
    step.pay_per_hour(spec.usd_per_mwh * discharge_mw)
    step.injected_mw[str(spec.bus)].append(discharge_mw - charge_mw)
    step.outputs["battery_mw"].append(discharge_mw - charge_mw)
    step.outputs["stored_mwh"].append(battery.stored_mwh[NOW])
