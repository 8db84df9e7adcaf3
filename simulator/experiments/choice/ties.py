"""Which sizes cannot be told from the best, and the cost round it.

docs/reference/experiments.md explains the method.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls
from scipy.special import stdtrit
from threadpoolctl import threadpool_limits

from simulator.experiments.choice.ranges import Design, with_size
from simulator.experiments.choice.search import Costs, Search, around

SIGMAS = 2 * math.sqrt(2)  # two standard deviations of the difference between two runs
ROUND_OFF_USD = 1e-3
SLICE_POINTS, CONTOUR_POINTS, SAMPLES = 201, 21, 400
CONTOUR_REACH = 0.25  # of a key's range, either side of the best
FINEST = 0.015  # of a key's range: runs nearer than this show bumps, and not a trend
ON_THE_WAY = [0, *0.7 ** np.arange(9, -1, -1)]  # shares of the way from the best to a design
CHANCE = 0.025  # of being no dearer than the best, from which a size ties


def gap_noise_usd(gap_usd: NDArray) -> float:
    """The most that the MIP gap lets a design's mean cost deviate, from `gap_usd[design, draw]`.

    A plan's loss lies between nothing and its gap, so its standard deviation is at most half that.
    """
    of_mean = np.sqrt((gap_usd**2).sum(axis=1)) / gap_usd.shape[1] / 2
    return float(np.sqrt((of_mean**2).mean()))


def scatter_usd(sizes: NDArray, cost_usd: NDArray) -> float:
    """The standard deviation of the costs about the nearest convex curve.

    With commitment fixed, the cost is convex in a size. A smooth fit would take kinks for noise.
    """
    if len(sizes) < 3:
        return 0.0
    x = (sizes - sizes[0]) / np.ptp(sizes)
    line = np.linalg.qr(np.column_stack([np.ones_like(x), x]))[0]
    off_line = np.eye(len(x)) - line @ line.T
    hinges = np.maximum(x[:, None] - x[1:-1], 0)
    bends, residual = nnls(
        off_line @ hinges, off_line @ (cost_usd - cost_usd.min()), maxiter=100 * len(x)
    )
    freedom = len(x) - 2 - int(np.count_nonzero(bends))
    return float(residual) / math.sqrt(max(freedom, 1))


def margins_usd(cost_usd: NDArray, noise_usd: float) -> NDArray:
    """How much dearer than the best each size of `cost_usd[size, draw]` may be, and still tie."""
    margins, draws = np.full(len(cost_usd), SIGMAS * noise_usd), cost_usd.shape[1]
    if draws == 1:
        return margins
    # Sizes share their draws, so weather that moves all of them alike drops out.
    best = int(cost_usd.mean(axis=1).argmin())
    paired = cost_usd - cost_usd[best]
    error = paired.std(axis=1, ddof=1) / math.sqrt(draws)
    margins = np.maximum(margins, stdtrit(draws - 1, 0.975) * error)
    # Past a size that is clearly dearer, one dearer still does not tie just for varying more.
    ceilings = np.where(paired.mean(axis=1) > margins, margins, np.inf)
    for outwards in (slice(best, None), slice(best, None, -1)):
        margins[outwards] = np.minimum(margins[outwards], np.minimum.accumulate(ceilings[outwards]))
    return margins


def floor_usd(sizes: NDArray, ran: NDArray, ran_usd: NDArray, slack_usd: NDArray) -> NDArray:
    """The least that these sizes can cost, if the cost is convex and each run is within its slack.

    Beyond either of two runs, it cannot fall below the line through them.
    """
    near, far = np.nonzero(~np.eye(len(ran), dtype=bool))
    beyond = (sizes[:, None] - ran[near]) / (ran[near] - ran[far])
    low_usd, high_usd = (ran_usd - slack_usd)[near], (ran_usd + slack_usd)[far]
    lines_usd = np.where(beyond >= 0, low_usd + beyond * (low_usd - high_usd), -np.inf)
    return lines_usd.max(axis=1, initial=-np.inf)


class Surface:
    """It is `bumpy` if there are units to commit."""

    def __init__(self, search: Search, costs: Costs, gaps_usd: Costs, bumpy: bool) -> None:
        self._space, self._ran, self._model = search.space, search.in_full(costs), search.fit(costs)
        self._costs, self._draws, self._best = costs, range(search.draws), next(iter(self._ran))
        self._sampled = any(draw < 0 for _, draw in costs)
        lines = [self.line(key) for key in range(len(self._best))]
        on_lines = {one for line in lines for one in line}
        self.noise_usd = max(
            gap_noise_usd(self._table(sorted(on_lines), gaps_usd)),
            *(scatter_usd(*self._runs(line, key)) for key, line in enumerate(lines)),
        )
        self.margin_usd = SIGMAS * self.noise_usd + ROUND_OFF_USD
        self._bumpy = bumpy or self.noise_usd > ROUND_OFF_USD

    def line(self, key: int) -> list[Design]:
        """The designs that have run in full with the other keys at their best."""
        best = self._best
        return sorted(one for one in self._ran if with_size(one, key, best[key]) == best)

    def margins_usd(self, key: int) -> NDArray:
        return margins_usd(self._table(self.line(key), self._costs), self.noise_usd)

    def along(self, key: int) -> dict[str, Any]:
        """The cost above the best along one key, the runs on it, and the sizes that tie."""
        space, best, (ran, ran_usd) = self._space, self._best, self._runs(self.line(key), key)
        shares = np.linspace(0, 1, SLICE_POINTS)[:, None].repeat(len(best), axis=1)
        sizes = np.unique([*ran, *(design[key] for design in space.designs(shares))])
        above_usd = self._above_usd(space.scaled([with_size(best, key, size) for size in sizes]))
        above_usd += np.interp(sizes, ran, ran_usd - above_usd[np.searchsorted(sizes, ran)])
        return {
            "sizes": sizes.tolist(),
            "above_usd": above_usd.round(2).tolist(),
            "runs": [ran.tolist(), ran_usd.tolist()],
            "ties": self.ties(key),
        }

    def ties(self, key: int) -> tuple[float, float]:
        """As far as neither the model nor convexity rules a size out, and any run that ties."""
        space, best, (ran, ran_usd) = self._space, self._best, self._runs(self.line(key), key)
        shares = np.linspace(0, 1, 10 * space.steps + 1)[:, None].repeat(len(best), axis=1)
        sizes = np.unique([*ran, *(design[key] for design in space.designs(shares))])
        margins_usd, half_usd = self.margins_usd(key) + ROUND_OFF_USD, SIGMAS * self.noise_usd / 2
        fits = floor_usd(sizes, ran, ran_usd, margins_usd - half_usd) <= half_usd
        finest = FINEST * (space.high[key] - space.low[key])
        least, most = self._plausible[:, key] + [-finest, finest]  # the model rounds off a kink
        reach = finest * self._bumpy
        held = [
            *sizes[fits & (least <= sizes) & (sizes <= most)],
            *ran[ran_usd <= margins_usd],
            *(
                one[key]
                for one, usd in self._ran.items()
                if usd - self._ran[best] <= self.margin_usd
            ),
        ]
        first = sizes.searchsorted(min(*held, best[key] - reach), "right") - 1
        last = sizes.searchsorted(max(*held, best[key] + reach))
        return float(sizes[max(first, 0)]), float(sizes[min(last, len(sizes) - 1)])

    @functools.cached_property
    def _plausible(self) -> NDArray:
        """The least and the greatest of each size, among the designs that might be the best."""
        space, random = self._space, np.random.default_rng(0)
        x = np.vstack([around(space.scaled(self._best), random) for _ in range(2)])

        def might_tie(points: NDArray) -> NDArray:
            samples_usd = self._model.samples_usd(points, SAMPLES, random)
            ties = samples_usd <= samples_usd[:, :1] + self.margin_usd
            ties = np.logical_and.accumulate(ties, axis=1) if self._sampled else ties
            return points[ties.mean(axis=0) >= CHANCE]

        # Samples are tried only near the best, and far off the model rules nothing out. But a
        # long span's cost is nearly convex, so a design ties only if those on the way do so too.
        rays = (x[0] + np.outer(ON_THE_WAY, end - x[0]) for end in x)
        with threadpool_limits(1):  # the number of threads changes the round-off
            likely = np.vstack([*map(might_tie, rays if self._sampled else [x])])
        return np.array(space.designs([likely.min(axis=0), likely.max(axis=0)]))

    def contours(self) -> Iterator[dict[str, Any]]:
        """The cost above the best over each pair of keys, as `above_usd[up][across]`."""
        space, centre = self._space, self._space.scaled(self._best)
        least, most = (centre - CONTOUR_REACH).clip(0, 1), (centre + CONTOUR_REACH).clip(0, 1)
        shares = np.linspace(least, most, CONTOUR_POINTS)
        sizes = space.low + shares * np.subtract(space.high, space.low)
        for pair in map(list, itertools.combinations(range(len(centre)), 2)):
            x = np.tile(centre, (CONTOUR_POINTS**2, 1))
            x[:, pair] = np.stack(np.meshgrid(*shares.T[pair]), axis=-1).reshape(-1, 2)
            above_usd = self._above_usd(x).reshape(CONTOUR_POINTS, -1).round(2)
            yield {"keys": pair, "sizes": sizes.T[pair].tolist(), "above_usd": above_usd.tolist()}

    def _table(self, designs: list[Design], figures: Costs) -> NDArray:
        return np.array([[figures[design, draw] for draw in self._draws] for design in designs])

    def _runs(self, line: list[Design], key: int) -> NDArray:
        """Their sizes, and their cost above the best."""
        return np.array([(one[key], self._ran[one] - self._ran[self._best]) for one in line]).T

    def _above_usd(self, x: NDArray) -> NDArray:
        return self._model.mean_usd(x) - self._model.mean_usd(self._space.scaled([self._best]))
