"""RTS-GMLC in Prescient and in lsccs, side by side. Run it with `make bench-prescient`.

Both get hourly steps, actuals equal to the forecasts, no reserve, no battery, the same initial
state, and a plan each midnight for 48 h at a gap of 1%. Prescient solves with CBC, and dispatches
each hour with four in view. Costs are those of fuel and starts, without penalties.

Prescient's last plan sees a day past the run's end, and ours does not. So lsccs runs twice: over
the same days, and over one more. The longer run gives the cost of the same days, and its time,
with the import's added, gives a ratio that errs against us.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd

import simulator
from tests.benchmarks.speed import LSCCS, timed
from tests.support import absent, data_path

SEASONS = ("2020-01-15", "2020-04-15", "2020-07-15", "2020-10-15")
OPTIONS = {
    "input_format": "rts_gmlc",
    "ruc_execution_hour": 0,
    "ruc_horizon": 48,
    "ruc_mipgap": 0.01,
    "run_ruc_with_next_day_data": True,
    "run_sced_with_persistent_forecast_errors": False,
    "sced_horizon": 4,
    "price_threshold": 5000,
    "disable_stackgraphs": True,
}
AS_PRESCIENT = ("--set", "batteries.313_STORAGE_1.enabled=false", "--set", "solver.mip_gap=0.01")


def common_data(source, folder):
    """A copy of the tables without reserves, whose real-time series are the day-ahead ones."""
    folder.mkdir()
    for table in (source / "SourceData").glob("*.csv"):
        if table.name != "reserves.csv":
            shutil.copyfile(table, folder / table.name)
    pointers = pd.read_csv(folder / "timeseries_pointers.csv", dtype=str)
    pointers = pointers.query("Simulation == 'DAY_AHEAD' and Category != 'Reserve'").copy()
    files = {path.name.casefold(): str(path) for path in source.rglob("DAY_AHEAD*.csv")}
    pointers["Data File"] = [files[Path(file).name.casefold()] for file in pointers["Data File"]]
    both = pd.concat([pointers, pointers.assign(Simulation="REAL_TIME")])
    both.to_csv(folder / "timeseries_pointers.csv", index=False)
    clock = pd.read_csv(folder / "simulation_objects.csv", index_col=0)
    clock.loc["Period_Resolution", "REAL_TIME"] = "3600"
    clock.to_csv(folder / "simulation_objects.csv")
    return folder


def prescient(python, data, start, days, out, cap_s):
    """Its seconds, and its table of days unless it was stopped."""
    options = OPTIONS | {"start_date": start, "num_days": days}
    options |= {"data_path": str(data), "output_directory": str(out)}
    code = f"from prescient.simulator import Prescient; Prescient().simulate(**{options!r})"
    seconds = timed(python, "-c", code, cap_s=cap_s).seconds
    return seconds, pd.read_csv(out / "daily_summary.csv") if seconds < cap_s else None


def lsccs(study, start, days, out):
    span = ("--start", start, "--days", days, "--out", out)
    seconds = timed(LSCCS, "run", study, *AS_PRESCIENT, *span).seconds
    table = simulator.open_run(out).table("system")
    return seconds, table.groupby("date")[["load_mw", "shed_mw", "thermal_usd"]].sum()


def costs(ours, peer):
    """The last four cells of a row."""
    ours, peer = ours.sum(), peer.sum(numeric_only=True)
    if abs(ours["load_mw"] / peer["Demand"] - 1) > 1e-6:
        sys.exit(f"The loads differ: {ours['load_mw']} and {peer['Demand']} MWh.")
    usd, peer_usd = ours["thermal_usd"], peer["Fixed costs"] + peer["Generation costs"]
    return (
        f"{peer_usd:,.0f} | {usd:,.0f} | {usd / peer_usd - 1:+.2%} "
        f"| {peer['Load shedding']:.0f} and {ours['shed_mw']:.0f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", required=True, help="a Python that has gridx-prescient")
    parser.add_argument("--days", type=int, default=1)
    parser.add_argument("--cap", type=float, default=600, help="seconds for each run of the peer")
    parser.add_argument("starts", nargs="*", default=SEASONS, help="first days, in 2020")
    args = parser.parse_args()
    if not (source := data_path("rts-gmlc")).exists():
        sys.exit(f"{absent(source)}.")
    if not shutil.which("cbc"):
        sys.exit("Prescient needs cbc on the PATH: Debian's coinor-cbc, or conda's coin-or-cbc.")
    print(
        "| days | Prescient, s | lsccs, s | ratio | with a day more and the import | Prescient, $ "
        "| lsccs, $ | difference | shed, MWh |\n" + "|---" * 9 + "|"
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        data, study = common_data(source, folder / "data"), folder / "rts.toml"
        import_s = timed(
            LSCCS, "import", "rts-gmlc", data, "--out", study, "--forecast-only"
        ).seconds
        for start in args.starts:
            out = folder / f"peer {start}"
            peer_s, peer = prescient(args.peer, data, start, args.days, out, args.cap)
            ours_s, _ = lsccs(study, start, args.days, folder / f"same {start}")
            longer_s, ours = lsccs(study, start, args.days + 1, folder / f"longer {start}")
            print(
                f"| {args.days} from {start} | {peer_s:.0f} | {ours_s:.1f} "
                f"| {peer_s / ours_s:.0f}× | {peer_s / (longer_s + import_s):.0f}× "
                f"| {'stopped' if peer is None else costs(ours[: args.days], peer)} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
