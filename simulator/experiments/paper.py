"""The paper's four scenarios and three sweeps, in both readings, beside its own figures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from simulator.experiments import published
from simulator.experiments.cases import validated
from simulator.experiments.experiment import Out, Progress, conduct
from simulator.experiments.pool import Pool
from simulator.experiments.published import QUANTITIES, READINGS, SCENARIOS, SWEEPS
from simulator.results.files import write_parquet
from simulator.study.loading import load_study

FLAT = 1e-3  # emissions within this share of the sweep's last count as level
SWEPT = ("total_usd", "co2_traded_t", "curtailed_mwh")

Overrides = dict[str, Any]
Lookup = Callable[[Overrides], pd.Series]


@dataclass(frozen=True, eq=False)
class Paper:
    """`scenarios` is the paper's Table 2 beside ours, and `findings` its conclusions."""

    folder: Path
    summary: pd.DataFrame = field(repr=False)
    scenarios: pd.DataFrame = field(repr=False)
    sweeps: pd.DataFrame = field(repr=False)
    findings: pd.DataFrame = field(repr=False)
    note: str = field(repr=False)


def paper(
    out: Out = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Paper:
    """Run the case study of Hu et al. (2022) on our reconstruction of its inputs.

    The arguments are those of `sweep`.
    """
    pool, base = Pool(workers, scheduler), load_study("paper")
    wanted = [_overrides(reading, scenario) for reading in READINGS for scenario in SCENARIOS]
    wanted += [overrides for *_, overrides in _sweep_points()]
    distinct = [one for number, one in enumerate(wanted) if one not in wanted[:number]]
    cases = validated(base, distinct)
    with conduct("paper", base, cases, out, pool, progress) as experiment:
        summary = experiment.run(cases)

        def totals(overrides: Overrides) -> pd.Series:
            return summary.iloc[distinct.index(overrides)]

        scenarios, sweeps = _scenario_table(totals), _sweep_table(totals)
        for name, frame in (("scenarios", scenarios), ("sweeps", sweeps)):
            table = pa.Table.from_pandas(frame, preserve_index=False)
            write_parquet(experiment.folder / f"{name}.parquet", table)
        ours = {reading: _findings(reading, scenarios, sweeps) for reading in READINGS}
        findings = [
            {"what": what, "published": theirs} | {name: ours[name][number] for name in ours}
            for number, (what, theirs) in enumerate(published.FINDINGS.items())
        ]
        experiment.record |= {"note": published.NOTE, "findings": findings}
    return Paper(
        experiment.folder, summary, scenarios, sweeps, pd.DataFrame(findings), published.NOTE
    )


def _overrides(reading: str, scenario: str) -> Overrides:
    # Without capture the readings are the same study, which then runs once.
    differs = SCENARIOS[scenario][published.CAPTURE]
    return SCENARIOS[scenario] | READINGS[reading if differs else "as printed"]


def _sweep_points() -> Iterator[tuple[str, str, float, Overrides]]:
    for reading in READINGS:
        for sweep, (scenario, key, values) in SWEEPS.items():
            for value in values:
                yield reading, sweep, float(value), _overrides(reading, scenario) | {key: value}


def _scenario_table(totals: Lookup) -> pd.DataFrame:
    rows = [
        (reading, scenario, quantity, totals(_overrides(reading, scenario))[quantity], theirs)
        for reading in READINGS
        for scenario, figures in published.TABLE_2.items()
        for quantity, theirs in zip(QUANTITIES, figures, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["reading", "scenario", "quantity", "ours", "published"])
    return table.assign(difference_pct=100 * (table["ours"] / table["published"] - 1))


def _sweep_table(totals: Lookup) -> pd.DataFrame:
    rows = [(*point, *totals(overrides)[list(SWEPT)]) for *point, overrides in _sweep_points()]
    return pd.DataFrame(rows, columns=["reading", "sweep", "value", *SWEPT])


def _findings(reading: str, scenarios: pd.DataFrame, sweeps: pd.DataFrame) -> list[float | None]:
    """In the order of `published.FINDINGS`; None where there is no answer."""
    ours = scenarios[scenarios["reading"] == reading].set_index(["scenario", "quantity"])["ours"]
    swept = sweeps[sweeps["reading"] == reading].set_index("value")
    if ours.isna().any() or swept.isna().any(axis=None):
        return [None] * len(published.FINDINGS)
    tank, price = (swept[swept["sweep"] == name] for name in ("tank_m3", "carbon_price_usd_per_t"))
    change_pct = 100 * (ours["S4"] / ours["S3"] - 1)
    return [
        float(tank["total_usd"].idxmin()),
        _flat_from(tank["co2_traded_t"]),
        float(price["total_usd"].idxmax()),
        _flat_from(price["co2_traded_t"]),
        round(float(change_pct["co2_traded_t"]), 2),
        round(float(change_pct["total_usd"]), 2),
    ]


def _flat_from(emitted_t: pd.Series) -> float | None:
    """The value from which emissions stay level; None if they still move at the sweep's end."""
    level = (emitted_t - emitted_t.iloc[-1]).abs() <= FLAT * abs(emitted_t.iloc[-1])
    stays = level[::-1].cummin()
    return float(stays[stays].index.min()) if stays.sum() > 1 else None
