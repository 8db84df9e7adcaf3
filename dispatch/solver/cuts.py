"""Cover cuts: where the units that are fully on cannot meet a need, one more must be.

The relaxation meets a cover's need with a fraction of a unit. Mixed-integer rounding (Nemhauser and
Wolsey, 1990) of that row cuts such points off, and keeps every point at which each unit is on or
off.
"""

import numpy as np
from numpy.typing import NDArray

from dispatch.solver.covers import Cover, Needs
from dispatch.solver.lp import Lp
from dispatch.solver.matrix import Rows

WORTH_ADDING = 1e-3  # violation, as a share of the shortfall that the cut is about
NEAR = np.arange(-2, 3)  # how many more units are taken as running than the LP has half on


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
            self._covers = [Cover(lp, name) for name in template.supplies]

    def add_violated(self) -> bool:
        """Add each cover's most violated cut in each step. Say whether there were any."""
        on = self._lp.values[:, self._on]
        fractional = np.flatnonzero((np.abs(on - on.round()) > 1e-4).any(axis=1))
        count = self._lp.highs.getNumRow()
        for cover in self._covers:
            if (needs := cover.needs(fractional)).steps.size:
                self._add(cover, needs)
        return self._lp.highs.getNumRow() > count

    def _add(self, cover: Cover, needs: Needs) -> None:
        lp, steps, each = self._lp, needs.steps, np.arange(len(needs.steps))
        on, start = lp.values[steps][:, self._on], lp.values[steps][:, self._start]
        following = np.minimum(steps + 1, lp.steps - 1)
        stop = lp.values[following][:, self._stop] * (following > steps)[:, None]
        status = np.stack([1 - on, on - start - stop, start, stop], axis=-1)
        capacity_mw = cover.capacity_mw[steps]
        full_mw, sizes_mw = capacity_mw[:, :, 1], np.abs(capacity_mw[:, :, 1])

        # Candidates: which units to take as running, and which capacity to round by.
        rank = np.lexsort((-sizes_mw, -on.round(6))).argsort()
        running = rank[:, None] < ((on > 0.5).sum(axis=1)[:, None] + NEAR)[:, :, None]
        taken_mw = running * full_mw[:, None]
        short_mw = needs.need_mw[:, None] - taken_mw.sum(axis=2)
        undecided = np.argsort(np.abs(on - 0.5), axis=1)[:, :2]
        sizes_mw = np.column_stack([sizes_mw[each[:, None], undecided], sizes_mw.max(axis=1)])
        size_mw = np.maximum(sizes_mw, 1e-3)[:, None, :]
        rest_mw = short_mw[:, :, None] % size_mw

        def rounded(mw: NDArray, size_mw: NDArray, rest_mw: NDArray) -> NDArray:
            multiples = np.floor(mw / size_mw)
            return rest_mw * multiples + np.minimum(rest_mw, mw - multiples * size_mw)

        added_mw = capacity_mw[:, None, None] - taken_mw[:, :, None, :, None]
        worth = rounded(added_mw, size_mw[..., None, None], rest_mw[..., None, None])
        floor = rounded(short_mw[:, :, None], size_mw, rest_mw)
        # A unit not taken as running may count for what it delivers instead, if that is less.
        credit_mw = np.einsum("tkdus,tus->tkdu", worth, status)
        delivered_mw = cover.delivered_mw.at(lp.values[steps])[:, None, None]
        as_is = ~running[:, :, None] & (delivered_mw < credit_mw - 1e-6) & cover.never_negative
        credit_mw = np.where(as_is, delivered_mw, credit_mw)
        missing_mw = floor - credit_mw.sum(axis=3) - needs.slack_mw[:, None, None]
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
        value[:, cover.columns] += needs.worth_mw[chosen]
        row, place = np.nonzero(np.abs(value) > 1e-9)
        lower = floor[pick] - off.sum(axis=1) + needs.least_mw[chosen]
        columns, upper = steps[chosen][row] * width + place, np.full(len(lower), np.inf)
        lp.add(Rows(row, columns, value[row, place], lower, upper))
