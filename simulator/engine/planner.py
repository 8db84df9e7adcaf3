"""The process that makes plans: on schedule, and when interrupted."""

import time
from collections.abc import Generator
from typing import TYPE_CHECKING

import numpy as np
import simpy
from numpy.typing import NDArray

from dispatch.solver.lines import Outputs
from simulator.engine.world import PLANNER_ACTS, Orders

if TYPE_CHECKING:
    from simulator.engine.clock import Clock


def imbalance(outputs: Outputs) -> NDArray:
    """The power shed or spilled and the gas shed, a row a step."""
    power_mw = outputs["shed_mw"].sum(axis=1) + outputs["spill_mw"].sum(axis=1)
    return np.column_stack([power_mw, outputs["gas_shed_m3_per_h"]])


def planner(clock: "Clock") -> Generator[simpy.Event, None, None]:
    world, cadence, env = clock.world, clock.cadence, clock.env
    while True:
        try:
            yield env.timeout(world.next_plan + PLANNER_ACTS - env.now)
        except simpy.Interrupt as interrupt:
            _bring_forward(clock, str(interrupt.cause))
            continue
        _plan(clock, world.next_plan, world.next_reason)
        world.next_plan = cadence.scheduled_before(world.next_plan) + cadence.replan
        world.next_reason = "scheduled"


def _bring_forward(clock: "Clock", reason: str) -> None:
    """Plan again from the next plan step, unless a plan is due by then anyway."""
    world = clock.world
    soonest = clock.cadence.next_plan_step(int(clock.env.now))
    if soonest < world.next_plan:
        world.next_plan, world.next_reason = soonest, reason
    elif world.next_reason == "imbalance":
        world.next_reason = reason


def _plan(clock: "Clock", step: int, reason: str) -> None:
    """Solve the rest of the window on forecasts, from the realised state."""
    world, cadence, began = clock.world, clock.cadence, time.perf_counter()
    edges = np.arange(step, cadence.window_end(step) + 1, cadence.plan_step)
    window = clock.outlook.window(world.state, edges, seen=step - 1)
    whole_steps = (cadence.whole_end(step) - step) // cadence.plan_step
    last = world.orders
    plan = clock.dispatcher.plan(window, whole_steps, bool(last and last.congested))
    number = last.number + 1 if last else 0
    world.orders = Orders(number, step, plan.on.copy(), imbalance(plan.outputs), plan.congested)
    clock.operator.follow(plan.course, edges)
    clock.recorder.log_plan(number, step, reason, plan, time.perf_counter() - began)
