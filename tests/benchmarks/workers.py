"""Two workers against one, as whole-process time, and the client's memory against the cases.

python tests/benchmarks/workers.py [--cases 8] [--days 60] [--memory-cases 20 200]
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time

import psutil

LEAST_SPEED_UP = 1.7
MOST_MEMORY_GROWTH = 1.1


def measure(cases: int, days: int, workers: int) -> tuple[float, float]:
    """A sweep's seconds, and the peak memory of its client alone in MB."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "simulator", "sweep", "--days", str(days), "--out", out]
        command += ["--vary", f"capture.G1.tank_m3=20000:{20_000 + 100 * (cases - 1)}:100"]
        command += ["--workers", str(workers)]
        began, peak = time.perf_counter(), 0
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        client = psutil.Process(process.pid)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                # On Windows a virtual environment's python.exe only launches the real one.
                same = [one for one in client.children() if "sweep" in one.cmdline()]
                peak = max(peak, (same or [client])[0].memory_info().rss)
            time.sleep(0.1)
        seconds = time.perf_counter() - began
    if process.returncode:
        raise SystemExit(f"The sweep ended with status {process.returncode}.")
    return seconds, peak / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=8)
    parser.add_argument("--days", type=int, default=60)
    parser.add_argument("--memory-cases", type=int, nargs=2, default=[20, 200], metavar="N")
    parser.add_argument("--memory-days", type=int, default=1)
    args = parser.parse_args()

    one_s, two_s = (measure(args.cases, args.days, workers)[0] for workers in (1, 2))
    few_mb, many_mb = (measure(cases, args.memory_days, 2)[1] for cases in args.memory_cases)
    few, many = args.memory_cases
    print(
        f"{args.cases} cases of {args.days} days: {one_s:.1f} s on one worker, {two_s:.1f} s on "
        f"two: {one_s / two_s:.2f} times as fast (target: at least {LEAST_SPEED_UP})\n"
        f"The client's peak memory: {few_mb:.0f} MB for {few} cases, {many_mb:.0f} MB for {many}: "
        f"{many_mb / few_mb:.2f} times as much (target: at most {MOST_MEMORY_GROWTH})"
    )
    return int(one_s / two_s < LEAST_SPEED_UP or many_mb / few_mb > MOST_MEMORY_GROWTH)


if __name__ == "__main__":
    raise SystemExit(main())
