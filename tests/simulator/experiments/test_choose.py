"""Several sizes chosen together, years of weather, and keeping only totals."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from simulator import (
    InputError,
    RunError,
    audit,
    load_study,
    open_experiment,
    open_run,
    size,
    sweep,
    write_report,
)
from simulator.cli import main
from simulator.experiments.choice import ranges, search
from simulator.experiments.choice.problem import Problem
from simulator.experiments.choice.ties import Surface
from tests.benchmarks import sizing as benchmark
from tests.support import audited, one_bus, unit, write_study

POWER, ENERGY = "batteries.cell.max_mw", "batteries.cell.energy_mwh"
RANGES = {POWER: (0, 50), ENERGY: (0, 600)}


@pytest.fixture
def town(tmp_path):
    """Coal has 60 MW to spare at night, and by day a peaker makes 20 MW for 12 hours.

    Each MWh that a battery moves saves 50 - 10 = 40 $ and 1 - 0.5 = 0.5 t. A MW of it is written
    off at 100 $ a day and a MWh at 10 $, with half as much again for upkeep. So the best is 20 MW
    and 240 MWh, which saves 9,600 - 3,000 - 3,600 = 3,000 $ of the day's 28,800 $.
    """
    cell = {"max_mw": 0, "energy_mwh": 0, "round_trip": 1, "initial_fill": 0, "life_years": 10}
    cell |= {"capex_usd_per_mw": 365_000, "capex_usd_per_mwh": 36_500, "fixed_om_share": 0.05}
    tree = one_bus(
        {"coal": unit(co2_t_per_mwh=0.5), "peaker": unit(usd_per_mwh=50, co2_t_per_mwh=1)},
        load=[40] * 12 + [120] * 12,
        simulation={"days": 1, "lookahead_hours": 0},
        finance={"discount_rate": 0},
        batteries={"cell": cell},
    )
    return write_study(tmp_path / "town.toml", tree)


def with_tables(folder):
    return [path.parent.name for path in sorted(folder.glob("cases/*/system"))]


def test_power_and_energy_are_chosen_together(town, scheduler, tmp_path, capsys):
    words = ["size", str(town), "--out", str(tmp_path / "out"), "--scheduler", scheduler]
    words += ["--choose", f"{POWER}=0:50", "--choose", f"{ENERGY}=0:600", "--keep", "totals"]
    assert main([*words, "--json"]) == 0
    printed = capsys.readouterr()
    assert printed.err.index("of disk") < printed.err.index("Best so far")
    answer = json.loads(printed.out)
    assert answer["best"] == {POWER: 20, ENERGY: 240}
    assert answer["total_usd"] == approx(25_800)
    assert answer["ties"] == {
        POWER: approx([20, 20], rel=0.01),
        ENERGY: approx([240, 240], rel=0.01),
    }
    capital_usd = 20 * 365_000 + 240 * 36_500
    expected = {"saving_usd": 3_000, "capital_usd": capital_usd, "npv_usd": 3_000 * 365 * 10}
    expected |= {"payback_years": capital_usd / (9_600 * 365 - 0.05 * capital_usd)}
    expected |= {"co2_change_t": -120, "abatement_usd_per_t": -3_000 / 120}
    assert {name: answer[name] for name in expected} == approx(expected)
    # With the other size in place, the first MW moves 12 MWh a day, and the first MWh one.
    assert answer["break_even"] == approx({POWER: 480 * 365 / 0.15, ENERGY: 40 * 365 / 0.15})
    assert (answer["at_limit"], answer["years"], answer["break_even_together"]) == ([], {}, [])
    assert ["1 day(s), under a year" in text for text in answer["warnings"]] == [True]

    summary = pd.read_parquet(tmp_path / "out/summary.parquet")
    assert answer["simulations"] == len(summary) <= 44
    best = summary.loc[summary["total_usd"].idxmin(), "folder"]
    assert [f"cases/{name}" for name in with_tables(tmp_path / "out")] == [best]
    assert audited(open_run(tmp_path / "out" / best)).totals["total_usd"] == answer["total_usd"]
    for read in (lambda run: run.table("system"), audit, write_report):
        with pytest.raises(InputError, match="--keep totals"):
            read(open_run(tmp_path / "out/cases/00001"))
    assert '"type":"contour"' in write_report(tmp_path / "out").read_text("utf-8")
    assert main(words) == 0
    assert "payback, years" in capsys.readouterr().out


def first_design(study, choose):
    problem = Problem(study, ranges.checked(choose), [{}], {})
    return problem.space.designs(problem.foresight.best()[None])[0]


def test_the_search_starts_from_the_milp_of_the_papers_day():
    """The sizes are those of a MILP that was written apart from this project."""
    assert first_design(load_study("paper", benchmark.PRICES), benchmark.RANGES) == (
        60_000,
        140,
        85,
    )


@pytest.mark.parametrize(("days", "minutes"), [(3, 15), (100, 60)])
def test_a_long_run_is_sampled_for_the_start(town, days, minutes):
    study = load_study(town, {"simulation.days": days, "simulation.step_minutes": minutes})
    assert first_design(study, RANGES) == (20, 240)


def test_the_start_sees_a_line_and_an_outage(town):
    """Coal's line lets only 55 - 40 = 15 MW into the battery, and only for 8 of the 12 hours."""
    changes = {f"{part}.bus": 2 for part in ("units.peaker", "batteries.cell", "loads.town")}
    changes |= {
        "units.coal.bus": 1,
        "network.lines.L": {"from": 1, "to": 2, "x": 0.1, "max_mw": 55},
    }
    changes["outages"] = [{"target": "batteries.cell", "start": "2025-01-01T00:00:00", "hours": 4}]
    assert first_design(load_study(town, changes), RANGES) == (15, 120)


def test_build_none_comes_with_the_price_at_which_it_would_pay(town, scheduler, tmp_path):
    changes = {ENERGY: 240, "batteries.cell.capex_usd_per_mw": 2e6, "finance.discount_rate": 0.1}
    study = load_study(town, changes)
    choice = size(study, tmp_path / "out", choose={POWER: (0, 50)}, budget=8, scheduler=scheduler)
    assert (choice.best, choice.at_limit, choice.ties[POWER][0]) == ({POWER: 0}, [POWER], 0)
    assert (choice.saving_usd, choice.capital_usd, choice.npv_usd) == (0, 0, 0)
    assert choice.payback_years is choice.abatement_usd_per_t is None
    # The tables' capital recovery factor at 10% over 10 years is 0.162745.
    assert choice.break_even[POWER] == approx(480 * 365 / (0.162745 + 0.05), rel=1e-5)


def test_sizes_that_only_work_together_break_even_together(town, scheduler, tmp_path, capsys):
    """A MW with its 12 MWh saves 480 $ a day, and at four times the prices costs 4 x 330 $."""
    words = ["size", str(town), "--out", str(tmp_path / "out"), "--scheduler", scheduler]
    words += ["--choose", f"{POWER}=0:50", "--choose", f"{ENERGY}=0:200", "--budget", "12"]
    words += ["--set", "batteries.cell.capex_usd_per_mw=1460000"]
    words += ["--set", "batteries.cell.capex_usd_per_mwh=146000"]
    assert main([*words, "--json"]) == 0
    answer, share = json.loads(capsys.readouterr().out), 480 / 1320
    assert answer["best"] == {POWER: 0, ENERGY: 0}
    [together] = answer["break_even_together"]
    assert together["share_of_prices"] == approx(share, rel=0.01)
    assert together["sizes"][ENERGY] / together["sizes"][POWER] == approx(12, rel=0.01)
    prices = {POWER: share * 1_460_000, ENERGY: share * 146_000}
    assert answer["break_even"] == approx(prices, rel=0.01)
    assert main(words) == 0
    assert "pay, at 36." in capsys.readouterr().out
    assert "only together, at 36." in write_report(tmp_path / "out").read_text("utf-8")


def test_a_saving_that_is_avoided_penalty_is_flagged(town, scheduler, tmp_path):
    """With no peaker, 240 MWh are shed."""
    changes = {ENERGY: 240, "units.peaker.enabled": False, "penalties.shed_usd_per_mwh": 1000}
    options = {"choose": {POWER: (0, 50)}, "budget": 3, "scheduler": scheduler}
    choice = size(load_study(town, changes), tmp_path / "out", **options)
    assert "avoided penalty: 240,000 $ of penalties" in choice.warnings[-2]


def test_a_frontier_says_at_what_carbon_price_it_pays(town, scheduler, tmp_path, capsys):
    """A MW with its 12 MWh costs 600 $ a day, and saves 480 $ and 6 t. So it pays from 20 $/t."""
    price = "carbon.price_usd_per_t"
    words = ["size", str(town), "--out", str(tmp_path / "out"), "--scheduler", scheduler]
    words += ["--choose", f"{POWER}=0:50", "--choose", f"{ENERGY}=0:600", "--keep", "totals"]
    words += ["--set", "batteries.cell.capex_usd_per_mw=1022000", "--budget", "15"]
    words += ["--vary", f"{price}=0:30:15"]
    assert main([*words, "--json"]) == 0
    answer, none = json.loads(capsys.readouterr().out), {POWER: 0, ENERGY: 0}
    expected = [(0, none, 28_800, 1080), (15, none, 28_800 + 15 * 1080, 1080)]
    expected.append((30, {POWER: 20, ENERGY: 240}, 28_800 + 20 * (600 - 480) + 30 * 960, 960))
    assert answer["frontier"] == [
        {price: value, "best": best, "total_usd": approx(usd), "co2_emitted_t": approx(co2_t)}
        for value, best, usd, co2_t in expected
    ]
    assert answer["simulations"] <= 15
    assert len(with_tables(tmp_path / "out")) == 3
    results = open_experiment(tmp_path / "out")
    sizes, costs = results.plot(ENERGY).data[0], results.plot("Total cost against CO₂").data[0]
    assert (list(sizes.x), list(sizes.y)) == ([0, 15, 30], [0, 0, 240])
    assert [*costs.x, *costs.y] == approx([1080, 1080, 960, 28_800, 45_000, 60_000])
    assert main(words) == 0
    assert re.search(r"30 +20 +240 +60,000 +960", capsys.readouterr().out)


def test_an_interrupted_sizing_goes_on_to_the_same_answer(town, scheduler, tmp_path):
    def interrupt(done, _):
        if done == 11:
            raise KeyboardInterrupt

    options = {"choose": RANGES, "budget": 16}
    whole = size(town, tmp_path / "whole", scheduler=scheduler, **options)
    with pytest.raises(KeyboardInterrupt):
        size(town, tmp_path / "out", scheduler=scheduler, progress=interrupt, **options)
    assert "was interrupted" in write_report(tmp_path / "out").read_text("utf-8")
    written = {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/cases/*/run.json")}
    assert size(town, tmp_path / "out", workers=1, **options).as_dict() == whole.as_dict()
    assert len(written) == 11
    assert all(path.stat().st_mtime_ns == then for path, then in written.items())

    longer = size(town, tmp_path / "out", choose=RANGES, budget=24, scheduler=scheduler)
    pd.testing.assert_frame_equal(longer.summary.head(whole.simulations), whole.summary)
    assert whole.simulations <= 16 < longer.simulations <= 24
    with pytest.raises(InputError, match="different experiment"):
        size(town, tmp_path / "out", choose=RANGES | {POWER: (0, 51)})


def test_a_free_key_is_flagged_and_a_total_may_be_negative(town, scheduler, tmp_path):
    changes = {ENERGY: 240, "batteries.cell.capex_usd_per_mw": 0}
    changes |= {"carbon": {"price_usd_per_t": 10, "quota_t_per_mwh": 2}}
    study = load_study(town, changes)
    choice = size(study, tmp_path / "out", choose={POWER: (0, 10)}, budget=8, scheduler=scheduler)
    assert (choice.best, choice.at_limit) == ({POWER: 10}, [POWER])
    assert "costs nothing" in choice.warnings[0]
    assert "Set batteries.cell.capex_usd_per_mw" in choice.warnings[0]
    # 1,920 MWh earn a quota of 3,840 t, and emit 1,080 - 60 t.
    assert choice.total_usd == approx(28_800 + 3_600 - 4_800 - 10 * (3_840 - 1_020))
    assert choice.abatement_usd_per_t == approx(-4_800 / 60)
    assert "of the cost with" not in write_report(choice.folder).read_text("utf-8")


def test_a_key_of_whole_numbers_gets_only_those(town, scheduler, tmp_path):
    choose = {"solver.cost_segments": (1, 4)}
    choice = size(town, tmp_path / "out", choose=choose, scheduler=scheduler)
    assert sorted(choice.summary["solver.cost_segments"]) == [1, 2, 3, 4]
    assert choice.break_even == {"solver.cost_segments": None}


def test_a_regenerator_is_absent_or_at_least_its_least_draw(tiny, scheduler, tmp_path):
    study, key = load_study(tiny, {"capture.coal.min_mw": 9}), "capture.coal.max_mw"
    choice = size(study, tmp_path / "out", choose={key: (0, 20)}, budget=8, scheduler=scheduler)
    assert sorted(choice.summary[key])[:2] == [0, 9]
    assert set(choice.summary["status"]) == {"complete"}


def test_a_merchant_battery_is_sized_from_a_baseline_that_costs_nothing(town, scheduler, tmp_path):
    """It buys 240 MWh at -10 $/MWh and sells them at 30: the town's own saving, with no town."""
    market = {"price_usd_per_mwh": "price", "max_buy_mw": 20, "max_sell_mw": 20}
    changes = {"markets.grid": market, "profiles.price": {"daily": [-10] * 12 + [30] * 12}}
    changes |= {f"{key}.enabled": False for key in ("units.coal", "units.peaker", "loads.town")}
    study = load_study(town, changes | {ENERGY: 240, "batteries.cell.capex_usd_per_mwh": 0})
    choice = size(study, tmp_path / "out", choose={POWER: (0, 50)}, budget=18, scheduler=scheduler)
    assert (choice.best, choice.ties) == ({POWER: 20}, {POWER: approx((20, 20), rel=0.01)})
    assert (choice.total_usd, choice.saving_usd) == approx((3_000 - 9_600, 9_600 - 3_000))
    assert choice.abatement_usd_per_t is None
    page = write_report(choice.folder).read_text("utf-8")
    assert re.search(r"<dt>Profit</dt>\s*<dd><b>\$6,600<", page)
    assert "of the cost with" not in page


def test_without_its_baseline_there_is_no_answer(hurried, scheduler, tmp_path):
    choose = {"capture.coal.tank_m3": (0, 100)}
    with pytest.raises(RunError, match="nothing to compare with the baseline"):
        size(hurried, tmp_path / "out", choose=choose, scheduler=scheduler)


@pytest.fixture
def two_years(tmp_path):
    """100 MW in 2023, 50 MW in 2024 and a day more, from a grid at 50 $/MWh or sun at 20 $/MWh."""
    time = pd.date_range("2023-01-01", "2025-01-01 23:00", freq="h")
    load = pd.DataFrame({"time": time, "load_mw": np.where(time.year == 2023, 100.0, 50.0)})
    load.to_parquet(tmp_path / "load.parquet")
    units = {"grid": unit(usd_per_mwh=50, must_run=True), "sun": unit(10, 20, must_run=True)}
    tree = one_bus(units, simulation={"lookahead_hours": 0, "replan_hours": 168})
    tree["profiles"]["load"] = {"file": "load.parquet", "column": "load_mw"}
    return write_study(tmp_path / "years.toml", tree)


def test_a_sweep_takes_the_mean_of_calendar_years(two_years, scheduler, tmp_path, capsys):
    words = ["sweep", str(two_years), "--vary", "units.sun.max_mw=80,10", "--years", "2023:2024"]
    words += ["--keep", "totals", "--out", str(tmp_path / "out"), "--scheduler", scheduler]
    assert main([*words, "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    usd = [8760 * 2600, 8784 * 1000, 8760 * 4700, 8784 * 2200]
    assert [case["year"] for case in answer["cases"]] == [2023, 2024] * 2
    assert [case["total_usd"] for case in answer["cases"]] == approx(usd)
    assert [one["total_usd"] for one in answer["means"]] == approx(
        [sum(usd[:2]) / 2, sum(usd[2:]) / 2]
    )
    assert with_tables(tmp_path / "out") == ["00001", "00002"]
    assert "$15.78M" in write_report(tmp_path / "out").read_text("utf-8")


def test_a_sizing_gives_the_saving_in_each_year(two_years, scheduler, tmp_path):
    options = {"choose": {"units.sun.max_mw": (10, 80)}, "years": range(2023, 2025), "budget": 5}
    choice = size(two_years, tmp_path / "out", keep="totals", scheduler=scheduler, **options)
    assert choice.best == {"units.sun.max_mw": 80}
    assert choice.years == approx({2023: 8760 * 70 * 30, 2024: 8784 * 40 * 30})
    assert choice.saving_usd == approx(sum(choice.years.values()) / 2)
    assert len(with_tables(choice.folder)) == 2
    assert "The worst is 2024" in write_report(choice.folder).read_text("utf-8")


def test_a_tank_is_sized_over_years_too(tiny, scheduler, tmp_path):
    study = load_study(tiny, {"capture.coal.max_mw": 0, "capture.coal.split_min": 0})
    study = study.with_overrides({"simulation.replan_hours": 168})
    options = {"range_m3": (0, 10), "years": [2024], "budget": 2}
    sizing = size(study, tmp_path / "o", scheduler=scheduler, **options)
    assert sizing.years == {2024: 0}
    year_usd = 366 * 12 * (400 + 1000 + 1000)
    depreciation_usd = 40 * sizing.curve["tank_m3"] * 366 / 365
    assert list(sizing.curve["total_usd"] - depreciation_usd) == approx([year_usd] * 2)
    assert not any("under a year" in text for text in sizing.warnings)


def test_years_that_the_files_do_not_cover_are_named(two_years, tmp_path):
    with pytest.raises(InputError) as refusal:
        sweep(two_years, {"units.sun.max_mw": [1]}, tmp_path / "out", years=range(2022, 2026))
    assert [problem[:11] for problem in refusal.value.problems] == ["years: 2022", "years: 2025"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--choose", POWER], "KEY=LOW:HIGH"),
        (["--choose", f"{POWER}=0:1", "--choose", f"{POWER}=0:2"], "each key once"),
        (["--choose", f"{POWER}=5:5"], "LOW below HIGH"),
        (["--choose", f"{POWER}=0:nan"], "LOW below HIGH"),
        (["--choose", f"{POWER}=-1:5"], f"With {POWER} = -1"),
        (["--choose", "batteries.cell.max_m=0:5"], "Did you mean max_mw"),
        (["--choose", "name=0:5"], "With name = 0"),
        (["--choose", "simulation.days=1:5"], "is no size"),
        ([f"--choose=units.u{number}.max_mw=0:1" for number in range(7)], "1 to 6 keys"),
        (["--choose", f"{POWER}=0:5", "--range", "0:5"], "Leave out --plant and --range"),
        (["--choose", f"{POWER}=0:5", "--years", "2020:2022", "--budget", "5"], "take 6"),
        (["--choose", f"{POWER}=0:5", "--years", "2022:2020"], "FIRST:LAST"),
        (["--choose", f"{POWER}=0:5", "--years", "2020", "--days", "400"], "from 1 to 366"),
        (["--choose", f"{POWER}=0:5", "--vary", f"{POWER}=1,2"], "is being sized"),
        (["--choose", f"{POWER}=0:5", "--vary", "name=a", "--vary", "format=1"], "one key"),
        (["--choose", f"{POWER}=0:5", "--vary", f"{ENERGY}=0:99:1"], "up to 50 values"),
        (["--choose", f"{POWER}=0:5", "--vary", f"{ENERGY}=5,-1"], f"With {ENERGY} = -1"),
        (["--choose", f"{POWER}=0:5", "--vary", f"{ENERGY}=1,2,3", "--budget", "2"], "takes 3"),
        (["--choose", f"{POWER}=0:5", "--vary", "simulation.seed=1,2", "--seeds", "2"], "sets it"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(town, tmp_path, capsys, words, message):
    assert main(["size", str(town), "--out", str(tmp_path / "out"), *words]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def searched(cost, keys, draws, budget):
    space = ranges.Space(
        (0.0,) * keys, (1.0,) * keys, (False,) * keys, (0.0,) * keys, (10.0,) * keys
    )
    searcher, costs = search.Search(space, draws, budget, baseline=space.low), {}
    while trials := searcher.next_trials(costs):
        assert not costs.keys() & trials
        costs |= {(design, draw): cost(np.array(design), draw) for design, draw in trials}
    assert len(costs) <= budget
    return next(iter(searcher.in_full(costs)))


def test_the_search_finds_the_best_mean_of_years_that_disagree():
    random = np.random.default_rng(0)
    wanted, level = random.uniform(0.2, 0.8, (18, 3)), random.normal(0, 1e4, 18)
    tried = []

    def cost(x, year):
        tried.append(x)
        return level[year] + 100 * ((x - wanted[year]) ** 2).sum()

    assert searched(cost, 3, 18, 164) == approx(wanted.mean(axis=0), abs=0.02)
    # Hopeless designs are the slowest to simulate, and the last rounds spend nothing on them.
    assert np.linalg.norm(tried[100:128] - wanted.mean(axis=0), axis=1).max() < 0.25


def test_a_size_ties_where_the_model_cannot_tell_that_it_is_dearer():
    """The cost falls until 45, but a smooth curve through the runs rises from 40."""
    space = ranges.Space((0.0,), (100.0,), (False,), (0.0,), (0.0,))
    costs = {
        ((size,), year): 500 * year + max(45 - size, 10 * (size - 45))
        for size in (0.0, 20.0, 40.0, 70.0, 100.0)
        for year in range(3)
    }
    surface = Surface(search.Search(space, 3, 15), costs, dict.fromkeys(costs, 0), bumpy=False)
    least, most = surface.ties(0)
    assert 20 < least < 45 < most < 70


@pytest.mark.parametrize("seed", [0, 1])
def test_ties_from_samples_hold_the_best_sizes_and_not_the_whole_range(seed):
    """Each sample wants other sizes, and its cost is bumpy."""
    space = ranges.Space((0.0,) * 3, (1.0,) * 3, (False,) * 3, (0.0,) * 3, (3e3, 6e3, 1e4))
    random, wanted = np.random.default_rng(seed), np.array([0.2, 0.5, 0.7])
    searcher, costs = search.Search(space, 1, 2, 72, space.low), {}
    offsets = np.vstack([np.zeros(3), random.normal(0, 0.02, (4, 3))])
    while trials := searcher.next_trials(costs):
        for design, draw in trials:
            apart = design - wanted - offsets[draw]
            costs[design, draw] = 1e4 * (apart**2).sum() + random.normal(500 * draw, 10)
    surface = Surface(searcher, costs, dict.fromkeys(costs, 10), bumpy=True)
    least, most = np.array([surface.ties(key) for key in range(3)]).T
    assert ((least < wanted) & (wanted < most) & (most - least < 0.4)).all()


@pytest.mark.parametrize(("draws", "budget"), [(1, 2), (1, 7), (2, 4), (3, 11), (7, 40)])
def test_any_budget_is_kept_though_runs_fail(draws, budget):
    best = searched(lambda x, _: np.nan if x[0] > 0.9 else -x.sum(), 2, draws, budget)
    assert best[0] <= 0.9
