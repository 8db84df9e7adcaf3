"""Cover cuts: where the units that are fully on cannot meet the load, one more must be.

In every step, what the running units can deliver, plus what is shed, is at least the net load:

    Σ capacity × on + shed ≥ need.

The need comes from the balance rows themselves, with every other variable at its most helpful
bound, so no supplier can be left out of it. The relaxation meets it with a fraction of a unit.
Mixed-integer rounding (Nemhauser and Wolsey, 1990) of that row cuts such points off, and keeps
every point at which each unit is on or off.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dispatch.solver.lp import Lp
from dispatch.solver.matrix import Rows
from dispatch.solver.template import LinearMap

WORTH_ADDING = 1e-3  # violation, as a share of the shortfall that the cut is about
NEAR = np.arange(-2, 3)  # how many more units are taken as running than the LP has half on


class Cover(NamedTuple):
    """One such row for each step."""

    need_mw: NDArray
    capacity_mw: NDArray  # by step, unit and status: off, on, starting, about to stop
    delivered_mw: LinearMap  # by unit: what it does deliver, which its capacity bounds
    slack_columns: NDArray
    slack_mw: NDArray  # what one of each slack column is worth


class Cuts:
    def __init__(self, lp: Lp) -> None:
        self._lp = lp
        template, step = lp.template, lp.template.step
        blocks = [offer.status for offer in step.offers.values()]
        self._on, self._start, self._stop = (
            template.columns(getattr(block, name) for block in blocks)
            for name in ("on", "start", "stop")
        )
        self._covers = []
        if blocks and step.formulation.stage == "day_ahead":
            self._covers = [_cover(lp, name) for name in template.supplies]

    def add_violated(self) -> bool:
        """Add each cover's most violated cut in each step. Say whether there were any."""
        on = self._lp.values[:, self._on]
        fractional = np.flatnonzero((np.abs(on - on.round()) > 1e-4).any(axis=1))
        count = self._lp.highs.getNumRow()
        for cover in self._covers:
            if (steps := fractional[cover.need_mw[fractional] > 0]).size:
                self._add(cover, steps)
        return self._lp.highs.getNumRow() > count

    def _add(self, cover: Cover, steps: NDArray) -> None:
        lp, each = self._lp, np.arange(len(steps))
        on, start = lp.values[steps][:, self._on], lp.values[steps][:, self._start]
        following = np.minimum(steps + 1, lp.steps - 1)
        stop = lp.values[following][:, self._stop] * (following > steps)[:, None]
        status = np.stack([1 - on, on - start - stop, start, stop], axis=-1)
        capacity_mw = cover.capacity_mw[steps]
        full_mw = capacity_mw[:, :, 1]

        # Candidates: which units to take as running, and which capacity to round by.
        rank = np.lexsort((-full_mw, -on.round(6))).argsort()
        running = rank[:, None] < ((on > 0.5).sum(axis=1)[:, None] + NEAR)[:, :, None]
        taken_mw = running * full_mw[:, None]
        short_mw = cover.need_mw[steps, None] - taken_mw.sum(axis=2)
        undecided = np.argsort(np.abs(on - 0.5), axis=1)[:, :2]
        sizes_mw = np.column_stack([full_mw[each[:, None], undecided], full_mw.max(axis=1)])
        size_mw = np.maximum(sizes_mw, 1e-3)[:, None, :]
        rest_mw = short_mw[:, :, None] % size_mw

        def rounded(mw: NDArray, size_mw: NDArray, rest_mw: NDArray) -> NDArray:
            multiples = np.floor(mw / size_mw)
            return rest_mw * multiples + np.minimum(rest_mw, mw - multiples * size_mw)

        added_mw = capacity_mw[:, None, None] - taken_mw[:, :, None, :, None]
        worth = rounded(added_mw, size_mw[..., None, None], rest_mw[..., None, None])
        floor = rounded(short_mw[:, :, None], size_mw, rest_mw)
        slack_mw = lp.values[steps][:, cover.slack_columns] @ cover.slack_mw
        # A unit not taken as running may count for what it delivers instead, if that is less.
        credit_mw = np.einsum("tkdus,tus->tkdu", worth, status)
        delivered_mw = cover.delivered_mw.at(lp.values[steps])[:, None, None]
        as_is = ~running[:, :, None] & (delivered_mw < credit_mw - 1e-6)
        credit_mw = np.where(as_is, delivered_mw, credit_mw)
        missing_mw = floor - credit_mw.sum(axis=3) - slack_mw[:, None, None]
        score = np.where(rest_mw > 1e-2, missing_mw / np.maximum(rest_mw, 1e-2), 0)
        best = np.unravel_index(score.reshape(len(steps), -1).argmax(axis=1), score.shape[1:])
        chosen = np.flatnonzero(score[each, *best] > WORTH_ADDING)
        if not chosen.size:
            return

        pick = chosen, best[0][chosen], best[1][chosen]
        off, full, starting, stopping = np.moveaxis(worth[pick] * ~as_is[pick][..., None], -1, 0)
        width = lp.template.column_count
        value = np.zeros((len(chosen), 2 * width))  # this step's columns, then the next's
        value[:, :width] = cover.delivered_mw.combined(as_is[pick])
        value[:, self._on] += full - off
        value[:, self._start] += starting - full
        value[:, width + self._stop] = (stopping - full) * (following > steps)[chosen, None]
        value[:, cover.slack_columns] += cover.slack_mw
        row, place = np.nonzero(np.abs(value) > 1e-9)
        lower = floor[pick] - off.sum(axis=1)
        columns, upper = steps[chosen][row] * width + place, np.full(len(lower), np.inf)
        lp.add(Rows(row, columns, value[row, place], lower, upper))


def _cover(lp: Lp, name: str) -> Cover:
    """The row for "power" alone, or with "reserve"."""
    template, offers = lp.template, list(lp.template.step.offers.values())
    supply, constants = template.supplies[name]
    rest_mw, gas_m3_per_h = supply.combined(np.eye(2, len(offers) + 2, len(offers)))
    given_mw, given_m3_per_h = constants.at(lp.parameters)[:, -2:].T
    # Gas is worth at most this much to a turbine, and counts only where it adds to the power.
    mw_per_m3 = max(offer.mw_per_m3 for offer in offers)
    fuelled_mw = rest_mw + mw_per_m3 * gas_m3_per_h
    slack_columns = np.concatenate(list(template.shortage_columns.values()))
    slack_mw = np.maximum(rest_mw, fuelled_mw)[slack_columns]

    def greatest(coefficients: NDArray) -> NDArray:
        used = np.setdiff1d(np.flatnonzero(np.abs(coefficients) > 1e-12), slack_columns)
        ends = [bounds[:, used] * coefficients[used] for bounds in lp.window_bounds]
        return np.maximum(*ends).sum(axis=1)

    most_mw, spare_m3_per_h = greatest(rest_mw), np.full(lp.steps, np.inf)
    if mw_per_m3 and np.isfinite(most_mw).all():
        gained_m3_per_h = (greatest(fuelled_mw) - most_mw) / mw_per_m3
        spare_m3_per_h = np.maximum(given_m3_per_h + gained_m3_per_h, 0)
    capacity_mw = [
        offer.capacity_mw(lp.window, spare_m3_per_h, name == "reserve") for offer in offers
    ]
    house_mw = np.outer([offer.house_mw for offer in offers], [0, 1, 1, 1])
    row, column, value = (terms[supply.row < len(offers)] for terms in supply[:3])
    return Cover(
        -most_mw - given_mw,
        np.maximum(np.stack(capacity_mw, axis=1) - house_mw, 0),
        LinearMap(row, column, value, len(offers), supply.column_count),
        slack_columns,
        slack_mw,
    )
