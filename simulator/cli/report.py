"""`lsccs report`."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folders",
        nargs="+",
        metavar="FOLDER",
        help="the folder of a run, a sweep, a sizing or `lsccs paper`; or several runs to compare",
    )
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="the file to write; by default report.html in the first folder",
    )


def main(args: argparse.Namespace) -> int:
    from simulator.report import write_report

    print(write_report(*args.folders, out=args.out))
    return 0
