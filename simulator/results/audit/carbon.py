"""CO2, from produced to stored."""

import numpy as np

from simulator.results.audit.block import Block, total


def check_carbon(block: Block) -> None:
    given, units, step_h = block.given, block.given.units, block.step_h
    gross_mwh, produced_t = block.units["gross_mw"] * step_h, block.units["co2_produced_t"]
    block.equal("co2_produced", units.names, produced_t, gross_mwh * units["co2_t_per_mwh"])

    absorbed_t, regenerated_t = block.capture["absorbed_t"], block.capture["regenerated_t"]
    needed_t = -block.p2g["injection_mw"] * step_h * given.p2g_t_per_mwh
    bought_t, scale_t = (
        block.p2g["co2_bought_t"],
        given.p2g["max_mw"] * step_h * given.p2g_t_per_mwh,
    )
    block.within("co2_feed", given.p2g.names, bought_t, 0, needed_t, scale_t)
    reused_t, most_t = np.hstack([needed_t, -bought_t]), total(regenerated_t)
    block.within("co2_reuse", ["p2g"], total(reused_t), -np.inf, most_t, most_t + scale_t.sum())

    traded = units["traded"]
    block.sums(
        "system_sum",
        co2_produced_t=produced_t,
        co2_absorbed_t=absorbed_t,
        co2_regenerated_t=regenerated_t,
        co2_reused_t=reused_t,
        co2_bought_t=bought_t,
        co2_stored_t=np.hstack([regenerated_t, -reused_t]),
        co2_emitted_t=np.hstack([produced_t, -absorbed_t]),
        co2_traded_t=np.hstack([produced_t * traded, -absorbed_t * traded[given.hosts]]),
        co2_quota_t=gross_mwh * traded * given.carbon.get("quota_t_per_mwh", 0),
    )
