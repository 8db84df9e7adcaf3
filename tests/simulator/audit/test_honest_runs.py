"""Honest runs of other shapes pass, and the excuses that they need go no further."""

import pytest

from simulator import audit
from tests.support import column

SHAPES = {
    "one bus": {"network.enabled": False, "gas.enabled": False, "units.turbine.enabled": False},
    "no host": {"units.base.enabled": False, "carbon.enabled": False},
    "no tank": {"capture.base.tank_m3": 0, "finance.discount_rate": 0},
    "congested": {"network.limit_scale": 0.2, "network.links.cable.max_mw": 5},
    "at a right angle": {"network.lines.north.x": 2, "network.lines.east.x": 2},
    "an island": {"network.links.cable.enabled": False},
    "no replanning": {"simulation.replan_on_events": False, "simulation.lookahead_hours": 0},
    "random outages": {
        "simulation.forced_outages": True,
        "simulation.lookahead_hours": 2,
        "units.base.mttf_h": 8,
        "units.base.mttr_h": 1,
    },
}


@pytest.mark.parametrize("shape", SHAPES)
def test_other_shapes_pass(run_study, study, shape):
    run_study(study, {"solver.mip_gap": 0.05, **SHAPES[shape]})


def one_unit(load_mw=100, outages=(), clock=None, **unit):
    return {
        "simulation": {"start": "2025-01-01", "days": 1, **(clock or {})},
        "profiles": {"load": {"constant": load_mw}},
        "loads": {"town": {"profile": "load"}},
        "units": {"G": {"min_mw": 10, "max_mw": 100, "cost": {"b": 10}, **unit}},
        "outages": [{"target": "units.G", "hours": 1, **outage} for outage in outages],
    }


def test_a_study_with_no_unit_passes(run_study):
    run_study(one_unit(enabled=False))


@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-26"])
def test_an_outage_in_a_skipped_or_repeated_hour_passes(run_study, day):
    clock = {"start": day, "days": 2, "timezone": "Europe/Berlin", "step_minutes": 15}
    run = run_study(one_unit(outages=[{"start": f"{day}T02:20"}], clock=clock))
    assert not column(run, "units", "available").all()


def test_a_planned_outage_excuses_the_stop_limit_only_if_it_comes_too_soon(run_study, copy_of):
    def run_with_outage_at(hour):
        outage = {"start": f"2025-01-01T{hour}:00", "planned": True}
        initial = {"on": True, "mw": 100}
        return run_study(one_unit(outages=[outage], ramp_mw_per_h=20, initial=initial))

    # Four steps of 20 MW lead from 100 MW down to the stop limit.
    assert column(run_with_outage_at("03"), "units", "gross_mw")[2] > 20
    copy = copy_of(run_with_outage_at("04"))
    copy.put("units", "03:00", "G", "gross_mw", 21)
    assert "stop_limit" in audit(copy).counts


def test_a_tripped_unit_may_not_restart_without_a_plan(run_study, copy_of):
    outages, clock = [{"start": "2025-01-01T05:00"}], {"replan_on_events": False}
    copy = copy_of(run_study(one_unit(outages=outages, clock=clock)))
    copy.put("units", "08:00", "G", "on", True)
    assert "commitment" in audit(copy).counts


def test_minimum_times_count_the_initial_hours(run_study, copy_of):
    run = run_study(one_unit(min_down_h=4.5, initial={"on": False, "hours": 2}))
    assert column(run, "units", "on").argmax() == 3
    copy = copy_of(run)
    copy.put("units", "02:00", "G", "on", True)
    assert [found.amount for found in audit(copy).violations if found.rule == "min_down"] == [-1]
