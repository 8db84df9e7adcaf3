"""`lsccs init`."""

import argparse
from pathlib import Path

from simulator.cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the study to write; never overwritten")
    common.add_study(parser, "--from")


def main(args: argparse.Namespace) -> int:
    from simulator.study.starter import write_starter

    for path in write_starter(common.study_from(args), Path(args.file)):
        print(f"Wrote {path}")
    print(f"Edit it, then: lsccs run {args.file}")
    return 0
