"""Each kind of equipment on a system small enough to work out on paper."""

import math

import numpy as np
import pytest
from pytest import approx

from tests.support import SOLVENT, column, hourly, one_bus, unit

COAL = unit(200, 10, co2_t_per_mwh=1, must_run=True)
PLANT = {"max_mw": 100, "regeneration_mwh_per_t": 0.25, "solvent": SOLVENT}
# At 36 MJ/m³ and 50%, a MWh makes 50 m³; at 2 kg/m³ that takes 0.1 t of CO2.
GAS = {"heating_value_mj_per_m3": 36, "co2_density_kg_per_m3": 2, "demand": "gas"}
P2G = {"P": {"max_mw": 20, "efficiency": 0.5, "co2_usd_per_mwh": 3}}


def gas(demand, least=0, most=10_000):
    source = {"min_m3_per_h": least, "max_m3_per_h": most, "price_usd_per_m3": 0.2}
    return {"gas": GAS | {"sources": {"S": source}}, "profiles": {"gas": {"constant": demand}}}


def test_an_empty_study_runs_and_costs_nothing(run_study):
    run = run_study({"name": "nothing"})
    assert len(run.table("system")) == 24
    assert not any(run.totals.values())


def test_the_plan_uses_chords_and_the_log_the_exact_curve(run_study):
    # One chord from 0 to 100 MW has a slope of 20; the curve gives 750 $/h at 50 MW.
    units = {"a": {"max_mw": 100, "cost": {"a": 0.1, "b": 10}, "must_run": True}}
    run = run_study(one_bus(units, 50, solver={"cost_segments": 1}))
    assert column(run, "plans", "objective_usd") == approx([24 * 1000])
    assert run.totals["thermal_usd"] == approx(24 * 750)


def test_cost_points_are_dispatched_by_their_slopes(run_study):
    kinked = {"max_mw": 100, "cost_points": [[0, 5], [40, 405], [100, 2205]], "must_run": True}
    run = run_study(one_bus({"kinked": kinked, "flat": unit(30, 20)}, 80))
    assert column(run, "units", "gross_mw")[:2] == approx([50, 30])
    assert column(run, "units", "cost_usd")[:2] == approx([705, 600])


@pytest.mark.parametrize(("off_h", "start_usd"), [(1, 100), (3, 100), (4, 500), (9, 900)])
@pytest.mark.parametrize("replan_hours", [24, 3])
def test_a_start_costs_more_the_longer_the_unit_was_off(run_study, off_h, start_usd, replan_hours):
    tiers = [[2, 100], [4, 500], [9, 900]]
    units = {"a": unit(100, 10, min_mw=50, start_usd=tiers, initial={"on": True})}
    load = [50] * 5 + [0] * off_h + [50] * (19 - off_h)
    clock = {"replan_hours": replan_hours, "lookahead_hours": 0}
    run = run_study(one_bus(units, load, simulation=clock))
    expected_usd = 500 * (24 - off_h) + start_usd
    assert run.totals["thermal_usd"] == approx(expected_usd)
    assert column(run, "plans", "objective_usd").sum() == approx(expected_usd)


def test_start_and_stop_limits_replace_the_ramps(run_study):
    cheap = unit(100, 10, min_mw=10, start_mw=15, stop_mw=25)
    run = run_study(one_bus({"a": cheap, "b": unit(100, 50)}, [0, 90, 90, 90] + [0] * 20))
    assert column(run, "units", "gross_mw", unit="a")[:5] == approx([0, 15, 90, 25, 0])


def test_capture_draws_its_energy_from_the_host(run_study):
    # p = 70 + 4 + (0.25 + 0.05) × 0.8 p, so p = 74 / 0.76.
    plant = PLANT | {
        "fixed_mw": 4,
        "absorption_mwh_per_t": 0.05,
        "capture_rate": 0.8,
        "usd_per_t": 2,
    }
    carbon = {"price_usd_per_t": 50, "quota_t_per_mwh": 0.5, "storage_usd_per_t": 3}
    run = run_study(one_bus({"coal": COAL}, 70, capture={"coal": plant}, carbon=carbon))
    gross_mwh = 24 * 74 / 0.76
    assert run.totals["co2_absorbed_t"] == approx(0.8 * gross_mwh)
    assert run.totals["carbon_usd"] == approx(50 * (0.2 - 0.5) * gross_mwh)
    assert run.totals["total_usd"] == approx(gross_mwh * (10 - 15 + 0.8 * (2 + 3)))


def test_split_min_gives_way_only_to_a_full_tank(run_study):
    # With no regenerator, 45 t/h fill the 100 t tank in the third hour.
    plant = PLANT | {"max_mw": 0, "tank_m3": 1000, "initial_fill": 0, "split_min": 0.5}
    run = run_study(one_bus({"coal": COAL}, 100, capture={"coal": plant | {"split_max": 0.5}}))
    assert column(run, "capture", "absorbed_t") == approx([45, 45, 10] + [0] * 21)
    assert column(run, "plans", "tank_miss_t") == approx([100])


def test_the_regenerator_keeps_to_its_ramp(run_study):
    plant = PLANT | {"tank_m3": 50_000, "regeneration_ramp_mw_per_h": 5, "max_mw": 20}
    tree = one_bus({"coal": COAL}, [200] * 6 + [150] * 18, capture={"coal": plant})
    run = run_study(tree, {"carbon.price_usd_per_t": 50})
    assert column(run, "capture", "capture_mw")[5:11] == approx([0, 5, 10, 15, 20, 20])


@pytest.mark.parametrize(("rate", "usd_per_day"), [(0, 300), (0.1, 330)])
def test_depreciation_is_an_annuity_on_the_plant_both_tanks_and_batteries(
    run_study, rate, usd_per_day
):
    plant = PLANT | {"capex_usd": 36_500, "life_years": 1}
    plant |= {"tank_m3": 365, "tank_usd_per_m3": 50, "tank_life_years": 1}
    battery = {"max_mw": 1, "energy_mwh": 1, "capex_usd": 36_500, "life_years": 1}
    tree = one_bus({"coal": COAL}, capture={"coal": plant}, batteries={"B": battery})
    run = run_study(tree, {"finance.discount_rate": rate})
    assert run.totals["depreciation_usd"] == approx(usd_per_day)


def test_p2g_buys_only_the_co2_that_capture_does_not_supply(run_study):
    # 20 MW make 1,000 m³/h and need 2 t/h. A 0.125 MW regenerator supplies 0.5 t/h.
    units = {"coal": COAL | {"cost": {"b": 1}}}
    capture = {"coal": PLANT | {"max_mw": 0.125}}
    run = run_study(one_bus(units, 50, capture=capture, p2g=P2G, **gas(3000)))
    assert run.totals["gas_made_m3"] == approx(24 * 1000)
    assert run.totals["co2_reused_t"] == approx(24 * 0.5)
    assert run.totals["co2_feed_usd"] == approx(24 * 1.5 * 30)
    assert run.totals["gas_usd"] == approx(24 * 2000 * 0.2)


def test_a_turbine_stays_on_its_chords_when_gas_is_in_surplus(run_study):
    # The first chord burns 150 m³/MWh. Burning on the second, at 250, would vent less.
    turbine = {"max_mw": 100, "gas": {"a": 1, "b": 100}, "must_run": True}
    tree = one_bus({"GT": turbine}, 30, solver={"cost_segments": 2}, **gas(0, least=9000))
    tree["penalties"] = {"gas_vent_usd_per_m3": 5}  # so that spilling power is no way out
    for overrides in ({}, {"simulation.step_minutes": 30}):
        totals = run_study(tree, overrides).totals
        assert totals["gas_burned_m3"] == approx(24 * 4500)
        assert totals["gas_vented_m3"] == approx(24 * 4500)


def test_gas_demand_beyond_the_sources_is_shed(run_study):
    totals = run_study(one_bus({}, **gas(1500, most=1000))).totals
    assert totals["gas_shed_m3"] == approx(24 * 500)
    assert totals["penalty_usd"] == approx(24 * 500 * 50)


@pytest.mark.parametrize(("must_take", "curtailed_mw", "spill_mw"), [(False, 30, 0), (True, 0, 30)])
def test_surplus_wind_is_curtailed_unless_it_must_be_taken(
    run_study, must_take, curtailed_mw, spill_mw
):
    run = run_study(one_bus({}, 50, wind=80), {"renewables.farm.must_take": must_take})
    assert run.totals["curtailed_mwh"] == approx(24 * curtailed_mw)
    assert run.totals["spill_mwh"] == approx(24 * spill_mw)


def test_a_battery_moves_energy_to_the_dear_hours_at_its_efficiency(run_study):
    battery = {
        "max_mw": 10,
        "energy_mwh": 45,
        "round_trip": 0.81,
        "initial_fill": 0,
        "usd_per_mwh": 1,
    }
    units = {"cheap": unit(100, 10), "dear": unit(100, 50)}
    run = run_study(one_bus(units, [50] * 12 + [150] * 12, batteries={"B": battery}))
    assert column(run, "assets", "stored_mwh")[[11, 23]] == approx([45, 0])
    assert run.totals["thermal_usd"] == approx(12 * (500 + 3500) + 50 * 10 - 40.5 * 50)
    assert run.totals["battery_usd"] == approx(40.5)


@pytest.mark.parametrize("wind_actual", [80, 90])
def test_a_battery_never_charges_and_discharges_at_once(run_study, wind_actual):
    # With no room to store anything, only doing both could soak up the surplus.
    tree = one_bus({}, 50, wind=0, batteries={"B": {"max_mw": 20, "energy_mwh": 0}})
    profiles = hourly(wind_mw=[80] * 24, wind_actual_mw=[wind_actual] * 24)
    run = run_study(tree, {"renewables.farm.curtailment_usd_per_mwh": 500}, profiles)
    assert run.totals["curtailed_mwh"] == approx(24 * (wind_actual - 50))


@pytest.mark.parametrize(
    ("extra", "peak_on"),
    [
        ({}, True),
        ({"batteries": {"B": {"max_mw": 10, "energy_mwh": 40}}}, False),
        ({"batteries": {"B": {"max_mw": 10, "energy_mwh": 1}}}, True),
    ],
)
def test_reserve_commits_a_unit_unless_a_charged_battery_holds_it(run_study, extra, peak_on):
    units = {"base": unit(100, 10, must_run=True), "peak": unit(50, 50, 20)}
    run = run_study(one_bus(units, 95, reserve={"load_share": 0.1}, **extra))
    assert list(column(run, "units", "on", unit="peak")) == [peak_on] * 24


def test_reserve_is_limited_by_the_ramp_and_by_spare_gas(run_study):
    # 50 MW are wanted: 10 from the ramp, and 1,000 m³/h spare at 200 m³/MWh give 5 more.
    turbine = {"max_mw": 100, "gas": {"b": 200}, "must_run": True}
    units = {"slow": unit(300, 10, ramp_mw_per_h=10, must_run=True), "GT": turbine}
    run = run_study(one_bus(units, 100, reserve={"load_share": 0.5}, **gas(0, most=1000)))
    assert column(run, "plans", "reserve_short_mwh") == approx([24 * 35])
    assert run.totals["penalty_usd"] == 0


def triangle(**first_line):
    lines = {
        "AC": {"from": "A", "to": "C", "x": 0.1, **first_line},
        "AB": {"from": "A", "to": "B", "x": 0.1},
        "BC": {"from": "B", "to": "C", "x": 0.1},
    }
    units = {"a": unit(500, 10, bus="A"), "b": unit(500, 40, bus="B")}
    loads = {"town": {"profile": "load", "bus": "C"}}
    return one_bus(units, 150, loads=loads, network={"lines": lines})


@pytest.mark.parametrize("step_minutes", [60, 30])
def test_congestion_sets_nodal_prices(run_study, step_minutes):
    # AC carries 2/3 of a and 1/3 of b. One more MW at C takes 2 of b and -1 of a: 70 $.
    run = run_study(triangle(max_mw=80), {"simulation.step_minutes": step_minutes})
    assert column(run, "units", "gross_mw")[:2] == approx([90, 60])
    assert column(run, "lines", "flow_mw")[:3] == approx([80, 10, 70])
    assert column(run, "buses", "price_usd_per_mwh")[-3:] == approx([10, 40, 70])


def test_a_line_that_only_an_error_overloads_is_held(run_study):
    profiles = hourly(load_mw=[100] * 24, load_actual_mw=[100] * 5 + [150] * 19)
    run = run_study(triangle(max_mw=80), {"units.b.must_run": True}, profiles)
    assert column(run, "lines", "flow_mw", line="AC")[4:6] == approx([200 / 3, 80])


def test_a_tap_and_a_phase_shift_divert_flow(run_study):
    # With x × tap = 0.2 both paths are alike; 0.04 rad over the loop's 0.4 p.u. moves 10 MW.
    run = run_study(triangle(tap=2, shift_deg=math.degrees(0.04)))
    assert column(run, "lines", "flow_mw")[:3] == approx([65, 85, 85])


def two_buses(network, load=100):
    loads = {"town": {"profile": "load", "bus": "B"}}
    return one_bus({"a": unit(500, bus="A")}, load, loads=loads, network=network)


def test_parallel_lines_share_by_reactance(run_study):
    lines = {"x": {"from": "A", "to": "B", "x": 0.1}, "y": {"from": "B", "to": "A", "x": 0.3}}
    run = run_study(two_buses({"lines": lines}))
    assert column(run, "lines", "flow_mw")[:2] == approx([75, -25])
    assert np.isnan(column(run, "lines", "limit_mw")).all()


def test_an_angle_stays_within_a_quarter_turn(run_study):
    tree = two_buses({"lines": {"long": {"from": "A", "to": "B", "x": 2}}})
    assert column(run_study(tree), "lines", "flow_mw")[0] == approx(100 * (math.pi / 2) / 2)
    assert run_study(tree, {"network.limit_angles": False}).totals["shed_mwh"] == 0


def test_an_island_gets_only_what_its_link_carries(run_study):
    run = run_study(two_buses({"links": {"DC": {"from": "A", "to": "B", "max_mw": 60}}}))
    assert column(run, "buses", "shed_mw")[:2] == approx([0, 40])
    assert column(run, "buses", "price_usd_per_mwh")[:2] == approx([10, 5000])


def test_a_negative_load_is_an_injection(run_study):
    assert run_study(one_bus({"a": unit()}, -10)).totals["spill_mwh"] == approx(240)
