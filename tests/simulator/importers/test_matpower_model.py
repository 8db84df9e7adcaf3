"""What the parts of a MATPOWER case become, worked out on the triangle of conftest.py."""

import math
import re
import tomllib

import numpy as np
import pytest

from tests.support import column

G1_COST, G2_COST = "2 0 0 2 10 0", "2 0 0 2 30 0"
LINE_1 = "10 30 0 0.1 0 80 0 0 0 0 1 -360 360"


def tree(study):
    return tomllib.loads(study.read_text(encoding="utf-8"))


def usd_per_h(run):
    return run.totals["total_usd"] / 24


def test_each_hour_is_the_optimal_power_flow(triangle, imported, simulated):
    run = simulated(imported(triangle()))
    assert column(run, "system", "total_usd") == pytest.approx([2700] * 24)
    # One more MW at bus 30 takes 2 MW more of G2, and 1 MW less of G1.
    assert column(run, "buses", "price_usd_per_mwh")[:3] == pytest.approx([10, 30, 50])


def test_what_is_out_of_service_or_isolated_is_listed(triangle, imported, simulated, printed):
    case = triangle(
        bus="7 4 25 0 0 0 1 1 0 230 1 1.1 0.9",
        gen="30 0 0 0 0 1 100 0 500 0; 7 0 0 0 0 1 100 1 500 0; 30 0 0 9 -9 1 100 1 0 0",
        gencost="2 0 0 2 1 0; 2 0 0 2 1 0; 2 0 0 1 4",
        branch="10 30 0 0.1 0 0 0 0 0 0 0 0 0; 7 30 0 0.1 0 0 0 0 0 0 1 0 0",
        tail="mpc.reserves.req = [60; 20];",
    )
    study = imported(case)
    text = printed()
    for note in (
        "isolated buses, with 25 MW of load: 7",
        "units out of service: G3",
        "units at isolated buses: G4",
        "branches out of service: L4",
        "to itself: L5",
        "other fields: reserves.req",
    ):
        assert note in text
        assert note in study.read_text(encoding="utf-8")
    assert usd_per_h(simulated(study)) == pytest.approx(2700 + 4)  # the condenser's fixed cost


def test_a_bus_with_no_line_is_an_island(triangle, imported, simulated):
    case = triangle(
        bus="7 2 25 0 0 0 1 1 0 230 1 1.1 0.9", gen="7 0 0 0 0 1 100 1 50 0", gencost="2 0 0 2 2 0"
    )
    assert usd_per_h(simulated(imported(case))) == pytest.approx(2700 + 25 * 2)


def test_buses_are_logged_in_the_order_of_the_case(triangle, imported, simulated):
    case = triangle(bus="7 1 0 0 0 0 1 1 0 230 1 1.1 0.9", branch="7 30 0 0.1 0 0 0 0 0 0 1 0 0")
    assert list(column(simulated(imported(case)), "buses", "bus")[:4]) == ["10", "20", "30", "7"]


def test_loads_that_add_up_to_zero_are_kept(triangle, imported, simulated):
    run = simulated(imported(triangle({"20 2 0": "20 2 -150"})))
    assert column(run, "lines", "flow_mw")[:3] == pytest.approx([50, -50, 100])


@pytest.mark.parametrize(
    ("cost", "expected"),
    [
        ("2 0 0 2 40 0", 2700 + 20 * 30 - 20 * 40),  # worth more than the price: draws 20 MW
        ("1 0 0 2 -20 -500 0 0", 2700),  # worth $25: draws nothing
        ("2 0 0 3 0.5 40 0", 2700 + 10 * 30 + 0.5 * 100 - 400),  # 40 + p = 30 at p = -10
    ],
)
def test_a_dispatchable_load_buys_what_is_worth_the_price(
    cost, expected, triangle, imported, simulated, printed
):
    study = imported(triangle(gen="20 0 0 0 0 1 100 1 0 -20", gencost=cost))
    assert re.search("negative PMIN.*: G3", printed())
    assert usd_per_h(simulated(study)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("cost", "points"),
    [
        ("1 0 0 3 20 200 50 500 80 1100", [[0, 0], [50, 500], [100, 1500]]),
        ("1 0 0 4 -10 -100 50 500 150 2500 200 9000", [[0, 0], [50, 500], [100, 1500]]),
        ("1 0 0 3 0 0 33.33 333.34 100 1000 0 0", [[0, 0], [100, 1000]]),
    ],
    ids=["short", "long", "dented by round-off"],
)
def test_cost_points_are_fitted_to_the_units_range(cost, points, triangle, imported):
    assert tree(imported(triangle({G2_COST: cost})))["units"]["G2"]["cost_points"] == points


def test_a_cubic_cost_is_followed_closely(triangle, imported, simulated):
    run = simulated(imported(triangle({G2_COST: "2 0 0 4 0.001 0 30 5"})))
    assert usd_per_h(run) == pytest.approx(2700 + 0.001 * 60**3 + 5)


def test_leading_zeros_and_reactive_rows_leave_a_cost_as_it_is(triangle, imported, printed):
    case = triangle({G2_COST: "2 70 0 5 0 0 0.1 30 5"}, gencost="2 0 0 2 8 0; 2 0 0 2 9 0")
    unit = tree(imported(case))["units"]["G2"]
    assert (unit["cost"], unit["start_usd"]) == ({"a": 0.1, "b": 30, "c": 5}, 70)
    assert "costs of reactive power" in printed()


@pytest.mark.parametrize("pmax", ["Inf", "99999"])
def test_an_unlimited_unit_is_still_dispatched_finely(pmax, triangle, imported, simulated):
    edits = {"1 200 0": f"1 {pmax} 0", G1_COST: "2 0 0 3 0.2 10 0", "0.1 0 80": "0.1 0 Inf"}
    # G1's slope, 10 + 0.4 p, meets G2's 30 at 50 MW.
    expected = 0.2 * 50**2 + 10 * 50 + 30 * 100
    assert usd_per_h(simulated(imported(triangle(edits)))) == pytest.approx(expected, rel=1e-3)


def test_a_dear_unit_runs_before_load_is_shed(triangle, imported, simulated):
    run = simulated(imported(triangle({G2_COST: "2 0 0 2 9000 0"})))
    assert usd_per_h(run) == pytest.approx(90 * 10 + 60 * 9000)


def test_an_angle_limit_is_a_limit_on_the_flow(triangle, imported, simulated):
    deg = math.degrees(0.08)  # 80 MW over 0.1 per unit
    case = triangle({LINE_1: f"10 30 0 0.1 0 120 0 0 0 0 1 {-deg} {deg}"})
    assert usd_per_h(simulated(imported(case))) == pytest.approx(2700)


@pytest.mark.parametrize("angles", ["0 0", "-360 360", "-30 30"])
def test_a_rating_of_zero_is_no_limit(angles, triangle, imported):
    case = triangle({LINE_1: f"10 30 0 0.1 0 0 0 0 0 0 1 {angles}"})
    assert "max_mw" not in tree(imported(case))["network"]["lines"]["L1"]


def test_a_one_sided_angle_limit_is_listed(triangle, imported, printed):
    imported(triangle({LINE_1: "10 30 0 0.1 0 80 0 0 0 0 1 -360 2"}))
    assert "angle limits that differ by direction: L1" in printed()


@pytest.mark.parametrize(
    ("line", "g1_mw"),
    [("10 30 1 0 0 0 0 1 1 -10 10", 110), ("30 10 1 0 0 0 0 1 1 5 15", 80)],
    ids=["either way", "one way, the wrong one"],
)
def test_a_dc_line_keeps_to_its_range(line, g1_mw, triangle, imported, simulated, printed):
    # Each MW that bypasses line 1 lets G1 make 2 MW more.
    study = imported(triangle(tail=f"mpc.dcline = [{line} 0 0 0 0 1 0.01];"))
    assert "losses of DC lines: DC1" in printed()
    assert usd_per_h(simulated(study)) == pytest.approx(10 * g1_mw + 30 * (150 - g1_mw))


def test_the_commented_examples_run(triangle, imported, simulated):
    study = imported(triangle())
    text = re.sub(r"(?m)^#(?=\S)", "", study.read_text(encoding="utf-8"))
    study.write_text(text.replace("constant = 150\n", ""), encoding="utf-8")
    run = simulated(study)
    load_mw = column(run, "system", "load_mw")
    assert (load_mw.min(), load_mw.max()) == pytest.approx((0.7 * 150, 150))
    gross_mwh = np.sum(column(run, "units", "gross_mw", unit="G1"))
    assert run.totals["co2_produced_t"] == pytest.approx(0.95 * gross_mwh)
    assert run.totals["co2_absorbed_t"] > 0
