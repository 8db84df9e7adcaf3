"""Steps on the wall clock, and numbers in words."""

import numpy as np
import pandas as pd
import pytest

from profiles import Grid
from simulator.report import words
from simulator.report.timeline import Timeline, wall_clock_ms


@pytest.mark.parametrize(
    ("day", "zone", "hours"),
    [
        ("2025-06-01", "Asia/Kolkata", [0, 1, 2, 3, 4, 5]),
        ("2025-03-30", "Europe/Berlin", [0, 1, 3, 4, 5, 6]),
        ("2025-10-26", "Europe/Berlin", [0, 1, 2, 2.5, 3, 4]),
        ("2025-10-26", "Europe/Berlin", [0, 1, 2, 2.5]),
    ],
)
def test_steps_follow_the_local_clock_and_never_run_backwards(day, zone, hours):
    edges_ms = wall_clock_ms(Grid(pd.Timestamp(day, tz=zone), 24, 60), len(hours) - 1)
    midnight_ms = np.datetime64(day, "ms").astype(float)
    assert ((edges_ms - midnight_ms) / 3.6e6).tolist() == hours


@pytest.mark.parametrize(
    ("days", "finest_min"), [(62, [5, 10, 15]), (63, [10, 30, 60]), (366, [30, 60, 180])]
)
def test_a_long_run_merges_only_whole_numbers_of_its_stored_points(days, finest_min):
    # 18,000 five-minute steps are 62.5 days.
    grid = Grid(pd.Timestamp("2025-01-01", tz="UTC"), days * 288, 5)
    assert Timeline(grid, grid.steps).to_json()["spansMin"][:3] == finest_min


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (words.number(-1e-9), "0"),
        (words.number(-0.3, 0), "0"),
        (words.number(0.004), "0.004"),
        (words.number(-1234.6), "−1,235"),
        (words.number(20, sign=True), "+20"),
        (words.number(float("nan")), "–"),
        (words.percent(3, 1e5), "0.0030%"),
        (words.percent(1, 0), "–"),
        (words.dollars(-2_346_000), "−$2.35M"),
    ],
)
def test_round_off_reads_as_nothing_and_a_small_amount_does_not(text, expected):
    assert text == expected
