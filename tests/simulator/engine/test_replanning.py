"""What the planner and the operator know, and when a new plan is made."""

import numpy as np
from pytest import approx

from tests.support import column, hourly, one_bus, unit

UNITS = {"base": unit(100, 10, must_run=True), "peak": unit(100, 50, 20, min_mw=5)}
SURPRISE = hourly(load_mw=[80] * 24, load_actual_mw=[80] * 10 + [130] * 14)


def test_a_shortfall_brings_a_new_plan_from_the_next_step(run_study):
    run = run_study(one_bus(UNITS, simulation={"error_persistence": 1}), profiles=SURPRISE)
    plans = run.table("plans")
    assert plans["reason"].tolist() == ["scheduled", "imbalance"]
    assert plans["time"].dt.hour.tolist() == [0, 11]
    assert column(run, "system", "shed_mw") == approx([0] * 10 + [30] + [0] * 13)


def test_replanning_can_be_turned_off(run_study):
    run = run_study(one_bus(UNITS, simulation={"replan_on_events": False}), profiles=SURPRISE)
    assert len(run.table("plans")) == 1
    assert run.totals["shed_mwh"] == approx(14 * 30)


def test_short_steps_replan_at_most_once_a_plan_step(run_study):
    clock = {"error_persistence": 1, "step_minutes": 15}
    run = run_study(one_bus(UNITS, simulation=clock), profiles=SURPRISE)
    assert run.table("plans")["time"].dt.strftime("%H:%M").tolist() == ["00:00", "11:00"]
    assert run.totals["shed_mwh"] == approx(30)


def test_shedding_that_the_plan_accepted_is_no_reason_to_replan(run_study):
    run = run_study(one_bus(UNITS, 2000))
    assert len(run.table("plans")) == 1
    assert run.totals["shed_mwh"] == approx(24 * 1800)


def test_foreseen_shedding_is_planned_for_before_it_happens(run_study):
    # At 05:00 the load is 15 MW over its forecast. If that lasts, the 95 MW at 09:00 is too much.
    forecast = np.array([60] * 9 + [95] + [60] * 13 + [200])
    profiles = hourly(load_mw=forecast, load_actual_mw=forecast + 15 * (abs(np.arange(24) - 7) < 3))
    run = run_study(one_bus(UNITS, simulation={"error_persistence": 1}), profiles=profiles)
    assert run.table("plans")["time"].dt.hour.tolist() == [0, 6]
    assert run.totals["shed_mwh"] == approx(0)


def test_the_planner_adds_the_last_error_as_it_fades(run_study):
    # The error of -40 MW at 11:00 halves each hour. The planner at 12:00 has not seen 12:00.
    actual = [80] * 11 + [40, 10] + [80] * 11
    clock = {"replan_hours": 12, "error_persistence": 0.5}
    tree = one_bus({"base": UNITS["base"]}, simulation=clock)
    run = run_study(tree, profiles=hourly(load_mw=[80] * 24, load_actual_mw=actual))
    assert column(run, "schedule", "gross_mw", plan=1)[:3] == approx([60, 70, 75])


def test_a_corrected_forecast_stays_between_zero_and_the_largest_value(run_study):
    forecast = [50] * 12 + [90, 10] + [50] * 10
    clock = {"replan_hours": 12, "error_persistence": 1}
    tree = one_bus({"base": UNITS["base"]}, simulation=clock)
    for seen, expected in ((80, [90, 40, 80]), (20, [60, 0, 20])):
        actual = [*forecast[:11], seen, *forecast[12:]]
        run = run_study(tree, profiles=hourly(load_mw=forecast, load_actual_mw=actual))
        assert column(run, "schedule", "gross_mw", plan=1)[:3] == approx(expected)


def test_a_plan_step_is_planned_on_its_mean(run_study):
    tree = one_bus({"base": UNITS["base"]}, simulation={"step_minutes": 15})
    run = run_study(tree, profiles=hourly(minutes=15, load_mw=[10, 20, 30, 80] * 24))
    assert column(run, "schedule", "gross_mw") == approx([35] * 24)
    assert column(run, "units", "gross_mw") == approx([10, 20, 30, 80] * 24)
