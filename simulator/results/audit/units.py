"""Thermal units: when they are on, and what they give."""

import numpy as np
from numpy.typing import NDArray

from simulator.results.audit.block import Block
from simulator.results.audit.outages import Spells
from simulator.results.audit.plans import Plans


class History:
    """What each unit had been doing as each step began, and what stood in its way."""

    def __init__(self, block: Block, spells: Spells) -> None:
        units, calendar = block.given.units, block.given.calendar
        began_on = units.get("initial.on", units["must_run"]) == 1
        self.was_on = block.before("on", block.on, began_on)
        self.starts, self.stops = block.on & ~self.was_on, self.was_on & ~block.on
        began_mw = np.where(began_on, units["initial.mw"], 0)
        self.last_mw = block.before("gross_mw", block.units["gross_mw"], began_mw)

        now_h, began_h = block.step * block.step_h, -units.get("initial.hours", np.inf)
        switched_h = block.latest("switched_h", now_h, self.starts | self.stops, began_h)
        self.hours_in_state = now_h - block.before("last_switched_h", switched_h, began_h)

        self.out = spells.cover(block.steps)
        self.tripped = spells.only(planned=False).cover(block.steps)
        planned = spells.only(planned=True).widened(calendar.plan_step)
        self.barred = self.out | planned.cover(block.steps)


def check_status(block: Block, history: History) -> None:
    units, calendar, names = block.given.units, block.given.calendar, block.given.units.names
    starts, free_stops = history.starts, history.stops & ~history.barred
    block.equal("availability", names, block.units["available"], 1.0 - history.out)
    block.flag("unit_outage", names, block.on & history.barred)
    block.equal("started", names, block.units["started"], 1.0 * starts)
    boundary = block.step % calendar.plan_step == 0
    block.flag("switch_time", names, (starts | free_stops) & ~boundary)

    hours, plan_h = history.hours_in_state, calendar.plan_step_h
    up_h, down_h = (np.ceil(units[k] / plan_h - 1e-9) * plan_h for k in ("min_up_h", "min_down_h"))
    block.within("min_up", names, hours, up_h, np.inf, up_h, free_stops)
    block.within("min_down", names, hours, down_h, np.inf, down_h, starts)
    able = history.was_on | (boundary & (hours >= down_h - 1e-9))
    block.flag("must_run", names, (units["must_run"] == 1) & able & ~history.barred & ~block.on)


def check_commitment(
    block: Block, history: History, spells: Spells, plans: Plans, committed: NDArray
) -> None:
    units, plan_first = block.given.units, plans.span(block.step)[0]
    fails = spells.only(planned=False).beginnings().cover(block.steps)
    struck = block.latest("failed_at", block.step, fails, -1) > plan_first
    # After a failure that the plan did not know of, only a start of the plan's own brings it back.
    planned_start = (committed == 1) & (block.before("committed", committed, 0) == 0)
    uncalled = history.starts & ~planned_start & (units["must_run"] == 0)
    change = block.units["on"] - committed
    broken = np.where(struck, uncalled, np.abs(change) == 1)
    block.flag("commitment", units.names, broken, np.where(struck, 1, change))


def check_output(block: Block, history: History, plans: Plans) -> None:
    units, names, on = block.given.units, block.given.units.names, block.on
    gross_mw, max_mw, last_mw = block.units["gross_mw"], units["max_mw"], history.last_mw
    block.within("unit_range", names, gross_mw, units["min_mw"] * on, max_mw * on, max_mw)
    ramp_mw_per_h = units.get("ramp_mw_per_h", np.inf)
    ramp_mw = ramp_mw_per_h * block.step_h
    block.within("ramp", names, gross_mw - last_mw, -ramp_mw, ramp_mw, max_mw, on & history.was_on)

    edge_mw = np.maximum(units["min_mw"], ramp_mw_per_h * block.given.calendar.plan_step_h)
    start_mw, stop_mw = units.get("start_mw", edge_mw), units.get("stop_mw", edge_mw)
    block.within("start_limit", names, gross_mw, -np.inf, start_mw, max_mw, history.starts)

    # A planned outage excuses the stop limit only if the last plan had no time to get down to it.
    plan_first, window_end = plans.span(block.step - 1)
    begins = np.broadcast_to(plans.span(block.step)[0] == block.step, on.shape)
    from_mw = block.before("last_plan_mw", block.latest("plan_mw", last_mw, begins, 0), 0)
    too_high = from_mw - ramp_mw * (block.step - plan_first) > stop_mw + 1e-9
    excused = history.tripped | (history.barred & (too_high | (block.step >= window_end)))
    block.within("stop_limit", names, last_mw, -np.inf, stop_mw, max_mw, history.stops & ~excused)

    net_mw = gross_mw.copy()
    net_mw[:, block.given.hosts] -= block.capture["capture_mw"]
    block.equal("net_output", names, block.units["net_mw"], net_mw, max_mw)
    block.within("net_output", names, block.units["net_mw"], 0, np.inf, max_mw)
    block.sums("system_sum", thermal_mw=block.units["net_mw"])
