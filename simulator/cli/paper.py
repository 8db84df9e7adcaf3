"""`lsccs paper`."""

from __future__ import annotations

import argparse
import textwrap
from typing import TYPE_CHECKING

from simulator.cli import common
from simulator.cli.sweep import add_experiment, conclude, figure, print_table, records

if TYPE_CHECKING:
    import pandas as pd

_QUANTITIES = {
    "thermal_usd": "thermal $",
    "curtailment_usd": "curtailment $",
    "total_usd": "total $",
    "co2_traded_t": "CO2 traded t",
}
_SWEEPS = {
    "tank_m3": ("Tank size, in S4", "m3"),
    "carbon_price_usd_per_t": ("Carbon price, in S4", "$/t"),
    "p2g_mw": ("P2G capacity, in S1", "MW"),
}
_SWEPT = {"total_usd": "total $", "co2_traded_t": "CO2 t", "curtailed_mwh": "curtailed MWh"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)


def main(args: argparse.Namespace) -> int:
    from simulator.experiments.paper import paper

    with common.progress_bar("cases") as progress:
        result = paper(args.out, workers=args.workers, scheduler=args.scheduler, progress=progress)
    if args.json:
        names = ("scenarios", "sweeps", "findings")
        tables = {name: records(getattr(result, name)) for name in names}
        return conclude(result, {"note": result.note, **tables})
    _print_scenarios(result.scenarios)
    _print_sweeps(result.sweeps)
    print("\nFindings (-: none within the sweep)")
    rows = [
        [what, *(figure(value, ",g") for value in values)]
        for what, *values in result.findings.itertuples(index=False)
    ]
    print_table(["", *result.findings.columns[1:]], rows, left=1)
    print(f"\n{textwrap.fill(result.note, 80)}")
    return conclude(result, None)


def _print_scenarios(scenarios: pd.DataFrame) -> None:
    print("S1: no capture. S2: capture. S3: with tanks. S4: and carbon trading in the objective.")
    rows = []
    for (scenario, quantity), both in scenarios.groupby(["scenario", "quantity"], sort=False):
        row = [scenario, _QUANTITIES[quantity], figure(both["published"].iloc[0])]
        for one in both.itertuples():
            row += [figure(one.ours), figure(one.difference_pct / 100, "+z.1%")]
        rows.append(row)
    readings = [text for name in scenarios["reading"].unique() for text in (name, "difference")]
    print_table(["", "", "published", *readings], rows, left=2)


def _print_sweeps(sweeps: pd.DataFrame) -> None:
    readings = sweeps["reading"].unique()
    for sweep, (title, unit) in _SWEEPS.items():
        rows = [[unit, *list(_SWEPT.values()) * len(readings)]]
        for value, both in sweeps[sweeps["sweep"] == sweep].groupby("value"):
            rows.append([figure(value), *map(figure, both[list(_SWEPT)].to_numpy().ravel())])
        print(f"\n{title}")
        print_table(["", *(text for name in readings for text in (name, "", ""))], rows)
