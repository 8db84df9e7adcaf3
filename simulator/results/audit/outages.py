"""`outages.parquet`: against the study, and as masks for the other rules."""

import math
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.results.audit.columns import READ_ERRORS, batches
from simulator.results.audit.given import Fleet, Given
from simulator.results.audit.rows import unreadable
from simulator.results.audit.verdict import Findings

_KINDS = ("planned", "forced", "random")
_FILE = "outages.parquet"


class Spells(NamedTuple):
    """Outages of one fleet: `member` is out from step `first` to just before step `end`."""

    width: int
    member: NDArray
    first: NDArray
    end: NDArray
    planned: NDArray

    def only(self, *, planned: bool) -> "Spells":
        kept = self.planned == planned
        return Spells(self.width, *(values[kept] for values in self[1:]))

    def widened(self, plan_step: int) -> "Spells":
        """To whole plan steps."""
        return self._replace(
            first=self.first - self.first % plan_step, end=self.end + -self.end % plan_step
        )

    def beginnings(self) -> "Spells":
        return self._replace(end=self.first + 1)

    def cover(self, steps: NDArray) -> NDArray:
        """Whether each member is out in each of these consecutive steps."""
        changes = np.zeros((len(steps) + 1, self.width), dtype=int)
        for edge, change in ((self.first, 1), (self.end, -1)):
            np.add.at(changes, ((edge - steps[0]).clip(0, len(steps)), self.member), change)
        return changes.cumsum(axis=0)[:-1] > 0

    def next_first(self, member: int, steps: NDArray) -> NDArray:
        """The step at which the member's next outage begins, after each of `steps`."""
        firsts = np.append(np.sort(self.first[self.member == member]), np.inf)
        return firsts[np.searchsorted(firsts, steps, side="right")]


class Outages(NamedTuple):
    units: Spells
    capture: Spells
    p2g: Spells

    @property
    def surprises(self) -> NDArray:
        """The steps at which something fails or returns from a failure, in order."""
        forced = [spells.only(planned=False) for spells in self]
        return np.sort(np.concatenate([edge for one in forced for edge in (one.first, one.end)]))


def read_outages(folder: Path, given: Given, findings: Findings) -> Outages:
    fleets: dict[str, Fleet] = {"units": given.units, "capture": given.capture, "p2g": given.p2g}
    parts = {
        f"{kind}.{name}": spec
        for kind, fleet in fleets.items()
        for name, spec in zip(fleet.names, fleet.specs, strict=True)
    }
    targets = list(parts)
    rows = _rows(folder, given, targets, findings)
    drawn = given.tree["simulation"]["forced_outages"]
    unmatched = Counter(_listed(given, targets))
    for target, kind, first, end in rows.tolist():
        if _KINDS[kind] != "random" or not (drawn and "mttf_h" in parts[targets[target]]):
            unmatched[target, kind, first, end] -= 1
    for (target, _, first, _), count in unmatched.items():
        if count:
            findings.add("outage_list", targets[target], first, -count)

    spells, offset = [], 0
    for fleet in fleets.values():
        target, kind, first, end = rows[
            (offset <= rows[:, 0]) & (rows[:, 0] < offset + len(fleet))
        ].T
        spells.append(Spells(len(fleet), target - offset, first, end, kind == 0))
        offset += len(fleet)
    return Outages(*spells)


def _rows(folder: Path, given: Given, targets: list[str], findings: Findings) -> NDArray:
    """The file's sound rows: target, kind, first step and end."""
    calendar, pieces = given.calendar, [np.empty((0, 4))]
    words = {"target": targets, "kind": list(_KINDS)}
    try:
        for batch in batches(folder / _FILE, [*words, "start", "end"], words):
            edges = calendar.step_of(batch["start"]), calendar.step_of(batch["end"])
            pieces.append(np.column_stack([batch["target"], batch["kind"], *edges]))
    except READ_ERRORS as error:
        findings.add("unreadable", unreadable(_FILE, error))
    rows = np.concatenate(pieces)
    first, end = rows[:, 2], rows[:, 3]
    sound = (rows == np.floor(rows)).all(axis=1)
    sound &= (first >= 0) & (first < end) & (end <= calendar.end)
    for step in first[~sound]:
        findings.add("outage_list", _FILE, step)
    return rows[sound].astype(int)


def _listed(given: Given, targets: list[str]) -> list[tuple[int, int, int, int]]:
    calendar, numbers = given.calendar, {target: place for place, target in enumerate(targets)}
    rows = []
    for outage in given.tree.get("outages", ()):
        begins = (calendar.seconds(outage["start"]) - calendar.start_s) / 60 / calendar.minutes
        first = math.ceil(begins - 1e-9)
        end = max(math.ceil(begins + outage["hours"] / calendar.step_h - 1e-9), first + 1)
        first, end = max(first, 0), min(end, calendar.end)
        if outage["target"] in numbers and first < end:
            rows.append((numbers[outage["target"]], 0 if outage["planned"] else 1, first, end))
    return rows
