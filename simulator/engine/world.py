"""What the processes share. It is all that a resumed run needs to go on."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dispatch.window import State
from simulator.study.settings import Settings

# The order of the processes within a step, as fractions of it.
OUTAGES_ACT, PLANNER_ACTS, OPERATOR_ACTS = 0.0, 0.25, 0.5


class Cadence:
    """The study's durations, in steps."""

    def __init__(self, settings: Settings, steps: int) -> None:
        clock, solver = settings.simulation, settings.solver
        self.end = steps
        self.step_h, self.plan_step_h = clock.step_minutes / 60, clock.plan_minutes / 60
        self.plan_step = clock.plan_minutes // clock.step_minutes
        self.replan = self._steps(clock.replan_hours)
        self.window = self.replan + self._steps(clock.lookahead_hours)
        whole_h = max(clock.replan_hours, 24) + solver.whole_lookahead_hours
        self.whole = self._steps(whole_h) if solver.relax_lookahead else self.window
        self.fine = max(self._steps(solver.operator_fine_hours), self.plan_step)

    def _steps(self, hours: float) -> int:
        return math.ceil(hours / self.plan_step_h - 1e-6) * self.plan_step

    def next_plan_step(self, step: int) -> int:
        return (step // self.plan_step + 1) * self.plan_step

    def scheduled_before(self, step: int) -> int:
        """When the scheduled plan that covers this step was made."""
        return step - step % self.replan

    def window_end(self, step: int) -> int:
        return min(self.scheduled_before(step) + self.window, self.end)

    def whole_end(self, step: int) -> int:
        return min(self.scheduled_before(step) + self.whole, self.window_end(step))


@dataclass
class Orders:
    """The plan in force, as far as the operator needs it. Arrays have a row a plan step."""

    number: int
    first: int
    on: NDArray
    imbalance: NDArray  # the power shed or spilled, and the gas shed, that the plan accepted
    congested: bool


@dataclass
class World:
    step: int  # the next to be operated
    state: State
    orders: Orders | None = None
    next_plan: int = 0
    next_reason: str = "scheduled"

    def saved(self) -> dict[str, Any]:
        """A copy in JSON's types."""
        return {
            **vars(self),
            "state": _lists(self.state),
            "orders": self.orders and _lists(self.orders),
        }

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "World":
        state = {name: np.array(values, dtype=float) for name, values in saved["state"].items()}
        state["on"] = state["on"].astype(bool)
        orders = saved["orders"] and {
            name: np.array(value, dtype=float) if isinstance(value, list) else value
            for name, value in saved["orders"].items()
        }
        return cls(**{**saved, "state": State(**state), "orders": orders and Orders(**orders)})


def _lists(record: State | Orders) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return value
        return np.where(np.isnan(value), None, value).tolist()  # type: ignore[call-overload]

    return {field.name: plain(getattr(record, field.name)) for field in fields(record)}
