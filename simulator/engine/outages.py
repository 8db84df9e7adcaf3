"""The process that takes equipment out of service without warning, and brings it back."""

from collections.abc import Generator
from typing import TYPE_CHECKING

import numpy as np
import simpy

from dispatch.commitment import after_failure
from simulator.engine.world import OUTAGES_ACT
from simulator.study.outages import Spell

if TYPE_CHECKING:
    from simulator.engine.clock import Clock


def outages(clock: "Clock", spells: tuple[Spell, ...]) -> Generator[simpy.Event, None, None]:
    now = clock.world.step
    for spell in spells:
        if spell.planned or spell.first < now:
            clock.outlook.learn(spell)
    events = [
        (step, spell) for spell in spells if not spell.planned for step in (spell.first, spell.end)
    ]
    for step, spell in sorted(event for event in events if event[0] >= now):
        yield clock.env.timeout(step + OUTAGES_ACT - clock.env.now)
        if step == spell.first:
            clock.outlook.learn(spell)
            _strike_from_plan(clock, spell)
            clock.operator.forget()
        clock.replan("outage")


def _strike_from_plan(clock: "Clock", spell: Spell) -> None:
    kind, _, name = spell.target.partition(".")
    world, cadence, step = clock.world, clock.cadence, spell.first
    if kind != "units" or world.orders is None or world.next_plan == step:
        return
    units = clock.dispatcher.system.units
    index = list(units).index(name)
    edges = np.arange(
        step - step % cadence.plan_step, cadence.window_end(step) + 1, cadence.plan_step
    )
    off_h = (edges[1] - step) * cadence.step_h
    if not world.state.on[index]:
        off_h += world.state.minutes_in_state[index] / 60
    on = world.orders.on[(step - world.orders.first) // cadence.plan_step :, index]
    available = clock.outlook.available(edges)[0][:, index]
    on[:] = after_failure(units[name], on, off_h, available, cadence.plan_step_h)
