"""The Pyomo model of one step, compiled once into arrays that repeat along any window."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyomo.core import Constraint, Var

from dispatch.commitment import Commitment
from dispatch.solver.polynomials import Polynomial, Polynomials, expand
from dispatch.step import NOW, Step
from dispatch.window import Window


class Forms(NamedTuple):
    """Linear forms on one step's columns, without their constants."""

    form: NDArray
    column: NDArray
    value: NDArray
    form_count: int
    column_count: int

    def at(self, values: NDArray) -> NDArray:
        """Each form's value, for each row of column values."""
        return _scatter(values[:, self.column] * self.value, self.form, self.form_count)

    def combined(self, weights: NDArray) -> NDArray:
        """The coefficient of each column, for each row of weights on the forms."""
        return _scatter(weights[:, self.form] * self.value, self.column, self.column_count)


def _scatter(terms: NDArray, place: NDArray, width: int) -> NDArray:
    places = np.arange(len(terms))[:, None] * width + place
    sums = np.bincount(places.ravel(), terms.ravel(), len(terms) * width)
    return sums.reshape(len(terms), width).astype(float, copy=False)


class Template:
    """A step's columns and rows, with every number a polynomial in that step's givens.

    Row r reads: Σ coefficient × variable[step + offset] + constant is 0 if `equal`, else ≤ 0.
    """

    def __init__(self, step: Step) -> None:
        self.step = step
        variables = list(step.model.component_objects(Var))
        self._column = {id(variable): index for index, variable in enumerate(variables)}
        params = [param for given in step.givens for param in given.params]
        self._given = {id(param): 1 + index for index, param in enumerate(params)}
        self.given_count = 1 + len(params)
        self.column_count = len(variables)
        self._compile_columns(variables)
        self._compile_rows()
        self._compile_outputs()
        self.nodal_mw, self.net_mw = self._forms(step.nodal_mw), self._forms(step.net_mw)
        self.offered_mw = self._forms(step.offered_mw)

        live = np.array([self._given[id(p)] for g in step.givens if g.live for p in g.params])
        assert not self.coefficients.using(live).any(), "a forecast cannot scale a variable"
        self.live_rows = np.flatnonzero(self.constants.using(live))
        self.live_bounds = np.flatnonzero(self.lower.using(live) | self.upper.using(live))
        self.live_costs = np.flatnonzero(self.costs.using(live))
        self.live_constants = self.constants.only(self.live_rows)
        self.live_lower = self.lower.only(self.live_bounds)
        self.live_upper = self.upper.only(self.live_bounds)
        self.live_prices = self.costs.only(self.live_costs)

    def column(self, variable: Var) -> int:
        return self._column[id(variable)]

    def givens(
        self, window: Window, commitment: Commitment, known: NDArray | None = None
    ) -> NDArray:
        """The window's numbers, a row a step. With `known`, only the live ones are fed anew."""
        table = np.ones((len(window), self.given_count)) if known is None else known.copy()
        first = 1
        for given in self.step.givens:
            if given.params and (known is None or given.live):
                table[:, first : first + len(given.params)] = given.feed(window, commitment)
            first += len(given.params)
        return table

    def before(self, window: Window, commitment: Commitment) -> NDArray:
        """Each variable's value in the step before the window."""
        values = np.zeros(self.column_count)
        for variable, feed in self.step.carried:
            values[self.column(variable)] = feed(window, commitment)
        return values

    def read(self, givens: NDArray, values: NDArray) -> dict[str, NDArray]:
        """The components' outputs, a row a step. One that no part reports has no columns."""
        table = self._outputs.at(np.hstack([givens, values]))
        found = {name: table[:, part] for name, part in self._output_slices.items()}
        return defaultdict(lambda: np.empty((len(table), 0)), found)

    def linear(self, expression: Any) -> dict[tuple[int, int] | None, Polynomial]:
        """The coefficient of each (column, offset) in an expression; None has the constant."""
        parts: dict[tuple[int, int] | None, Polynomial] = defaultdict(dict)
        for symbols, coefficient in expand(expression, self._symbol).items():
            variables = [symbol for symbol in symbols if isinstance(symbol, tuple)]
            assert len(variables) <= 1, f"not linear: {expression}"
            variable = variables[0] if variables else None
            parts[variable][tuple(s for s in symbols if s is not variable)] = coefficient
        return parts

    def _symbol(self, leaf: Any) -> int | tuple[int, int]:
        if leaf.is_variable_type():
            return self._column[id(leaf.parent_component())], leaf.index()
        return self._given[id(leaf)]

    def _compile_columns(self, variables: list[Var]) -> None:
        def bound(expression: Any, none: float) -> Polynomial:
            return {(): none} if expression is None else expand(expression, self._symbol)

        # `_lb` and `_ub` are the bounds as written; `lower` would mix the domain's in.
        self.lower = Polynomials([bound(var[NOW]._lb, -np.inf) for var in variables])
        self.upper = Polynomials([bound(var[NOW]._ub, np.inf) for var in variables])
        self.whole = np.array([variable[NOW].is_binary() for variable in variables])
        self.switch_columns = np.array([self.column(s.choice) for s in self.step.switches], int)
        costs = self.linear(sum(self.step.cost_usd))
        assert all(key and key[1] == NOW for key in costs), "costs are on this step's variables"
        self.costs = Polynomials([costs.get((index, NOW), {}) for index in range(len(variables))])

    def _compile_rows(self) -> None:
        step = self.step
        constraints = list(step.model.component_data_objects(Constraint))
        entries: list[tuple[int, int, int]] = []
        coefficients: list[Polynomial] = []
        constants: list[Polynomial] = []
        for row, constraint in enumerate(constraints):
            left, right = constraint.expr.args
            parts = self.linear(left - right)
            constants.append(parts.pop(None, {}))
            entries += [(row, *key) for key in parts if key]
            coefficients += parts.values()
        self.row_count = len(constraints)
        self.entry_row, self.entry_column, self.entry_offset = np.array(entries).T
        self.coefficients, self.constants = Polynomials(coefficients), Polynomials(constants)
        self.equal = np.array([constraint.equality for constraint in constraints])

        row_of = {id(constraint): row for row, constraint in enumerate(constraints)}
        rows = np.arange(self.row_count)
        self.last_only = np.isin(rows, [row_of[id(constraint)] for constraint in step.last_only])
        self.lazy = np.isin(rows, [row_of[id(constraint)] for constraint in step.lazy])
        self.balance_rows = np.array([row_of[id(constraint)] for constraint in step.balances])

    def _compile_outputs(self) -> None:
        def symbol(leaf: Any) -> int:
            found = self._symbol(leaf)
            return self.given_count + found[0] if isinstance(found, tuple) else found

        outputs = {
            **self.step.outputs,
            "switch_left": [switch.left for switch in self.step.switches],
            "switch_right": [switch.right for switch in self.step.switches],
        }
        polynomials: list[Polynomial] = []
        self._output_slices = {}
        for name, expressions in outputs.items():
            self._output_slices[name] = slice(len(polynomials), len(polynomials) + len(expressions))
            polynomials += [expand(expression, symbol) for expression in expressions]
        self._outputs = Polynomials(polynomials)

    def _forms(self, expressions: list[Any]) -> Forms:
        terms = [
            (index, key[0], coefficient[()])
            for index, expression in enumerate(expressions)
            for key, coefficient in self.linear(expression).items()
            if key
        ]
        index, column, value = np.array(terms).reshape(-1, 3).T
        return Forms(
            index.astype(int), column.astype(int), value, len(expressions), self.column_count
        )
