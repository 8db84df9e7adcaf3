"""`lsccs size`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from simulator.cli import common
from simulator.cli.sweep import add_experiment, conclude, figure, print_table, printable
from simulator.errors import InputError

if TYPE_CHECKING:
    from simulator.experiments.sizing import Sizing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_study(parser)
    parser.add_argument("--plant", metavar="UNIT", help="whose tank, if there are several plants")
    parser.add_argument(
        "--range",
        metavar="FROM:TO",
        help="in m3; by default from 0 to about 12 hours of the greatest absorption",
    )
    parser.add_argument(
        "--seeds", type=int, default=1, metavar="N", help="average over N draws of the weather"
    )
    add_experiment(parser)


def main(args: argparse.Namespace) -> int:
    range_m3 = None if args.range is None else _range(args.range)
    study = common.study_from(args)

    from simulator.experiments.sizing import size

    with common.progress_bar("runs") as progress:
        sizing = size(
            study,
            args.out,
            plant=args.plant,
            range_m3=range_m3,
            seeds=args.seeds,
            workers=args.workers,
            scheduler=args.scheduler,
            progress=progress,
        )
    if not args.json:
        print(printable(f"{study.name}: {study.days} day(s) from {study.start}"), end="\n\n")
        _print_curve(sizing)
        _print_answer(sizing)
    common.warn(map(printable, sizing.warnings))
    return conclude(sizing, sizing.as_dict() if args.json else None)


def _range(text: str) -> tuple[float, float]:
    try:
        low_m3, high_m3 = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"--range {text}: write it as FROM:TO in m3, such as 0:40000.") from None
    return low_m3, high_m3


def _size(tank_m3: float) -> str:
    return f"{tank_m3:,.10g}"


def _print_curve(sizing: Sizing) -> None:
    header = ["tank m3", "total $", "above best $", "CO2 emitted t"]
    rows = []
    for point in sizing.curve.itertuples():
        above_usd = point.total_usd - sizing.total_usd
        figures = [point.total_usd, above_usd, point.co2_emitted_t]
        figures += [point.total_usd_spread] * (sizing.seeds > 1)
        mark = "tie" if above_usd <= point.margin_usd else ""
        mark = "best" if point.tank_m3 == sizing.best_m3 else mark
        rows.append([_size(point.tank_m3), *map(figure, figures), mark])
    print_table([*header, *["spread $"] * (sizing.seeds > 1), ""], rows)


def _print_answer(sizing: Sizing) -> None:
    low_m3, high_m3 = sizing.tie_m3
    spread = f" (spread {figure(sizing.saving_usd_spread)} $ over {sizing.seeds} seeds)"
    print(
        f"\nBest tank for {printable(sizing.plant)}: {_size(sizing.best_m3)} m3, "
        f"at a total of {figure(sizing.total_usd)} $ with depreciation.\n"
        f"Sizes from {figure(low_m3)} to {figure(high_m3)} m3 tie with it, "
        f"given noise of {figure(sizing.noise_usd)} $ in a total.\n"
        f"Against no tank it saves {figure(sizing.saving_usd)} ${spread * (sizing.seeds > 1)} "
        f"and changes emissions by {figure(sizing.co2_change_t, '+z,.0f')} t."
    )
