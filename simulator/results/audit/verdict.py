"""What an audit returns, and how it is gathered."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simulator.results.audit.rules import RULES

TOLERANCE = 1e-6  # of a quantity's scale, which counts as at least 1
LISTED = 20  # violations of each rule


@dataclass(frozen=True)
class Violation:
    """`amount` is how far the log is above (+) or below (−) the rule; 1 where that has no size."""

    rule: str
    time: dt.datetime | None
    name: str
    amount: float


@dataclass(frozen=True)
class Verdict:
    """`violations` has the first few of each rule; `counts` says how many there are in all."""

    violations: tuple[Violation, ...]
    counts: Mapping[str, int]
    headline: str

    @property
    def ok(self) -> bool:
        return not self.violations


class Findings:
    """The violations so far."""

    def __init__(self) -> None:
        self.time_of: Callable[[float], dt.datetime | None] = lambda step: None
        self._listed: list[Violation] = []
        self._counts: Counter[str] = Counter()

    def add(self, rule: str, name: str, step: float = np.nan, amount: float = 1) -> None:
        self._counts[rule] += 1
        if self._counts[rule] <= LISTED:
            finite = float(np.nan_to_num(amount, nan=1))
            self._listed.append(Violation(rule, self.time_of(step), name, finite))

    def add_unlisted(self, rule: str, count: int) -> None:
        self._counts[rule] += count

    def verdict(self, scope: str) -> Verdict:
        order = list(RULES)
        listed = tuple(sorted(self._listed, key=lambda found: order.index(found.rule)))
        counts = {rule: self._counts[rule] for rule in RULES if self._counts[rule]}
        if not counts:
            return Verdict((), {}, f"Audit: passed. Every limit, balance and cost holds {scope}.")
        rules = ", ".join(list(counts)[:4]) + (", ..." if len(counts) > 4 else "")
        headline = f"Audit: FAILED. {sum(counts.values()):,} violation(s) of: {rules}"
        return Verdict(listed, counts, headline)


class Checks:
    """Comparisons of arrays that have a row for each of `steps` and a column for each name.

    NaN passes them: it stands for no limit, or for a value that the reader has already reported.
    """

    def __init__(self, findings: Findings, steps: NDArray) -> None:
        self.findings, self.steps = findings, steps

    def flag(self, rule: str, names: Sequence[str], broken: NDArray, amount: ArrayLike = 1) -> None:
        if not broken.any():
            return
        rows, columns = np.nonzero(broken)
        amounts = np.broadcast_to(amount, broken.shape)
        for row, column in zip(rows[:LISTED], columns[:LISTED], strict=True):
            self.findings.add(rule, names[column], self.steps[row], amounts[row, column])
        self.findings.add_unlisted(rule, max(len(rows) - LISTED, 0))

    def equal(
        self,
        rule: str,
        names: Sequence[str],
        logged: NDArray,
        derived: NDArray | float,
        scale: NDArray | float | None = None,
    ) -> None:
        miss = logged - derived
        allowed = slack(derived if scale is None else scale)
        self.flag(rule, names, (np.abs(miss) > allowed) | np.isinf(miss), miss)

    def within(
        self,
        rule: str,
        names: Sequence[str],
        logged: NDArray,
        low: NDArray | float,
        high: NDArray | float,
        scale: NDArray | float,
        where: NDArray | bool = True,
    ) -> None:
        allowed = slack(scale)
        broken = ((logged > high + allowed) | (logged < low - allowed)) & where
        if broken.any():
            self.flag(rule, names, broken, np.where(logged > high, logged - high, logged - low))


def slack(scale: NDArray | float) -> NDArray:
    return TOLERANCE * np.fmax(np.abs(scale), 1)
