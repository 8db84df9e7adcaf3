"""Plans a window, or starts operating one, and tries again when the solver fails."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from dispatch.commitment import kept_commitment, open_commitment
from dispatch.components import add_components
from dispatch.components.network import Demand
from dispatch.course import Course
from dispatch.power_flow import PowerFlow
from dispatch.solver import switches
from dispatch.solver.lines import Congested, Lines, Outputs
from dispatch.solver.lp import Lp, Unsolved
from dispatch.solver.options import Option, Solver
from dispatch.solver.search import Search
from dispatch.solver.template import Template
from dispatch.step import Form, Step
from dispatch.system import System
from dispatch.window import Window

T = TypeVar("T")
Options = Mapping[str, Option]
# Presolve can call a feasible model infeasible, and can also rescue a badly scaled one.
RETRIES: tuple[Options, ...] = (
    {"presolve": "on", "random_seed": 1},
    {"presolve": "off", "random_seed": 2, "simplex_scale_strategy": 4},
)


@dataclass(frozen=True)
class Plan:
    """A solved window. `course` is set where the operator can start from this very solution."""

    on: NDArray
    outputs: Outputs
    objective_usd: float
    gap: float
    timed_out: bool
    congested: bool
    reserve_short_mwh: float
    course: Course | None


class Dispatcher:
    """Holds a system's compiled models. No solve inherits anything from an earlier one."""

    def __init__(
        self,
        system: System,
        solver: Solver,
        *,
        step_h: float,
        plan_step_h: float,
        longest_window: int,
        check_cancelled: Callable[[], None] = lambda: None,
    ) -> None:
        self.system, self._solver, self._check_cancelled = system, solver, check_cancelled
        self._step_h, self._plan_step_h, self._longest_window = step_h, plan_step_h, longest_window
        self._flow, self._demand = PowerFlow(system.grid), Demand(system)
        self._templates: dict[tuple[bool, bool], Template] = {}

    def plan(self, window: Window, whole_steps: int, congested: bool = False) -> Plan:
        """Choose the commitment, whole for the first `whole_steps`. Raises `Unsolved`.

        `congested` says that a line is likely to bind, which saves finding that out.
        """

        def attempt(window: Window, options: Options, nodal: bool, retry: bool) -> Plan:
            plain = retry or self._solver.plain_milp
            commitment = open_commitment(self.system, window, self._plan_step_h)
            template = self._template(planning=True, nodal=nodal)
            lp = Lp(template, window, commitment, options, whole_steps=whole_steps, lazy=not plain)
            lines = Lines(lp, self._demand)
            found = Search(lp, lines, self._solver, self._check_cancelled).run(plain=plain)
            outputs = lines.read()
            on = np.clip(outputs["on"], 0, 1)
            on = np.where(np.abs(on - on.round()) < 1e-6, on.round(), on)
            on[:whole_steps] = on[:whole_steps].round()
            short_mwh = float(outputs["reserve_short_mw"].sum() * self._plan_step_h)
            course = None
            if self._step_h == self._plan_step_h and not self.system.reserve.required:
                # The operator's problem is then the plan's own, and must not break its ties anew.
                settings = switches.settings(outputs)[:whole_steps]
                course = self._course(window, on, whole_steps, lines.any_watched, settings)
                outputs = course.outputs if len(course) == len(window) else outputs
            return Plan(
                on,
                outputs,
                found.objective_usd,
                found.gap,
                found.timed_out,
                lines.any_watched,
                short_mwh,
                course,
            )

        return self._persist(attempt, [window], congested)

    def operate(self, window: Window, on: NDArray, whole_steps: int, congested: bool) -> Course:
        """Dispatch a window under a given commitment. Raises `Unsolved`."""
        return self._course(window, on, whole_steps, congested, None)

    def _course(
        self,
        window: Window,
        on: NDArray,
        whole_steps: int,
        congested: bool,
        switch_settings: NDArray | None,
    ) -> Course:
        def attempt(window: Window, options: Options, nodal: bool, retry: bool) -> Course:
            commitment = kept_commitment(self.system, window, self._plan_step_h, on[: len(window)])
            lp = Lp(self._template(False, nodal), window, commitment, options, live=True)
            return Course(lp, Lines(lp, self._demand), None if retry else switch_settings)

        # A slow unit may be unable to follow the part-units of a relaxed look-ahead.
        shorter = [window.first(whole_steps)] if whole_steps < len(window) else []
        return self._persist(attempt, [window, *shorter], congested)

    def _persist(
        self,
        attempt: Callable[[Window, Options, bool, bool], T],
        windows: list[Window],
        nodal: bool,
    ) -> T:
        """The first attempt that succeeds, each from cold."""
        state = windows[-1].state
        if any(plant.regeneration_ramp_mw_per_h for plant in self.system.capture.values()):
            # A host on its way to an outage can fall faster than its regenerator may.
            free = replace(state, regeneration_mw=np.full_like(state.regeneration_mw, np.nan))
            windows = [*windows, replace(windows[-1], state=free)]
        failures = []
        for window in windows:
            for retry, changed in enumerate(({}, *RETRIES)):
                self._check_cancelled()
                options = {**self._solver.options, **changed}
                try:
                    try:
                        return attempt(window, options, nodal, bool(retry))
                    except Congested:
                        nodal = True
                        return attempt(window, options, nodal, bool(retry))
                except Unsolved as failure:
                    failures.append(failure)
        raise failures[len(RETRIES)]

    def _template(self, planning: bool, nodal: bool) -> Template:
        if (planning, nodal) not in self._templates:
            form = Form(
                plan_step_h=self._plan_step_h,
                shortest_step_h=self._plan_step_h if planning else self._step_h,
                longest_window=self._longest_window,
                cost_segments=self._solver.cost_segments,
                planning=planning,
                nodal=nodal,
            )
            step = add_components(Step(self.system, self._flow, form))
            self._templates[planning, nodal] = Template(step)
        return self._templates[planning, nodal]
