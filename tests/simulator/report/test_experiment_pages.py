"""The reports of sweeps, sizings and the paper."""

import plotly.graph_objects as go
import pytest

import simulator
from tests.support import write_study


def test_a_real_sweep_of_two_keys_is_a_heat_map(tmp_path, pair, report):
    vary = {"units.A.cost.b": [30, 20], "units.B.cost.b": [40, 50, 60]}
    study = write_study(tmp_path / "pair.toml", pair)
    page = report(simulator.sweep(study, vary, tmp_path / "sweep", workers=1).folder)
    chart = page.charts["Total cost"]
    assert chart["layout"]["xaxis"]["ticktext"] == ["20", "30"]
    expected = [[24 * (80 * a + 20 * b) for a in (20, 30)] for b in (40, 50, 60)]
    assert chart["data"][0]["z"] == [pytest.approx(row) for row in expected]
    assert "6 cases, each 1 day from 1 Jan 2025" in page.text


def test_a_real_sizing_is_drawn(tmp_path, pair, capture, report):
    # With a flat load a tank earns nothing, and costs 2 × 365 $/m³ over one year: 2 $/m³ a day.
    pair["capture"] = {"A": capture | {"tank_usd_per_m3": 365, "tank_life_years": 1}}
    pair["finance"] = {"discount_rate": 0}
    study = write_study(tmp_path / "pair.toml", pair)
    page = report(simulator.size(study, tmp_path / "size", range_m3=(0, 800), workers=1).folder)
    curve = page.traces("Total cost")["Total cost"]
    assert curve["y"] == pytest.approx([24 * (1600 + 29 * 50) + 2 * m3 for m3 in curve["x"]])
    assert "Best size 0 m³" in page.text


def test_one_key_gives_lines_with_a_gap_where_a_case_failed(experiment, report):
    cases = [
        {"x_mw": 3, "total_usd": 30, "gas_usd": 30},
        {"x_mw": 2, "status": "failed", "error": "No <solution>."},
        {"x_mw": 1, "total_usd": 50, "gas_usd": 50},
    ]
    page = report(experiment("sweep", ["x_mw"], cases, status="failed"))
    line = page.traces("Total cost")["Total cost"]
    assert (line["x"], line["y"]) == ([1, 2, 3], [50, None, 30])
    assert page.traces("What moves the cost")["Gas bought"]["y"] == [0, None, -20]
    assert page.charts["Total cost"]["layout"]["xaxis"]["title"]["text"] == "x_mw, MW"
    assert "Least total cost $30 x_mw = 3" in page.text
    assert "1 of 3 cases failed." in page.text
    assert ["2", "No <solution>."] in page.rows


@pytest.mark.parametrize(
    ("values", "labels"),
    [([True, False], ["true", "false"]), (["b", None], ["b", "–"]), ([5, None], ["5", "–"])],
)
def test_values_that_are_not_numbers_get_columns(experiment, report, values, labels):
    cases = [{"k": value, "total_usd": usd} for value, usd in zip(values, (7, 9), strict=True)]
    chart = report(experiment("sweep", ["k"], cases)).charts["Total cost"]
    assert chart["layout"]["xaxis"]["ticktext"] == labels
    assert (chart["data"][0]["type"], chart["data"][0]["y"]) == ("bar", [7, 9])


def test_a_third_key_is_averaged_over(experiment, report):
    cases = [
        {"a": a, "b": b, "seed": seed, "total_usd": a + b + seed}
        for a in (1, 2)
        for b in (10, 20)
        for seed in (100, 300)
    ]
    page = report(experiment("sweep", ["a", "b", "seed"], cases))
    assert page.figures[0]["data"][0]["z"] == [[211, 212], [221, 222]]
    assert page.figures[1]["data"][0]["y"] == [116.5, 316.5]
    assert "The mean over seed." in page.text


@pytest.mark.parametrize("kind", ["sweep", "size", "paper"])
@pytest.mark.parametrize("done", [0, 1])
def test_an_unfinished_experiment_says_so(experiment, report, kind, done):
    cases = [{"k": 1, "total_usd": 5}, {"k": 2, "status": "pending"}] * done
    page = report(experiment(kind, ["k"], cases, status="interrupted"))
    assert f"This experiment was interrupted. It has {done} complete case" in page.text


def test_a_sizing_shows_its_tie_range_and_its_saving(sizing, report):
    page = report(sizing)
    assert "Best size 300 m³ 250 to 420 m³ ties with it" in page.text
    assert "Saving $100 10.0% of the cost with no tank" in page.text
    assert "Mind the range." in page.text
    shaded = page.charts["Total cost"]["layout"]["shapes"][0]
    assert (shaded["x0"], shaded["x1"]) == (250, 420)
    assert page.traces("CO₂ emitted")["Best size"]["y"] == [40]


def test_the_paper_is_set_beside_ours(paper, report):
    page = report(paper)
    assert "A reconstruction." in page.text
    assert ["Total cost, $", "100", "90 −10.0%", "105 +5.0%"] in page.rows
    assert ["Best tank, m³", "14,000", "–", "9,000"] in page.rows
    assert page.traces("Total cost by tank size")["Ours, inferred"]["y"] == [106, 107]
    for figure in page.figures:
        go.Figure(figure["data"], figure["layout"])  # raises on a misspelt property
