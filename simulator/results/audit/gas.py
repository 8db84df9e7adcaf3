"""The gas node."""

import numpy as np

from simulator.results.audit.block import Block, total


def check_gas(block: Block) -> None:
    given, system, step_h = block.given, block.system, block.step_h
    sources, bought_m3 = given.sources, block.sources["bought_m3"]
    low_m3, high_m3 = sources["min_m3_per_h"] * step_h, sources["max_m3_per_h"] * step_h
    block.within("gas_source", sources.names, bought_m3, low_m3, high_m3, bought_m3)
    _check_turbines(block)

    demand_m3 = block.actual([given.gas.get("demand", 0)]) * step_h
    block.equal("input", ["gas_demand_m3"], system["gas_demand_m3"], demand_m3)
    made_m3 = -block.p2g["injection_mw"] * step_h * given.p2g_m3_per_mwh
    burned_m3 = block.units["gas_burned_m3"]
    block.sums("system_sum", gas_bought_m3=bought_m3, gas_made_m3=made_m3, gas_burned_m3=burned_m3)

    shed_m3, vented_m3 = system["gas_shed_m3"], system["gas_vented_m3"]
    inflows_m3 = np.hstack([bought_m3, made_m3, shed_m3, -demand_m3, -burned_m3, -vented_m3])
    scale_m3 = total(np.abs(inflows_m3)) / 2
    block.equal("gas_balance", ["gas"], total(inflows_m3), 0, scale_m3)
    block.within("gas_slack", ["gas_shed_m3"], shed_m3, 0, demand_m3.clip(min=0), scale_m3)
    block.within("gas_slack", ["gas_vented_m3"], vented_m3, 0, np.inf, scale_m3)


def _check_turbines(block: Block) -> None:
    units, segments = block.given.units, block.given.tree["solver"]["cost_segments"]
    a, b, c = (units.get(f"gas.{key}", 0) for key in "abc")
    gross_mw, min_mw, max_mw = block.units["gross_mw"], units["min_mw"], units["max_mw"]
    width_mw = (max_mw - min_mw) / segments
    chord = np.floor((gross_mw - min_mw) / np.where(width_mw > 0, width_mw, 1))
    left_mw = min_mw + chord.clip(0, segments - 1) * width_mw
    # The chord of a·p² from l to r is a·((l + r)·p − l·r).
    right_mw = left_mw + width_mw
    m3_per_h = a * ((left_mw + right_mw) * gross_mw - left_mw * right_mw) + b * gross_mw + c
    scale_m3 = np.abs(a * max_mw**2 + b * max_mw + c) * block.step_h
    burned_m3 = m3_per_h * block.on * block.step_h
    block.equal("gas_burn", units.names, block.units["gas_burned_m3"], burned_m3, scale_m3)
