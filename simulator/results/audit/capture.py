"""Capture plants and their solvent tanks."""

import numpy as np
from numpy.typing import NDArray

from simulator.results.audit.block import Block
from simulator.results.audit.outages import Outages
from simulator.results.audit.plans import Plans
from simulator.results.audit.verdict import slack


def check_capture(block: Block, outages: Outages, plans: Plans) -> None:
    given, log, step_h = block.given, block.capture, block.step_h
    plants, names, hosts = given.capture, given.capture.names, given.hosts
    host_mw, host_on = given.units["max_mw"][hosts], block.on[:, hosts]
    available = ~outages.capture.cover(block.steps)
    block.equal("availability", [f"capture.{n}" for n in names], log["available"], 1.0 * available)

    t_per_mw = given.units["co2_t_per_mwh"][hosts] * step_h
    scale_t = host_mw * t_per_mw
    full, empty = _check_tanks(block, scale_t)
    absorbable_t = plants["capture_rate"] * t_per_mw * block.units["gross_mw"][:, hosts]
    least_t = plants["split_min"] * absorbable_t * (available & ~full)
    most_t = plants["split_max"] * absorbable_t
    block.within("absorption", names, log["absorbed_t"], least_t, most_t, scale_t)
    block.equal("split", names, log["split"] * absorbable_t, log["absorbed_t"], scale_t)
    block.flag("split", names, (absorbable_t == 0) & (np.abs(log["split"]) > 0), log["split"])

    working = host_on & available
    regeneration_mw = plants["regeneration_mwh_per_t"] * log["regenerated_t"] / step_h
    block.within("regeneration", names, regeneration_mw, 0, plants["max_mw"] * working, host_mw)
    absorption_mw = plants["absorption_mwh_per_t"] * log["absorbed_t"] / step_h
    draw_mw = plants["fixed_mw"] * host_on + regeneration_mw + absorption_mw
    block.equal("capture_draw", names, log["capture_mw"], draw_mw, host_mw)
    block.sums("system_sum", capture_mw=log["capture_mw"])

    steady_mw = np.where(working, regeneration_mw, np.nan)
    change_mw = steady_mw - block.before("regeneration_mw", steady_mw, np.nan)
    ramp_mw = plants["regeneration_ramp_mw_per_h"] * step_h
    starved = block.units["net_mw"][:, hosts] <= slack(host_mw)
    down_mw = np.where(empty | starved | _bound_for_outage(block, outages, plans), np.inf, ramp_mw)
    up_mw = np.where(full, np.inf, ramp_mw)
    block.within("regeneration_ramp", names, change_mw, -down_mw, up_mw, host_mw)


def _check_tanks(block: Block, scale_t: NDArray) -> tuple[NDArray, NDArray]:
    """Returns whether each tank is full, and whether it is empty, at each step's end."""
    plants, names, log = block.given.capture, block.given.capture.names, block.capture
    tank_m3, rich_m3, m3_per_t = plants["tank_m3"], log["rich_m3"], block.given.solvent_m3_per_t
    scale_m3 = np.maximum(tank_m3, m3_per_t * scale_t)
    last_m3 = block.before("rich_m3", rich_m3, plants["initial_fill"] * tank_m3)
    gained_m3 = m3_per_t * (log["absorbed_t"] - log["regenerated_t"])
    block.equal("tank_balance", names, rich_m3, last_m3 + gained_m3, scale_m3)
    block.within("tank_range", names, rich_m3, 0, tank_m3, scale_m3)
    block.equal("lean_tank", names, log["lean_m3"], tank_m3 - rich_m3, scale_m3)
    return rich_m3 >= tank_m3 - slack(scale_m3), rich_m3 <= slack(scale_m3)


def _bound_for_outage(block: Block, outages: Outages, plans: Plans) -> NDArray:
    """Whether a planned outage of the host begins later in the window of the plan in force."""
    planned, window_end = outages.units.only(planned=True), plans.span(block.steps)[1]
    bound = np.zeros(block.capture["rich_m3"].shape, dtype=bool)
    for column, host in enumerate(block.given.hosts):
        bound[:, column] = planned.next_first(host, block.steps) < window_end
    return bound
