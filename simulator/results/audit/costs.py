"""Every cost, from the quantities logged and the prices given."""

import numpy as np
from numpy.typing import NDArray

from simulator.results.audit.block import Block
from simulator.results.audit.given import Given
from simulator.results.audit.units import History


def check_costs(block: Block, history: History) -> None:
    given, system, step_h = block.given, block.system, block.step_h
    _check_unit_costs(block, history)
    gas_usd_per_m3 = block.actual([spec["price_usd_per_m3"] for spec in given.sources.specs])
    gas_usd = gas_usd_per_m3 * block.sources["bought_m3"]
    block.equal("source_cost", given.sources.names, block.sources["cost_usd"], gas_usd)

    curtailed_mwh = (block.renewables["available_mw"] - block.renewables["injection_mw"]) * step_h
    discharged_mwh = block.batteries["injection_mw"].clip(min=0) * step_h
    feed_usd_per_t = given.p2g["co2_usd_per_mwh"] / given.p2g_t_per_mwh
    carbon_usd_per_t = block.actual([given.carbon.get("price_usd_per_t", 0)])
    penalties = {
        "shed_usd_per_mwh": system["shed_mw"] * step_h,
        "spill_usd_per_mwh": system["spill_mw"] * step_h,
        "gas_shed_usd_per_m3": system["gas_shed_m3"],
        "gas_vent_usd_per_m3": system["gas_vented_m3"],
    }
    parts = {
        "thermal_usd": block.units["cost_usd"],
        "curtailment_usd": curtailed_mwh * given.renewables["curtailment_usd_per_mwh"],
        "gas_usd": gas_usd,
        "co2_feed_usd": block.p2g["co2_bought_t"] * feed_usd_per_t,
        "capture_usd": block.capture["regenerated_t"] * given.capture["usd_per_t"],
        "battery_usd": discharged_mwh * given.batteries["usd_per_mwh"],
        "carbon_usd": carbon_usd_per_t
        * np.hstack([system["co2_traded_t"], -system["co2_quota_t"]]),
        "co2_storage_usd": system["co2_stored_t"] * given.carbon.get("storage_usd_per_t", 0),
        "penalty_usd": np.hstack([given.penalties[key] * grid for key, grid in penalties.items()]),
        "depreciation_usd": np.array([[_depreciation_usd_per_year(given) * step_h / 8760]]),
    }
    block.sums("cost", **parts, total_usd=np.hstack([system[name] for name in parts]))


def _check_unit_costs(block: Block, history: History) -> None:
    units, gross_mw = block.given.units, block.units["gross_mw"]
    a, b, c = (units.get(f"cost.{key}", 0) for key in "abc")
    usd_per_h, start_usd = (a * gross_mw + b) * gross_mw + c, np.zeros(gross_mw.shape)
    for column, spec in enumerate(units.specs):
        if "cost_points" in spec:
            usd_per_h[:, column] = np.interp(
                gross_mw[:, column], *np.transpose(spec["cost_points"])
            )
        tiers = (
            spec["start_usd"] if isinstance(spec["start_usd"], list) else [[0, spec["start_usd"]]]
        )
        start_usd[:, column] = tiers[0][1]
        for hours_off, usd in tiers[1:]:
            start_usd[history.hours_in_state[:, column] >= hours_off - 1e-9, column] = usd
    cost_usd = usd_per_h * block.on * block.step_h + start_usd * history.starts
    block.equal("unit_cost", units.names, block.units["cost_usd"], cost_usd)


def _depreciation_usd_per_year(given: Given) -> float:
    rate, plants, batteries = given.tree["finance"]["discount_rate"], given.capture, given.batteries

    def annuity(capital_usd: NDArray, years: NDArray) -> float:
        present_years = -np.expm1(-years * np.log1p(rate)) / rate if rate else years
        return float((capital_usd / present_years).sum())

    return (
        annuity(plants["capex_usd"], plants["life_years"])
        + annuity(2 * plants["tank_m3"] * plants["tank_usd_per_m3"], plants["tank_life_years"])
        + annuity(batteries["capex_usd"], batteries["life_years"])
    )
