"""Loads, links and the power balance (eq 23).

Line and angle limits (eq 35) are linear in the injections that this file reports. The solver
adds each as a row only once it is violated.
"""

import numpy as np
from numpy.typing import NDArray
from pyomo.core import Constraint

from dispatch.step import NOW, Step, series
from dispatch.system import System
from dispatch.window import Window


class Demand:
    """What each bus draws, a row a step."""

    def __init__(self, system: System) -> None:
        buses = {bus: index for index, bus in enumerate(system.grid.buses)}
        self._shares = np.zeros((len(system.profile_names), len(buses)))
        for load in system.loads.values():
            row = system.profile_names.index(load.profile)
            for bus, share in (load.buses or {}).items():
                self._shares[row, buses[bus]] += share
        self._p2g_min_mw = np.zeros((len(system.p2g), len(buses)))
        for index, plant in enumerate(system.p2g.values()):
            self._p2g_min_mw[index, buses[str(plant.bus)]] = plant.min_mw

    def sheddable_mw(self, window: Window) -> NDArray:
        """The load, and power-to-gas's minimum, which could otherwise leave no solution."""
        firm_mw = window.p2g_available @ self._p2g_min_mw
        return np.maximum(window.profiles @ self._shares, 0) + firm_mw


def add_network(step: Step) -> None:
    """In each island, what is injected and shed equals what is drawn and spilled."""
    system, island = step.system, step.flow.island
    load_mw = dict.fromkeys(system.grid.buses, 0)
    for load in system.loads.values():
        for bus, share in (load.buses or {}).items():
            load_mw[bus] = load_mw[bus] + share * step.profile(load.profile)
    for index, spec in enumerate(system.grid.links.values()):
        link = step.block("link", index)
        link.flow_mw = series(-spec.max_mw, spec.max_mw)
        step.injected_mw[spec.from_bus].append(-link.flow_mw[NOW])
        step.injected_mw[spec.to_bus].append(link.flow_mw[NOW])
        step.outputs["link_mw"].append(link.flow_mw[NOW])
    injections_mw = [sum(step.injected_mw[bus]) - load_mw[bus] for bus in system.grid.buses]
    step.outputs["load_mw"] = list(load_mw.values())
    step.outputs["injection_mw"] = injections_mw

    # Load is shed and power spilled by pool: each bus, or each island.
    pool_of = np.arange(len(island)) if step.form.nodal else island
    order = np.argsort(pool_of, kind="stable")
    firsts = np.unique(pool_of[order], return_index=True)[1]
    demand = Demand(system)
    sheddable_mw = step.given_each(
        len(firsts),
        lambda window, _: np.add.reduceat(demand.sheddable_mw(window)[:, order], firsts, axis=1),
        live=True,
    )
    surplus_mw: list[list] = [[] for _ in range(step.flow.island_count)]
    for bus_index, injection_mw in enumerate(injections_mw):
        surplus_mw[island[bus_index]].append(injection_mw)
    for index, first in enumerate(firsts):
        pool = step.block("pool", index)
        pool.shed_mw, pool.spill_mw = series(0, sheddable_mw[index]), series()
        shed_mw, spill_mw = pool.shed_mw[NOW], pool.spill_mw[NOW]
        surplus_mw[island[order[first]]].append(shed_mw - spill_mw)
        step.pay_per_hour(system.penalties.shed_usd_per_mwh * shed_mw)
        step.pay_per_hour(system.penalties.spill_usd_per_mwh * spill_mw)
        step.outputs["shed_mw"].append(shed_mw)
        step.outputs["spill_mw"].append(spill_mw)
        if step.form.nodal:
            step.nodal_mw.append(injections_mw[index] + shed_mw - spill_mw)
    for index, terms in enumerate(surplus_mw):
        step.block("island", index).balance = Constraint(expr=sum(terms) == 0)
        step.balances.append(step.block("island", index).balance)
