"""This checkout against an older one: the real year of ieee30, and RTS-GMLC with its wind errors.

    python -m tests.benchmarks.older --old FOLDER [year] [START ...]

Each side imports RTS-GMLC with its own importer. The sides take turns, and each time is the median
of three. It takes about ten minutes, and wants the machine to itself. CPU time is not measured on
Windows.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from tests.support import ROOT, absent, data_path

SOURCE = data_path("rts-gmlc")
STARTS = ("year", "2020-01-20", "2020-04-12")
YEAR = (
    "ieee30",
    "--profiles",
    data_path("ieee30-2020.csv"),
    "--start",
    "2020-01-01",
    "--days",
    366,
)


def lsccs(checkout, folder, *words):
    """What a checkout's command prints, and its CPU and wall seconds."""
    before, began = os.times(), time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", "simulator", *map(str, words)],
        cwd=folder,  # where no checkout can shadow the one that is asked for
        env=os.environ | {"PYTHONPATH": str(checkout)},
        capture_output=True,
        text=True,
        check=False,
    )
    wall_s, after = time.perf_counter() - began, os.times()
    if done.returncode:
        sys.exit(f"{checkout}: lsccs {words[0]} failed:\n{done.stderr}")
    return done.stdout, sum(after[2:4]) - sum(before[2:4]), wall_s


def operate(checkout, folder, start, days):
    study, out = folder / "rts.toml", folder / start
    folder.mkdir(parents=True, exist_ok=True)
    if start != "year" and not study.exists():
        lsccs(checkout, folder, "import", "rts-gmlc", SOURCE, "--out", study)
    span = YEAR if start == "year" else (study, "--start", start, "--days", days)
    printed, cpu_s, wall_s = lsccs(checkout, folder, "run", *span, "--out", out, "--json")
    totals = json.loads(printed)["totals"]
    return {
        "shed_mwh": totals["shed_mwh"],
        "plans": len(pd.read_parquet(out / "plans")),
        "usd": totals["total_usd"],
        "cpu_s": cpu_s,
        "wall_s": wall_s,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("starts", nargs="*", default=STARTS, help="year, or first days in 2020")
    parser.add_argument("--old", type=Path, help="an older checkout; without it, only this one")
    parser.add_argument("--days", type=int, default=3)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--keep", type=Path, help="a new folder to keep the studies and runs in")
    args = parser.parse_args()
    if args.old and not (args.old / "simulator" / "__main__.py").is_file():
        parser.error(f"{args.old} is not a checkout of lsccs")
    if not SOURCE.is_dir():
        print(f"Skipped: {absent(SOURCE)}.")
        return 0
    sides = {"this": ROOT} | ({"older": args.old.resolve()} if args.old else {})
    print(
        "| from | checkout | shed, MWh | plans | cost, $ | CPU, s | wall, s |\n" + "|---" * 7 + "|"
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(args.keep or scratch).resolve()
        for start in args.starts:
            rounds = [
                [operate(sides[side], folder / f"{side}-{n}", start, args.days) for side in sides]
                for n in range(args.rounds)
            ]
            found = {}
            for side, runs in zip(sides, zip(*rounds, strict=True), strict=True):
                found[side] = sorted(runs, key=lambda run: run["wall_s"])[len(runs) // 2]
                row = "{shed_mwh:,.1f} | {plans} | {usd:,.0f} | {cpu_s:.1f} | {wall_s:.1f}"
                print(f"| {start} | {side} | {row.format(**found[side])} |", flush=True)
            if args.old:
                this, older = found.values()
                cells = (f"{this[key] / older[key]:.4f}" if older[key] else "–" for key in this)
                print(f"| {start} | ratio | {' | '.join(cells)} |", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
