"""The experiments of Hu et al. (2022), section 5, and the figures that they report."""

from typing import Any

TANK, PRICE, P2G = "capture.G1.tank_m3", "carbon.price_usd_per_t", "p2g.P2G.max_mw"
CAPTURE, TRADING = "capture.G1.enabled", "carbon.in_objective"

NOTE = (
    "The paper shows its profiles and its network only as pictures and leaves several parameters "
    "out, so these inputs are a reconstruction and the results are not an exact reproduction. "
    '"As printed" takes its limits at their word, while "inferred" treats at least 10% of the flue '
    "gas and reads its 200 MW of capture as 200 t/h, two values chosen by looking at its Table 2, "
    "to which the day's profiles were also roughly fitted."
)
READINGS: dict[str, dict[str, Any]] = {
    "as printed": {"capture.G1.split_min": 0.0, "capture.G1.max_mw": 200.0},
    "inferred": {"capture.G1.split_min": 0.1, "capture.G1.max_mw": 53.8},
}
_S4 = {CAPTURE: True, TRADING: True, TANK: 22_000, PRICE: 14, P2G: 200}
SCENARIOS: dict[str, dict[str, Any]] = {
    "S1": _S4 | {TRADING: False, CAPTURE: False},
    "S2": _S4 | {TRADING: False, TANK: 0},
    "S3": _S4 | {TRADING: False},
    "S4": _S4,
}
# Each sweep's scenario, key and values. The paper's text gives the span of the prices alone.
SWEEPS = {
    "tank_m3": ("S4", TANK, range(0, 40_001, 2_000)),
    "carbon_price_usd_per_t": ("S4", PRICE, range(4, 19, 2)),
    "p2g_mw": ("S1", P2G, range(0, 301, 50)),
}

# Table 2. Its total includes depreciation.
QUANTITIES = ("thermal_usd", "curtailment_usd", "total_usd", "co2_traded_t")
TABLE_2 = {
    "S1": (240_762.34, 5_717.65, 335_373.67, 9_069.19),
    "S2": (244_843.20, 2_769.72, 326_690.73, 8_285.70),
    "S3": (244_843.20, 1_219.06, 326_855.18, 8_146.19),
    "S4": (257_155.38, 1_219.06, 316_956.46, 6_006.99),
}
# Sections 5.3 to 5.5.
FINDINGS = {
    "Tank of least total cost, m3": 14_000,
    "Tank past which emissions are flat, m3": 22_000,
    "Carbon price of greatest total cost, $/t": 10,
    "Carbon price past which emissions are flat, $/t": 14,
    "Change in emissions from S3 to S4, %": -26.26,
    "Change in total cost from S3 to S4, %": -3.03,
}
