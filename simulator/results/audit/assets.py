"""Renewables, power-to-gas plants and batteries."""

import numpy as np
from numpy.typing import NDArray

from simulator.results.audit.block import Block
from simulator.results.audit.columns import Columns
from simulator.results.audit.given import Fleet


def check_renewables(block: Block) -> None:
    fleet, log = block.given.renewables, block.renewables
    given_mw, used_mw = block.actual([spec["profile"] for spec in fleet.specs]), log["injection_mw"]
    block.equal("input", _named(fleet, "available_mw"), log["available_mw"], given_mw)
    block.within("renewable_range", fleet.names, used_mw, 0, given_mw, given_mw)
    must_take = fleet["must_take"] == 1
    block.within("must_take", fleet.names, used_mw, given_mw, np.inf, given_mw, must_take)
    _check_unused(block, fleet, log, "stored_mwh", "co2_bought_t")
    block.sums(
        "system_sum",
        renewable_available_mw=given_mw,
        renewable_mw=used_mw,
        curtailed_mw=np.hstack([given_mw, -used_mw]),
    )


def check_p2g(block: Block, available: NDArray) -> None:
    fleet, log = block.given.p2g, block.p2g
    low_mw, high_mw = fleet["min_mw"] * available, fleet["max_mw"] * available
    block.equal("availability", [f"p2g.{n}" for n in fleet.names], log["available_mw"], high_mw)
    block.within("p2g_range", fleet.names, -log["injection_mw"], low_mw, high_mw, fleet["max_mw"])
    _check_unused(block, fleet, log, "stored_mwh")
    block.sums("system_sum", p2g_mw=-log["injection_mw"])


def check_batteries(block: Block) -> None:
    fleet, log, names = block.given.batteries, block.batteries, block.given.batteries.names
    max_mw, energy_mwh, out_mw = fleet["max_mw"], fleet["energy_mwh"], log["injection_mw"]
    block.equal("input", _named(fleet, "available_mw"), log["available_mw"], max_mw)
    block.within("battery_power", names, out_mw, -max_mw, max_mw, max_mw)
    # From the net output, so the extra loss of charging and discharging at once would show.
    one_way = np.sqrt(fleet["round_trip"])
    drawn_mwh = block.step_h * np.where(out_mw > 0, out_mw / one_way, out_mw * one_way)
    last_mwh = block.before("stored_mwh", log["stored_mwh"], fleet["initial_fill"] * energy_mwh)
    scale_mwh = np.maximum(energy_mwh, max_mw * block.step_h)
    block.equal("battery_balance", names, log["stored_mwh"], last_mwh - drawn_mwh, scale_mwh)
    block.within("battery_range", names, log["stored_mwh"], 0, energy_mwh, scale_mwh)
    _check_unused(block, fleet, log, "co2_bought_t")
    block.sums("system_sum", battery_mw=out_mw)


def _check_unused(block: Block, fleet: Fleet, log: Columns, *columns: str) -> None:
    for column in columns:
        block.equal("unused_column", _named(fleet, column), log[column], 0)


def _named(fleet: Fleet, column: str) -> list[str]:
    return [f"{name}.{column}" for name in fleet.names]
