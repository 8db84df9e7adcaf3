"""Several sizes chosen together, for the least mean cost over the weather."""

import contextlib
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simulator.errors import InputError, RunError
from simulator.experiments import ties
from simulator.experiments.cases import YEAR, Case, Overrides, changed, label, validated
from simulator.experiments.choice import appraisal, foresight, search
from simulator.experiments.choice.ranges import Ranges, allowed_sizes, as_overrides
from simulator.experiments.choice.search import Costs, Design, Trial, with_size
from simulator.experiments.choice.surface import Surface
from simulator.experiments.experiment import Experiment, Out, Progress, log, open_experiment
from simulator.experiments.pool import Pool, is_count
from simulator.experiments.results import ExperimentResults
from simulator.results.files import write_bytes
from simulator.study.loading import Study

TRIALS = "trials.json"
MOST_RUNS = 1_000  # the time to fit the model grows with the cube of the runs


@dataclass(frozen=True, eq=False)
class Choice(ExperimentResults):
    """The best design, and what it gains against the baseline: every key at its low end.

    Costs and emissions are those of one run, as means over years and seeds. Each figure is defined
    in docs/reference/experiments.md.
    """

    best: dict[str, float]
    total_usd: float
    simulations: int
    ties: dict[str, tuple[float, float]]
    at_limit: list[str]
    noise_usd: float
    saving_usd: float
    capital_usd: float
    npv_usd: float | None
    payback_years: float | None
    co2_change_t: float
    abatement_usd_per_t: float | None
    break_even: dict[str, float | None]
    years: dict[int, float]
    warnings: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        """What `lsccs size --json` prints."""
        return json.loads(
            json.dumps({one.name: getattr(self, one.name) for one in fields(self)[2:]})
        )


def choose_sizes(
    base: Study,
    ranges: Ranges,
    draws: Sequence[Overrides],
    budget: int | None,
    out: Out,
    keep: str,
    pool: Pool,
    progress: Progress | None,
) -> Choice:
    budget = search.default_budget(len(ranges), len(draws)) if budget is None else budget
    if not (is_count(budget) and 2 * len(draws) <= budget <= MOST_RUNS):
        raise InputError(
            f"budget: give a whole number up to {MOST_RUNS:,}, not {budget!r}. The "
            f"baseline and one design take {2 * len(draws):,} simulations, which is the least."
        )
    problem = _Problem(base, ranges, draws)
    space = problem.space
    ends = problem.cases([(end, n) for end in (space.low, space.high) for n in range(len(draws))])
    warnings = [*(text for case in ends for text in case.warnings), *problem.free_keys()]
    for text in warnings:
        log.info("Note: %s", text)  # while it is still cheap to stop
    with open_experiment("size", base, ends, out, pool, progress, draws, keep) as experiment:
        experiment.record["choose"] = ranges
        # The baseline runs first, but with no flexibility its plans can be far the slowest.
        [middle] = space.designs(np.full((1, len(ranges)), 0.5))
        experiment.typical = problem.cases([(middle, len(draws) // 2)])
        searcher = search.Search(
            space, len(draws), int(budget), list(problem.prices), problem.start
        )
        costs = _search(experiment, problem, searcher, ends[0])
        summary = experiment.run([])
        best = next(iter(search.in_full(costs, len(draws))))
        numbers = [number for number, (design, _) in enumerate(costs) if design == best]
        experiment.keep_tables(numbers)

        found = problem.figures(summary, costs, best)
        gap_noise_usd = ties.gap_noise_usd(summary["gap_usd"].to_numpy()[None, numbers])
        surface = Surface(space, costs, len(draws), gap_noise_usd)
        slices = [surface.along(number) for number in range(len(ranges))]
        found["ties"] = {key: one["ties"] for key, one in zip(ranges, slices, strict=True)}
        found["noise_usd"] = surface.noise_usd
        found["warnings"] = (*warnings, *problem.cautions(found, summary))
        choice = Choice(experiment.folder, summary, **found)
        experiment.record |= {
            "result": choice.as_dict(),
            "slices": slices,
            "contours": list(surface.contours()),
        }
    return choice


def _search(
    experiment: Experiment, problem: "_Problem", searcher: search.Search, first: Case
) -> Costs:
    """Run the trials that the folder lists, then those that the search asks for.

    Round-off differs between machines, so a resumed search might not ask for the same again.
    """
    path, costs = experiment.folder / TRIALS, dict[Trial, float]()
    trials = searcher.next_trials(costs)
    with contextlib.suppress(OSError, ValueError, TypeError):
        trials = [(tuple(map(float, sizes)), n) for sizes, n in json.loads(path.read_bytes())]
    while trials:
        trials, cases = [*costs, *trials], problem.cases(trials)
        first.resolve(problem.base)  # refuses if these were given other data
        write_bytes(path, json.dumps(trials).encode())
        more = max(searcher.budget - len(trials), 0)
        summary = experiment.run(cases, more=more)
        costs = dict(zip(trials, summary["total_usd"], strict=True))
        complete, errors = search.in_full(costs, searcher.draws), summary["error"].dropna()
        if searcher.space.low not in complete or 0 < len(errors) == len(costs) - searcher.draws:
            raise RunError(
                f"{len(errors)} of {len(summary)} runs failed, which leaves nothing to compare "
                f"with the baseline, every key at its low end. The first said: {errors.iloc[0]}"
            )
        trials = searcher.next_trials(costs)
        if len(complete) > 1:
            best, usd = next(iter(complete.items()))
            experiment.tell_best(f"{label(problem.sizes(best))}, at {usd:,.0f} $", more)
        elif trials and len(costs) > searcher.draws:
            experiment.tell_best(f"near {label(problem.sizes(trials[0][0]))}", more)
    return costs


class _Problem:
    """Between the study's keys and dollars, and the search's designs."""

    def __init__(self, base: Study, ranges: Ranges, draws: Sequence[Overrides]) -> None:
        self.base, self.keys, self.draws = base, list(ranges), draws
        integer, least = allowed_sizes(base, ranges)
        low, high = (tuple(ends) for ends in zip(*ranges.values(), strict=True))
        self.days = float(np.mean([changed(base, draw).days for draw in draws]))
        lowest_usd = appraisal.annual_usd(self.study(low))
        self.prices: dict[int, tuple[str, float]] = {}
        capital_usd = []
        for number, key in enumerate(self.keys):
            most = with_size(low, number, high[number])
            annual_usd = appraisal.annual_usd(self.study(most)) - lowest_usd
            capital_usd.append(annual_usd * self.days / appraisal.YEAR_DAYS)
            if price := appraisal.price_of(base, key, self.sizes(low), self.sizes(most)):
                self.prices[number] = price
        self.space = search.Space(low, high, integer, least, tuple(capital_usd))

    def sizes(self, design: Design) -> dict[str, float]:
        return as_overrides(self.keys, design)

    def study(self, design: Design) -> Study:
        return self.base.with_overrides(self.sizes(design))

    def start(self) -> NDArray | None:
        draw = self.draws[len(self.draws) // 2]
        return foresight.start(
            lambda one: changed(self.base, self.sizes(one) | {**draw}), self.space
        )

    def cases(self, trials: Sequence[Trial]) -> list[Case]:
        return validated(self.base, ({**self.sizes(one), **self.draws[n]} for one, n in trials))

    def free_keys(self) -> Iterator[str]:
        for number, key in enumerate(self.keys):
            if not self.space.capital_usd[number]:
                advice = f" Set {self.prices[number][0]}." if number in self.prices else ""
                yield f"{key} costs nothing, so expect its upper limit as the answer.{advice}"

    def figures(self, summary: pd.DataFrame, costs: Costs, best: Design) -> dict[str, Any]:
        totals, low = summary.loc[:, "error":].iloc[:, 1:].fillna(0), self.space.low
        row = {trial: number for number, trial in enumerate(costs) if not math.isnan(costs[trial])}

        def paired(old: Design, new: Design) -> pd.DataFrame:
            """The change in the totals, in each draw that both have run in."""
            both = [n for n in range(len(self.draws)) if (old, n) in row and (new, n) in row]
            before, after = (totals.iloc[[row[one, n] for n in both]] for one in (old, new))
            return after.set_axis(both) - before.set_axis(both)

        break_even: dict[str, float | None] = dict.fromkeys(self.keys)
        for number, (_, yearly_share) in self.prices.items():
            none, first = search.first_of(self.space, best, number)
            if len(change := paired(none, first)):
                saved_usd = float((change["depreciation_usd"] - change["total_usd"]).mean())
                yearly_usd = saved_usd * appraisal.YEAR_DAYS / self.days
                break_even[self.keys[number]] = (
                    yearly_usd / (first[number] - none[number]) / yearly_share
                )
        change = paired(low, best)
        years = np.array([draw.get(YEAR) for draw in self.draws])
        limited = zip(self.keys, best, low, self.space.high, strict=True)
        return appraisal.appraise(self.study(low), self.study(best), change.mean(), self.days) | {
            "best": dict(zip(self.keys, best, strict=True)),
            "total_usd": search.in_full(costs, len(self.draws))[best],
            "simulations": len(costs),
            "at_limit": [key for key, size, *ends in limited if size in ends],
            "break_even": break_even,
            "years": (0 - change["total_usd"]).groupby(years).mean().to_dict(),
        }

    def cautions(self, found: dict[str, Any], summary: pd.DataFrame) -> Iterator[str]:
        for number, key in enumerate(self.keys):
            if found["best"][key] == self.space.high[number]:
                yield f"{key} is at the upper end of its range. Try a range that goes higher."
            if number in self.prices and found["break_even"][key] is None:
                yield f"{key} has no break-even, for want of two runs. Try a higher --budget."
        if tuple(found["best"].values()) == self.space.low:
            yield "No design that was tried pays, so the answer is every key at its low end."
        elif found["saving_usd"] <= ties.SIGMAS * found["noise_usd"]:
            yield "The saving is within the noise: the baseline ties with the best design."
        if failed := int(summary["error"].notna().sum()):
            yield f"{failed} run(s) failed, and their designs are left out."
