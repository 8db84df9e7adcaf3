"""The process that runs each step against what really happened."""

from collections.abc import Generator
from typing import TYPE_CHECKING

import numpy as np
import simpy
from numpy.typing import NDArray

from dispatch.course import Course
from dispatch.solver.lines import Congested
from dispatch.solver.lp import Unsolved
from dispatch.window import State
from simulator.engine.planner import imbalance
from simulator.engine.world import OPERATOR_ACTS, Orders
from simulator.results.ledger import Operated

if TYPE_CHECKING:
    from simulator.engine.clock import Clock

NOTICED = 1e-3  # MW, or m³/h


class Operator:
    """Keeps the plan's commitment and dispatches the rest of its window."""

    def __init__(self, clock: "Clock") -> None:
        self._clock = clock
        self._course: Course | None = None
        self._edges = np.zeros(1, dtype=int)  # the steps at which the course's spans begin
        self._expires = 0

    def follow(self, course: Course | None, edges: NDArray) -> None:
        """Take up a new course. Without one, the next step starts its own."""
        self._course, self._edges = course, edges[: len(course) + 1] if course else edges
        self._available = self._clock.outlook.available(self._edges)
        coarse = np.diff(self._edges).max() > 1
        self._expires = self._clock.cadence.next_plan_step(edges[0]) if coarse else edges[-1]

    def forget(self) -> None:
        self._course = None

    def run(self) -> Generator[simpy.Event, None, None]:
        clock, world = self._clock, self._clock.world
        yield clock.env.timeout(OPERATOR_ACTS)
        for step in range(world.step, clock.cadence.end):
            clock.check_cancelled()
            assert world.orders
            course = self._dispatch(step, world.orders)
            now = step - self._edges[0]
            self._record(course, now, world.orders)
            if self._off_plan(course, now, world.orders):
                clock.replan("imbalance")
            yield clock.env.timeout(0)  # lets the planner hear of it
            world.step = step + 1
            if world.step in (world.next_plan, self._expires, clock.cadence.end):
                # The next step starts from cold, so a resumed run will do just as this one does.
                self.forget()
                clock.recorder.checkpoint(world.step, world.saved())
            yield clock.env.timeout(1)

    def _dispatch(self, step: int, orders: Orders) -> Course:
        clock, cadence = self._clock, self._clock.cadence
        if self._course is not None:
            now = step - self._edges[0]
            try:
                self._course.advance(now, clock.outlook.profiles(self._edges[now:], seen=step))
            except Congested:
                orders.congested = True
            except Unsolved:
                pass  # start again from cold
            else:
                return self._course
        end = cadence.window_end(step)
        fine_end = min(step - step % cadence.plan_step + cadence.fine, end)
        edges = np.concatenate(
            [np.arange(step, fine_end), np.arange(fine_end, end + 1, cadence.plan_step)]
        )
        course = clock.dispatcher.operate(
            clock.outlook.window(clock.world.state, edges, seen=step),
            orders.on[(edges[:-1] - orders.first) // cadence.plan_step],
            int(np.searchsorted(edges, cadence.whole_end(step))),
            orders.congested,
        )
        orders.congested |= course.congested
        self.follow(course, edges)
        return course

    def _record(self, course: Course, now: int, orders: Orders) -> None:
        """Log the step, and carry its end forward as the state."""
        world, minutes = self._clock.world, round(self._clock.cadence.step_h * 60)
        before = world.state
        values = {name: rows[now].copy() for name, rows in course.outputs.items() if rows.size}
        units, capture, p2g = (rows[now] for rows in self._available)
        on = course.outputs["on"][now] > 0.5
        world.state = State(
            on=on,
            minutes_in_state=np.where(on == before.on, before.minutes_in_state, 0) + minutes,
            gross_mw=values.get("gross_mw", before.gross_mw),
            rich_m3=values.get("rich_m3", before.rich_m3),
            regeneration_mw=np.where(capture, values.get("regeneration_mw", 0.0), np.nan),
            stored_mwh=values.get("stored_mwh", before.stored_mwh),
        )
        values.update(
            started=on & ~before.on,
            minutes_before=before.minutes_in_state,
            units_available=units,
            capture_available=capture,
            p2g_available=p2g,
        )
        self._clock.recorder.log_step(Operated(orders.number, values))

    def _off_plan(self, course: Course, now: int, orders: Orders) -> bool:
        """Whether it sheds or spills more than the plan did, now or before the next one."""
        cadence = self._clock.cadence
        found = imbalance(course.outputs)[now:]
        if found.max() <= NOTICED:
            return False
        starts = self._edges[now:-1]
        soon = starts < cadence.scheduled_before(starts[0]) + cadence.replan
        accepted = orders.imbalance[(starts[soon] - orders.first) // cadence.plan_step]
        return bool((found[soon] > accepted + NOTICED).any())
