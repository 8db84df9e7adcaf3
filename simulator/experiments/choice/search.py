"""Which designs to run next. The choice depends on costs alone, never on the number of workers."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import cdist
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from simulator.experiments.choice.surrogate import Surrogate

Design = tuple[float, ...]  # a size for each key
Trial = tuple[Design, int]  # a design, and the draw of the weather that it is run in
Costs = Mapping[Trial, float]  # NaN where the run failed

# Commitment makes the surface bumpier than any model expects. So a round's designs keep their
# distance, in the unit cube, from all that have run, and that distance shrinks as the runs go by.
SPACINGS, LAST_SHARE = np.array([0.015, 0.04, 0.12, 0.3]), 0.1
CANDIDATES = 400
FINALISTS, RIVAL_SPACING = 2, 0.02
FIRST_SHARE = 0.05  # of a key's range, which counts as "the first of it"
FIRST_DRAWS = 6
PROBES = (-0.015, 0.015, -0.1, 0.1, -1, 1)  # from the best, as shares of each key's range


@dataclass(frozen=True)
class Space:
    """The sizes that may be tried: each key's ends, and the round numbers between them."""

    low: Design
    high: Design
    integer: tuple[bool, ...]
    least: Design  # other than the low end
    capital_usd: tuple[float, ...]  # the depreciation that each range adds to a run

    def scaled(self, designs: ArrayLike) -> NDArray:
        return np.subtract(designs, self.low) / np.subtract(self.high, self.low)

    def designs(self, x: NDArray) -> list[Design]:
        """The nearest to each point of the unit cube."""
        columns = []
        for key, share in enumerate(x.T):
            low, high = self.low[key], self.high[key]
            digits = -math.floor(math.log10((high - low) / 500))
            digits = min(digits, 0) if self.integer[key] else digits
            sizes = np.round(low + share * (high - low), digits)
            ends = [(share <= 0) | (sizes <= low), share >= 1]
            sizes = np.select(ends, [low, high], sizes.clip(self.least[key], high))
            columns.append((sizes + 0.0).tolist())
        return list(zip(*columns, strict=True))


def default_budget(keys: int, draws: int) -> int:
    return 12 + 16 * keys + 8 * (draws - 1)


def fit(space: Space, costs: Costs, draws: int) -> Surrogate:
    """A failed run counts as the dearest of its draw, so that the search turns away from it."""
    designs, draw = (np.array(part) for part in zip(*costs, strict=True))
    usd = np.array(list(costs.values()))
    dearest_usd = np.nanmax(np.where(draw[:, None] == draw, usd, np.nan), axis=1)
    with threadpool_limits(1):  # more threads are slower here, and change the round-off
        return Surrogate(
            space.scaled(designs),
            draw,
            np.where(np.isnan(usd), dearest_usd, usd),
            draws,
            np.array(space.capital_usd),
        )


def in_full(costs: Costs, draws: int) -> dict[Design, float]:
    """The mean cost of each design that has run in every draw, cheapest first."""
    means = {
        design: math.fsum(costs.get((design, draw), math.nan) for draw in range(draws)) / draws
        for design in dict.fromkeys(design for design, _ in costs)
    }
    return dict(sorted(((d, usd) for d, usd in means.items() if usd == usd), key=lambda x: x[1]))


def first_of(space: Space, best: Design, key: int) -> tuple[Design, Design]:
    """The best design with none of one key, and with the first of it."""
    at = space.scaled(best)
    at[key] = min(at[key] or 1, FIRST_SHARE)
    first = space.designs(at[None])[0][key]
    if first == space.low[key]:
        first = min(first + 1, space.high[key]) if space.integer[key] else best[key]
    return with_size(best, key, space.low[key]), with_size(best, key, first)


def with_size(design: Design, key: int, size: float) -> Design:
    return (*design[:key], size, *design[key + 1 :])


@dataclass(frozen=True)
class Search:
    """The baseline, rounds that screen designs, finalists or else probes, then break-evens."""

    space: Space
    draws: int
    budget: int
    priced: Sequence[int]  # the keys that have a break-even
    start: Callable[[], NDArray | None] = lambda: None  # a likely point of the unit cube

    def next_trials(self, costs: Costs) -> list[Trial]:
        """A batch to run, given all that have run. It is empty when the search is over."""
        draws, left = self.draws, self.budget - len(costs)
        if not costs:
            return [(self.space.low, draw) for draw in range(draws)]
        for_firsts = 2 * len(self.priced) * min(draws, FIRST_DRAWS)
        if for_firsts > min(self.budget / 3, self.budget - 2 * draws):
            for_firsts = 0
        if draws > 1:
            closing = self._finalist
            for_closing = draws * min(FINALISTS, max(self.budget // (4 * draws), 1))
        else:
            closing = self._probes
            for_closing = min(len(PROBES) * len(self.space.low), self.budget // 3)
        return (
            self._screening(costs, left - for_firsts - for_closing)
            or closing(costs, left - for_firsts)
            or self._firsts(costs, left)
        )

    def _screening(self, costs: Costs, room: int) -> list[Trial]:
        """New designs, in the draw that has had the fewest."""
        if room <= 0:
            return []
        tried, keys = {design for design, _ in costs}, len(self.space.low)
        if len(tried) == 1:
            points = [np.full(keys, 0.5), np.ones(keys)]
            points += list(qmc.LatinHypercube(keys, seed=0).random(2 * keys + 3))
            if (start := self.start()) is not None:
                # Just below the best size there is often a cliff, which rounding may go over.
                points = [start, start + 1e-3 * (start > 1e-6), *points]
            designs = [one for one in self.space.designs(np.array(points)) if one not in tried]
        else:
            spacings = SPACINGS * LAST_SHARE ** (len(costs) / (len(costs) + room))
            if self.draws == 1:  # no mean smooths the bumps, and a deeper hollow may lie far off
                spacings[-1] = SPACINGS[-1]
            designs = self._promising(costs, tried, spacings.tolist())
        runs = Counter(draw for _, draw in costs)
        draw = min(self._draw_order(costs), key=runs.__getitem__)
        return [(design, draw) for design in dict.fromkeys(designs)][:room]

    def _finalist(self, costs: Costs, room: int) -> list[Trial]:
        """The most promising design, in all the draws that it lacks."""
        if room < self.draws:
            return []
        complete = set(in_full(costs, self.draws))
        failed = {design for (design, _), usd in costs.items() if math.isnan(usd)}
        designs = self._promising(costs, failed | complete, [RIVAL_SPACING * (len(complete) > 1)])
        return [one for one in itertools.product(designs, range(self.draws)) if one not in costs]

    def _probes(self, costs: Costs, room: int) -> list[Trial]:
        """Either side of the best along each key, where the model would round off a kink."""
        best = next(iter(in_full(costs, 1)))
        steps = np.kron(np.array(PROBES)[:, None], np.eye(len(best)))
        designs = dict.fromkeys(self.space.designs(self.space.scaled(best) + steps))
        return [(design, 0) for design in designs if (design, 0) not in costs][: max(room, 0)]

    def _firsts(self, costs: Costs, room: int) -> list[Trial]:
        """The runs that the break-evens need, if there is room for them all."""
        best = next(iter(in_full(costs, self.draws)))
        designs = {one: 0 for key in self.priced for one in first_of(self.space, best, key)}
        trials = itertools.product(designs, self._draw_order(costs)[:FIRST_DRAWS])
        fresh = [trial for trial in trials if trial not in costs]
        return fresh if len(fresh) <= room else []

    def _draw_order(self, costs: Costs) -> list[int]:
        """From the baseline's middling draw on, so that any first few span its cheap and dear."""
        ranked = sorted(range(self.draws), key=lambda draw: costs[self.space.low, draw])
        shares = qmc.Halton(1, scramble=False).random(2 * self.draws + 1)[1:, 0]
        return list(dict.fromkeys([*(ranked[int(s * self.draws)] for s in shares), *ranked]))

    def _promising(self, costs: Costs, barred: set[Design], spacings: list[float]) -> list[Design]:
        """The cheapest design on each of several surfaces that the runs so far would allow."""
        space, random = self.space, np.random.default_rng(len(costs))
        model = fit(space, costs, self.draws)
        with threadpool_limits(1):
            points = space.scaled([design for design, _ in costs])
            for _ in range(4):
                points = _around(points[model.mean_usd(points).argmin()], random)
            if not (fresh := [d for d in dict.fromkeys(space.designs(points)) if d not in barred]):
                return []
            points = space.scaled(fresh)
            samples = model.samples_usd(points, len(spacings) - 1, random)
            surfaces = [model.mean_usd(points), *samples]
        apart = cdist(points, space.scaled([*barred, space.low])).min(axis=1)
        chosen = []
        for usd, spacing in zip(surfaces, spacings, strict=True):
            index = np.where(apart >= min(spacing, apart.max()), usd, np.inf).argmin()
            apart = np.minimum(apart, np.linalg.norm(points - points[index], axis=1))
            chosen.append(fresh[index])
        return chosen


def _around(centre: NDArray, random: np.random.Generator) -> NDArray:
    """The centre, and points at every scale about it that differ in some of the keys."""
    shape = CANDIDATES, len(centre)
    steps = random.normal(size=shape) * 10 ** random.uniform(-2.5, 0, (CANDIDATES, 1))
    steps *= random.random(shape) < 0.7
    steps[0] = 0
    return (centre + steps).clip(0, 1)
