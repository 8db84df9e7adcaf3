"""Which tank sizes to try. The choice depends on costs alone, never on the number of workers."""

import itertools
import math
from collections.abc import Iterator, Mapping

GRID_STEPS = 8
ROUNDS = 3
PER_ROUND = 4


def first_sizes(low_m3: float, high_m3: float) -> list[float]:
    """An even grid, with both ends."""
    span_m3 = high_m3 - low_m3
    inner = (_rounded(low_m3 + span_m3 * n / GRID_STEPS, span_m3) for n in range(1, GRID_STEPS))
    return [low_m3, *inner, high_m3]


def next_sizes(cost_usd: Mapping[float, float]) -> list[float]:
    """A round of new sizes, given the cost of those tried."""
    span_m3 = max(cost_usd) - min(cost_usd)
    sizes = (_rounded(size, span_m3) for size in _candidates(cost_usd))
    fresh = dict.fromkeys(size for size in sizes if size not in cost_usd)
    return sorted(itertools.islice(fresh, PER_ROUND))


def _candidates(cost_usd: Mapping[float, float]) -> Iterator[float]:
    """The most promising first."""
    sizes = sorted(cost_usd)
    costs = [cost_usd[size] for size in sizes]
    least = min(costs)
    best = costs.index(least)
    gaps = range(len(sizes) - 1)  # gap n lies between sizes n and n + 1
    widths = [sizes[n + 1] - sizes[n] for n in gaps]
    slopes = [(costs[n + 1] - costs[n]) / widths[n] for n in gaps]
    beside = [n for n in (best - 1, best) if n in gaps]
    yield from (sizes[n] + widths[n] / 2 for n in beside)

    # An LP's cost is least at a kink, which lies where the neighbouring gaps' lines cross.
    kinks = []
    for n in gaps[1:-1]:
        if slopes[n - 1] < slopes[n] < slopes[n + 1]:
            run_m3 = widths[n] * (slopes[n + 1] - slopes[n]) / (slopes[n + 1] - slopes[n - 1])
            kinks.append((costs[n] + slopes[n - 1] * run_m3, sizes[n] + run_m3))
    floor, kink = min(kinks, default=(least, 0))
    if floor < least:
        yield kink

    # Noise may have picked the best, so wide gaps with a cheap end get a look too.
    def remoteness(n: int) -> float:
        return (min(costs[n : n + 2]) - least) / widths[n] ** 2

    others = sorted((n for n in gaps if n not in beside), key=remoteness)
    yield from (sizes[n] + widths[n] / 2 for n in others)


def _rounded(size_m3: float, span_m3: float) -> float:
    """To a power of ten that is at most a two-thousandth of the range."""
    return float(round(size_m3, -math.floor(math.log10(span_m3 / 2000))))
