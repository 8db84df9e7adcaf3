"""The cost round the best design: through the runs near it, and by the model between them."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit
from threadpoolctl import threadpool_limits

from simulator.experiments.choice import search
from simulator.experiments.choice.search import Costs, Space, with_size
from simulator.experiments.ties import SIGMAS, scatter_usd

SLICE_POINTS, CONTOUR_POINTS, SAMPLES = 201, 21, 400
ROUND_OFF_USD = 1e-3
ENOUGH_RUNS = 5  # from end to end of a key's range, for a slice that needs no model
CONTOUR_REACH = 0.25  # of a key's range, either side of the best


class Surface:
    def __init__(self, space: Space, costs: Costs, draws: int, gap_noise_usd: float) -> None:
        self._space, self._ran = space, search.in_full(costs, draws)
        self._best, self._model = next(iter(self._ran)), search.fit(space, costs, draws)
        noise_usd = self._model.noise_usd / math.sqrt(draws)
        runs = [self._runs_along(key) for key in range(len(self._best))]
        self._probed = draws == 1 and all(
            len(sizes) >= ENOUGH_RUNS and (sizes[0], sizes[-1]) == (low, high)
            for (sizes, _), low, high in zip(runs, space.low, space.high, strict=True)
        )
        if self._probed:  # the model would take kinks for noise
            noise_usd = max(scatter_usd(*along) for along in runs)
        self.noise_usd = float(max(gap_noise_usd, noise_usd))

    def along(self, key: int) -> dict[str, Any]:
        """The cost above the best along one key, the runs on it, and the sizes that tie."""
        space, best, (ran, ran_usd) = self._space, self._best, self._runs_along(key)
        shares = np.linspace(0, 1, SLICE_POINTS)[:, None].repeat(len(best), axis=1)
        sizes = sorted({*ran.tolist(), *(design[key] for design in space.designs(shares))})
        x, at = space.scaled([with_size(best, key, size) for size in sizes]), sizes.index(best[key])
        by_draw = self._model.by_draw_usd(x)
        above_usd = np.zeros(len(sizes)) if self._probed else self._above_usd(x)
        above_usd += np.interp(sizes, ran, ran_usd - above_usd[np.searchsorted(sizes, ran)])
        least_margin_usd = SIGMAS * self.noise_usd + ROUND_OFF_USD
        margin_usd = np.full(len(sizes), least_margin_usd)
        if not self._probed:  # between the runs, the model is unsure of its own curve
            with threadpool_limits(1):  # the number of threads changes the round-off
                samples_usd = self._model.samples_usd(x, SAMPLES, np.random.default_rng(0))
            margin_usd = np.maximum(
                margin_usd, 2 * (samples_usd - samples_usd[:, [at]]).std(axis=0)
            )
        if (draws := len(by_draw)) > 1:
            error_usd = (by_draw - by_draw[:, [at]]).std(axis=0, ddof=1) / math.sqrt(draws)
            margin_usd = np.maximum(margin_usd, stdtrit(draws - 1, 0.975) * error_usd)
        # A model may ripple where the cost is flat, so the runs have the last word.
        level = ran[ran_usd <= least_margin_usd]
        beyond = np.clip(sizes, min(level), max(level)) != sizes
        dearer = np.flatnonzero((above_usd > margin_usd) & beyond)
        first = max(dearer[dearer < at], default=-1) + 1
        last = min(dearer[dearer > at], default=len(sizes)) - 1
        return {
            "sizes": sizes,
            "above_usd": above_usd.round(2).tolist(),
            "runs": [ran.tolist(), ran_usd.tolist()],
            "ties": (sizes[first], sizes[last]),
        }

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

    def _runs_along(self, key: int) -> NDArray:
        """The sizes run in full with the other keys at their best, and their cost above it."""
        best = self._best
        on_line = [one for one in self._ran if with_size(one, key, best[key]) == best]
        return np.array(sorted((one[key], self._ran[one] - self._ran[best]) for one in on_line)).T

    def _above_usd(self, x: NDArray) -> NDArray:
        return self._model.mean_usd(x) - self._model.mean_usd(self._space.scaled([self._best]))
