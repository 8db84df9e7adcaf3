"""The totals worth showing when runs are set side by side."""

from simulator.report import style

TRACE = 1e-3  # of any total: less is the solver's round-off
GROUPS = {
    "Cost, $": {key: thing.label for key, thing in style.COSTS.items()} | {"total_usd": "Total"},
    "CO₂, t": {
        "co2_produced_t": "Produced",
        "co2_absorbed_t": "Captured",
        "co2_reused_t": "Reused by power-to-gas",
        "co2_stored_t": "Stored",
        "co2_emitted_t": "Emitted",
    },
    "Energy, MWh": {
        "load_mwh": "Load",
        "shed_mwh": "Load shed",
        "thermal_mwh": "Thermal, net",
        "renewable_mwh": "Renewables used",
        "curtailed_mwh": "Curtailed",
        "capture_mwh": "Used for capture",
        "p2g_mwh": "Power-to-gas",
        "spill_mwh": "Spilled",
    },
    "Gas, m³": {
        "gas_bought_m3": "Bought",
        "gas_made_m3": "Made",
        "gas_shed_m3": "Shed",
        "gas_vented_m3": "Vented",
    },
}
# Label and unit, by key.
HEADLINE = {
    "total_usd": ("Total cost", "$"),
    "co2_emitted_t": ("CO₂ emitted", "t"),
    "curtailed_mwh": ("Curtailed", "MWh"),
    "shed_mwh": ("Load shed", "MWh"),
}
COLOURS = {
    "total_usd": style.TOTAL.colour,
    "co2_emitted_t": style.EMITTED.colour,
    "curtailed_mwh": style.CURTAILED.colour,
    "shed_mwh": style.SHED.colour,
}
