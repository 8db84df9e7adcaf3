"""Each thing's name and colour, the same in every chart.

The hues are Okabe and Ito's and Paul Tol's, which colour-blind readers can tell apart. Neighbours
in a stack differ in lightness too, and what is lost or missing is hatched.
"""

from typing import NamedTuple


class Thing(NamedTuple):
    label: str
    colour: str


INK, GREY, PALE = "#1b2733", "#8793a0", "#c5ccd4"
NAVY, BLUE, SKY, ORANGE = "#34508c", "#0072b2", "#56b4e9", "#e69f00"
GREEN, MINT, PURPLE, RED = "#009e73", "#8fd3bd", "#aa4499", "#cc3311"
BROWN, OLIVE, ROSE, WINE = "#8a5a2b", "#999933", "#e8a0b4", "#661133"

UNIT_COLOURS = (NAVY, ORANGE, SKY, BROWN, ROSE, BLUE, PALE, WINE, GREY)
RENEWABLE_COLOURS = (GREEN, "#f0e442", "#0b5d46", MINT)
SERIES_COLOURS = (NAVY, ORANGE, SKY, WINE, GREEN, ROSE, BROWN, GREY)
SCALE = [[0, "#f4f8fb"], [0.35, "#a5cfe8"], [0.7, "#3c84bb"], [1, "#1d2f5f"]]

LOAD = Thing("Load", INK)
RENEWABLES = Thing("Renewables", GREEN)
CURTAILED = Thing("Curtailed", GREEN)
SHED = Thing("Load shed", RED)
SPILLED = Thing("Spilled", WINE)
P2G = Thing("Power-to-gas", PURPLE)
BATTERIES = Thing("Batteries", OLIVE)
TANK = Thing("Rich solvent", BLUE)
CAPTURED = Thing("Captured", SKY)
REGENERATED = Thing("Regenerated", WINE)
STORED = Thing("Stored", BLUE)
EMITTED = Thing("Emitted", GREY)
GAS = Thing("Gas bought", "#f2c56b")
OUTAGE = Thing("Outage", RED)
PRICE = Thing("Price", NAVY)
TOTAL = Thing("Total cost", NAVY)

COSTS = {
    "thermal_usd": Thing("Thermal units", NAVY),
    "gas_usd": GAS,
    "curtailment_usd": Thing("Curtailment", GREEN),
    "co2_feed_usd": Thing("CO₂ bought", PURPLE),
    "capture_usd": Thing("Regeneration", WINE),
    "battery_usd": BATTERIES,
    "carbon_usd": Thing("Carbon trading", GREY),
    "co2_storage_usd": Thing("CO₂ storage", BLUE),
    "penalty_usd": Thing("Shed and spill", RED),
    "depreciation_usd": Thing("Depreciation", PALE),
}


def nth(index: int, label: str) -> Thing:
    """One of several runs, or of a sweep's lines."""
    return Thing(label, SERIES_COLOURS[index % len(SERIES_COLOURS)])


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
