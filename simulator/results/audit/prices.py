"""What must be true of nodal prices, whatever the operator foresaw."""

import numpy as np

from simulator.results.audit.block import Block
from simulator.results.audit.network import Power, Wiring, at_buses
from simulator.results.audit.verdict import slack


def check_prices(block: Block, wiring: Wiring, power: Power) -> None:
    given, log, buses = block.given, block.buses, block.given.buses
    price = log["price_usd_per_mwh"]
    floor, cap = -given.penalties["spill_usd_per_mwh"], given.penalties["shed_usd_per_mwh"]
    block.within("price_range", buses, price, floor, cap, cap)

    # Whatever is in use must be worth its cost at the price, and whatever is left must not be.
    block.within("price_margin", buses, price, cap, np.inf, cap, log["shed_mw"] > power.slack_mw)
    block.within(
        "price_margin", buses, price, -np.inf, floor, cap, log["spill_mw"] > power.slack_mw
    )
    fleet, used_mw = given.renewables, block.renewables["injection_mw"]
    offer = -fleet["curtailment_usd_per_mwh"]
    low = np.where(used_mw > power.slack_mw, np.minimum(offer, cap), -np.inf)
    high = np.where(block.renewables["available_mw"] - used_mw > power.slack_mw, offer, np.inf)
    local = price[:, given.buses_of(fleet)]
    block.within("price_margin", fleet.names, local, low, high, cap, fleet["must_take"] == 0)

    at_limit = np.abs(block.lines["flow_mw"]) >= wiring.limit_mw - 10 * slack(wiring.limit_mw)
    at_right_angle = np.abs(power.angles_rad) >= wiring.limit_rad - 10 * slack(np.pi / 2)
    islands = np.append(wiring.reference[wiring.tail[wiring.ac]], wiring.reference)
    binding = at_buses(np.hstack([at_limit[:, wiring.ac], at_right_angle]), islands, len(buses))
    roomy, common = binding[:, wiring.reference] == 0, price[:, wiring.reference]
    block.within("price_spread", buses, price, common, common, cap, roomy)
    across = price[:, wiring.head[wiring.dc]] - price[:, wiring.tail[wiring.dc]]
    block.within("price_spread", given.links.names, across, 0, 0, cap, ~at_limit[:, wiring.dc])
