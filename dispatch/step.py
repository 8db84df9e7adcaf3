"""One time step as a Pyomo model, for the components to write their equations on.

A variable is indexed by its distance from that step: `rich_m3[NOW]`, `rich_m3[BEFORE]`. The
solver repeats the step along a window of any length. Before the window a variable has the value
given to `carry` in the step just before, and is otherwise zero, as it is after the window.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from pyomo.core import Any as AnyIndex
from pyomo.core import Binary, Block, ConcreteModel, Constraint, Param, Reals, Var

from dispatch.commitment import Commitment
from dispatch.power_flow import PowerFlow
from dispatch.system import System
from dispatch.window import Window

BEFORE, NOW, NEXT = -1, 0, 1

Expression: TypeAlias = Any  # Pyomo's expressions share no useful static type
Feed: TypeAlias = Callable[[Window, Commitment], Any]


@dataclass(frozen=True)
class Form:
    """Which of the model's variants is wanted."""

    plan_step_h: float
    shortest_step_h: float
    longest_window: int  # in plan steps
    cost_segments: int
    planning: bool  # chooses the commitment and holds reserve; otherwise keeps and releases them
    nodal: bool = False  # sheds and spills by bus; pooling them is exact until a line binds


class Given(NamedTuple):
    params: list[Param]
    feed: Feed
    live: bool


class Switch(NamedTuple):
    choice: Var
    left: Expression
    right: Expression


def series(low: Expression = 0, high: Expression = None, *, whole: bool = False) -> Var:
    """A variable with a value in every step."""
    return Var(AnyIndex, dense=False, bounds=(low, high), domain=Binary if whole else Reals)


class Step:
    """The model, and the balances and costs to which each component adds its part."""

    def __init__(self, system: System, flow: PowerFlow, form: Form) -> None:
        self.system, self.flow, self.form = system, flow, form
        self.model = ConcreteModel()
        self.givens: list[Given] = []
        self.carried: list[tuple[Var, Feed]] = []
        self.switches: list[Switch] = []
        self.last_only: list[Constraint] = []  # hold in a window's last step alone
        self.lazy: list[Constraint] = []  # inequalities that seldom bind: added once they do
        self.balances: list[Constraint] = []  # their duals are each island's price
        self.outputs: dict[str, list[Expression]] = defaultdict(list)
        # Linear forms from which the solver makes rows as it goes.
        self.nodal_mw: list[Expression] = []  # each bus's injection, with shedding and spill
        self.net_mw: list[Expression] = []  # each unit's output, less its capture plant's draw
        self.offered_mw: list[Expression] = []  # the same, with the reserve that both hold

        self.cost_usd: list[Expression] = []
        self.injected_mw: dict[str, list[Expression]] = defaultdict(list)
        self.gas_m3_per_h: list[Expression] = []  # into the gas node
        self.regenerated_t_per_h: list[Expression] = []
        self.reused_t_per_h: list[Expression] = []
        self.traded_t_per_h: list[Expression] = []  # less the quota
        self.reserve_mw: list[Expression] = []

        self.hours = self.given(lambda window, _: window.hours)
        names = system.profile_names
        values = self.given_each(len(names), lambda window, _: window.profiles, live=True)
        self._profiles = dict(zip(names, values, strict=True))

    def block(self, name: str, index: int = 0) -> Block:
        """The block of one part, made on first use. Users' names stay out of the model."""
        if self.model.component(f"{name}_{index}") is None:
            self.model.add_component(f"{name}_{index}", Block())
        return self.model.component(f"{name}_{index}")

    def given(self, feed: Feed) -> Param:
        """A number that each window supplies for each of its steps."""
        return self.given_each(1, lambda *inputs: np.reshape(feed(*inputs), (-1, 1)))[0]

    def given_each(self, count: int, feed: Feed, *, live: bool = False) -> list[Param]:
        """Several, as a column each. `live` ones follow the forecasts, so change within a plan."""
        param = Param(range(count), mutable=True, initialize=0)
        self.model.add_component(f"given_{len(self.givens)}", param)
        self.givens.append(Given(list(param.values()), feed, live))
        return self.givens[-1].params

    def profile(self, value: str | float | None) -> Expression:
        """The profile of that name, or the number itself."""
        return self._profiles[value] if isinstance(value, str) else value or 0

    def carry(self, variable: Var, feed: Feed) -> None:
        """Give a variable its value in the step before the window."""
        self.carried.append((variable, feed))

    def pay_per_hour(self, usd_per_h: Expression) -> None:
        self.cost_usd.append(self.hours * usd_per_h)

    def never_both(
        self, left: Expression, left_max: Expression, right: Expression, right_max: Expression
    ) -> None:
        """Of two non-negative amounts, at least one is zero."""
        switch = self.block("switch", len(self.switches))
        switch.choice = series(0, 1, whole=True)
        switch.left = Constraint(expr=left <= left_max * switch.choice[NOW])
        switch.right = Constraint(expr=right <= right_max * (1 - switch.choice[NOW]))
        self.switches.append(Switch(switch.choice, left, right))
