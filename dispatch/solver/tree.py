"""Branch and bound on warm LP re-solves.

A window's relaxation is nearly integral, so a few dozen re-solves usually close the gap, in less
time than HiGHS's own search takes to set up.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dispatch.solver.binaries import Binaries, fixed
from dispatch.solver.lp import Basis, Status

# A plan that only just meets the gap costs measurably more over a month. So the search first
# aims at a share of the gap, for as long as that is cheap, and where the relaxation leans.
EARLY_SHARE, EARLY_SOLVES = 0.25, 50
LEANS_ON = 0.3  # a unit on by more than this is tried on first
# It gives up early if it is still this far off.
HOPELESS_GAP, HOPELESS_SOLVES = 0.05, 150


@dataclass
class Best:
    """The best plan so far, and the least that any plan could cost."""

    objective_usd: float = np.inf
    bound_usd: float = -np.inf
    values: NDArray | None = None

    def offer(self, objective_usd: float, values: NDArray | None) -> None:
        if values is not None and objective_usd < self.objective_usd:
            self.objective_usd, self.values = objective_usd, values.copy()

    def within(self, gap: float) -> bool:
        return self.bound_usd >= self.cutoff_usd(gap)

    def cutoff_usd(self, gap: float) -> float:
        """Nothing that costs this much could improve on it by more than the gap."""
        if self.values is None:
            return np.inf
        return self.objective_usd - max((1 - 1e-9) * gap * abs(self.objective_usd), 1e-6)


class Branch(NamedTuple):
    binary: int
    side: int
    distance: float
    basis: Basis | None  # the parent's, for a child that must wait its turn


@dataclass(order=True)
class Node:
    bound_usd: float
    order: int
    bounds: NDArray = field(compare=False)
    branch: Branch | None = field(compare=False)


class Tree:
    """Dives from the open node of least bound until that bound is within the gap."""

    def __init__(
        self, binaries: Binaries, best: Best, gap: float, solve: Callable[[], bool]
    ) -> None:
        self._binaries, self._lp, self._best = binaries, binaries.lp, best
        self._gap, self._solve_lp = gap, solve
        self._open = [Node(best.bound_usd, 0, binaries.free, None)]
        self._closed_usd = np.inf
        self._solves, self._early_solves = 0, EARLY_SOLVES * (best.values is None)
        # What branching has gained per unit of change, down and up. Size is the first guess.
        self._gain_usd, self._trials = np.zeros((2, *binaries.free.shape))

    def explore(self, most_solves: int) -> bool:
        """Search from the LP's solved relaxation, and say whether the gap is closed."""
        node: Node | None = None
        try:
            while node or (self._open and self._open[0].bound_usd < self._cutoff_usd()):
                if self._solves >= most_solves or self._hopeless():
                    return False
                node = node or heapq.heappop(self._open)
                node = self._visit(node)
            return True
        finally:
            waiting = [other.bound_usd for other in (node, *self._open[:1]) if other]
            self._best.bound_usd = min(self._closed_usd, self._best.objective_usd, *waiting)
            self._lp.highs.setOptionValue("objective_bound", np.inf)

    def _hopeless(self) -> bool:
        if self._solves < HOPELESS_SOLVES or self._best.values is None or not self._open:
            return False
        left_usd = self._cutoff_usd() - self._open[0].bound_usd
        return left_usd > HOPELESS_GAP * abs(self._best.objective_usd)

    def _cutoff_usd(self, branch: Branch | None = None) -> float:
        """A node that cannot cost less than this is not worth exploring."""
        likely = not branch or branch.distance <= 1 - LEANS_ON
        share = EARLY_SHARE if likely and self._solves < self._early_solves else 1
        return self._best.cutoff_usd(share * self._gap)

    def _visit(self, node: Node) -> Node | None:
        """Solve a node. If it needs branching, return one child and leave the other open."""
        lp, cutoff_usd = self._lp, self._cutoff_usd(node.branch)
        if node.branch and node.bound_usd >= cutoff_usd:
            self._closed_usd = min(self._closed_usd, node.bound_usd)
            return None
        self._binaries.move_to(node.bounds)
        if node.branch and node.branch.basis:
            lp.start_from(node.branch.basis)
        lp.highs.setOptionValue("objective_bound", cutoff_usd)
        solved = node.branch is None or self._solve()
        while solved and (values := self._binaries.unsettled()) is None:
            solved = self._solve()
        if not solved and lp.highs.getModelStatus() != Status.kObjectiveBound:
            return None

        bound_usd = lp.objective if solved else cutoff_usd
        if node.branch:
            index, side, distance, _ = node.branch
            self._gain_usd[side, index] += max(bound_usd - node.bound_usd, 0) / distance
            self._trials[side, index] += 1
        if solved and values is not None:
            if not values.any():
                self._best.offer(lp.objective, lp.values)
                return None
            if bound_usd < cutoff_usd:
                return self._branch(node, values)
        self._closed_usd = min(self._closed_usd, bound_usd)
        return None

    def _solve(self) -> bool:
        self._solves += 1
        return self._solve_lp()

    def _branch(self, node: Node, values: NDArray) -> Node:
        """Branch where both children promise most, and go on with the nearer."""
        choices, size_mw = np.flatnonzero(values), self._binaries.size_mw
        usd_per_mw = (self._gain_usd.sum(axis=1) + 1) / (self._trials @ size_mw + 1)
        trials = self._trials[:, choices]
        guess_usd = usd_per_mw[:, None] * size_mw[choices]
        rate_usd = np.where(
            trials > 0, self._gain_usd[:, choices] / np.maximum(trials, 1), guess_usd
        )
        # Neighbouring hours move together, so the middle of a stretch promises most.
        moved = [self._binaries.with_neighbours(choices, abs(s - values[choices])) for s in (0, 1)]
        promise_usd = np.maximum(rate_usd * moved, 1e-3)
        # The largest units shape what is left for the others, so they go first.
        index = int(choices[(promise_usd.prod(axis=0) * size_mw[choices] ** 3).argmax()])

        children, nearer = [], int(values[index] > LEANS_ON)
        for side in (0, 1):
            bounds = fixed(node.bounds, index, side)
            basis = self._lp.basis() if side != nearer and self._lp.small else None
            branch = Branch(index, side, abs(side - values[index]), basis)
            children.append(Node(self._lp.objective, -self._solves, bounds, branch))
        heapq.heappush(self._open, children[1 - nearer])
        return children[nearer]
