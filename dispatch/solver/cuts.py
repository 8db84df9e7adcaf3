"""Cover cuts: where the units that are wholly on cannot meet the load, a whole one more must be.

In every step, what the running units can deliver, plus what is shed, is at least the net load:

    Σ capacity × on + shed ≥ need.

The relaxation meets this with a fraction of a unit. Mixed-integer rounding (Nemhauser and Wolsey,
1990) of that row cuts such points off, and keeps every point at which the units are whole.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dispatch.commitment import whole_steps
from dispatch.solver.lp import Lp
from dispatch.solver.matrix import Rows
from dispatch.solver.template import Forms

WORTH_ADDING = 1e-3  # violation, as a share of the shortfall that the cut is about
NEAR = np.arange(-2, 3)  # how many more units are taken as running than the LP has half on


class Cover(NamedTuple):
    """One such row for each step."""

    need_mw: NDArray
    capacity_mw: NDArray  # by step, unit and status: off, on, starting, about to stop
    delivered_mw: Forms  # by unit: what it does deliver, which its capacity bounds
    slack_columns: NDArray
    slack_mw: NDArray  # what one of each slack column is worth


class Cuts:
    def __init__(self, lp: Lp) -> None:
        self._lp = lp
        template, step = lp.template, lp.template.step
        units = [step.block("unit", index) for index in range(len(step.system.units))]
        columns = [[template.column(v) for v in (u.on, u.start, u.stop)] for u in units]
        self._on, self._start, self._stop = np.array(columns, dtype=int).reshape(-1, 3).T
        self._covers = [_cover(lp, reserve=False)]
        if step.system.reserve.required:
            self._covers.append(_cover(lp, reserve=True))

    def add_violated(self) -> bool:
        """Add each cover's most violated cut in each step. Say whether there were any."""
        on = self._lp.values[:, self._on]
        fractional = np.flatnonzero((np.abs(on - on.round()) > 1e-4).any(axis=1))
        if not fractional.size:
            return False
        return any([self._add(cover, fractional) for cover in self._covers])  # noqa: C419

    def _add(self, cover: Cover, steps: NDArray) -> bool:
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
        torn = np.argsort(np.abs(on - 0.5), axis=1)[:, :2]
        sizes_mw = np.column_stack([full_mw[each[:, None], torn], full_mw.max(axis=1)])
        size_mw = np.maximum(sizes_mw, 1e-3)[:, None, :]
        rest_mw = short_mw[:, :, None] % size_mw

        def rounded(mw: NDArray, size_mw: NDArray, rest_mw: NDArray) -> NDArray:
            wholes = np.floor(mw / size_mw)
            return rest_mw * wholes + np.minimum(rest_mw, mw - wholes * size_mw)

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
            return False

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
        lp.add(
            Rows(
                row,
                steps[chosen][row] * width + place,
                value[row, place],
                lower,
                np.full(len(lower), np.inf),
            )
        )
        return True


def _cover(lp: Lp, *, reserve: bool) -> Cover:
    """The row for power alone, or for power and reserve together."""
    template, step = lp.template, lp.template.step
    system, form, window = step.system, step.form, lp.window

    def profile(name: str | None) -> NDArray:
        if name is None:
            return np.zeros(lp.steps)
        return window.profiles[:, system.profile_names.index(name)]

    load_mw = sum((profile(load.profile) for load in system.loads.values()), profile(None))
    renewable_mw = sum(
        (profile(farm.profile) for farm in system.renewables.values()), profile(None)
    )
    plants = list(system.p2g.values())
    firm_mw = window.p2g_available * [plant.min_mw for plant in plants]
    need_mw = load_mw + firm_mw.sum(axis=1) - renewable_mw
    need_mw -= sum(battery.max_mw for battery in system.batteries.values())
    slacks = {
        template.column(step.block("pool", i).shed_mw): 1.0
        for i in range(len(step.outputs["shed_mw"]))
    }
    if reserve:
        need_mw += (
            system.reserve.load_share * load_mw + system.reserve.renewable_share * renewable_mw
        )
        slacks[template.column(step.block("reserve").short_mw)] = 1.0

    # A turbine passes the spare gas only by shedding gas, or by making it at a loss.
    spare_m3_per_h = sum(source.max_m3_per_h for source in system.gas.sources.values())
    spare_m3_per_h += firm_mw @ [system.gas.made_m3_per_mwh(plant) for plant in plants]
    spare_m3_per_h = np.maximum(spare_m3_per_h - profile(system.gas.demand), 0)
    gas_shed = template.column(step.block("gas").shed_m3_per_h)

    capacity_mw = np.zeros((lp.steps, len(system.units), 4))
    for index, (name, unit) in enumerate(system.units.items()):
        full_mw = np.full(lp.steps, unit.max_mw)
        if unit.gas is not None and unit.max_mw > unit.min_mw:
            knots_mw = unit.knots_mw(form.cost_segments)
            burn = unit.gas_m3_per_h(knots_mw, form.cost_segments)
            flattest = (burn[1] - burn[0]) / (knots_mw[1] - knots_mw[0])
            if flattest > 1e-3:
                full_mw = np.interp(spare_m3_per_h, burn, knots_mw)
                slacks[gas_shed] = max(slacks.get(gas_shed, 0), 1 / flattest)
        called_mw = unit.ramp_mw(1) if reserve else 0
        starting_mw = np.minimum(full_mw, unit.start_limit_mw(form.plan_step_h) + called_mw)
        stopping_mw = np.minimum(full_mw, unit.stop_limit_mw(form.plan_step_h) + called_mw)
        # Not where it may trip instead, nor where one step can be both a start and a stop.
        lasts = not unit.must_run and whole_steps(unit.min_up_h, form.plan_step_h) > 1
        stops = lasts & (np.roll(lp.commitment.trips[:, index], -1) == 0)
        gross_mw = np.column_stack([full_mw, starting_mw, np.where(stops, stopping_mw, full_mw)])
        fixed_mw = system.capture[name].fixed_mw if name in system.capture else 0
        capacity_mw[:, index, 1:] = np.maximum(gross_mw - fixed_mw, 0)
    delivered_mw = template.offered_mw if reserve else template.net_mw
    return Cover(
        need_mw, capacity_mw, delivered_mw, np.array(list(slacks)), np.array(list(slacks.values()))
    )
