"""One measured series: values over back-to-back intervals of any length."""

from dataclasses import dataclass

import numpy as np

_MAX_FILLED = 2_000_000  # intervals; past it, gaps are bridged in longer pieces


@dataclass(frozen=True)
class Gap:
    start_s: int
    end_s: int
    filled: bool

    @property
    def hours(self) -> float:
        return (self.end_s - self.start_s) / 3600


@dataclass(frozen=True)
class Track:
    """`values[i]` holds from `edges_s[i]` to `edges_s[i + 1]`, and is NaN in an unfilled gap."""

    edges_s: np.ndarray
    values: np.ndarray
    gap_edges_s: np.ndarray  # a row per gap: start, end
    fill_s: float

    @classmethod
    def from_rows(
        cls, starts_s: np.ndarray, ends_s: np.ndarray, values: np.ndarray, fill_gaps_h: float
    ) -> "Track":
        """Join sorted rows that have values, and bridge the short gaps between them."""
        after = np.flatnonzero(starts_s[1:] > ends_s[:-1]) + 1
        gaps = np.column_stack([ends_s[after - 1], starts_s[after]])
        if not len(gaps):
            return cls(np.append(starts_s, ends_s[-1]), values, gaps, fill_gaps_h * 3600)
        length_s = gaps[:, 1] - gaps[:, 0]
        short = length_s <= fill_gaps_h * 3600
        # A short gap is cut at the step before it; a long one stays one piece, whatever its span.
        step_s = (ends_s - starts_s)[after - 1]
        most = 1 + _MAX_FILLED // len(after)
        pieces = np.where(short, np.clip(length_s // step_s, 1, most), 1)
        gap = np.repeat(np.arange(len(after)), pieces)
        piece = np.arange(len(gap)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        new_starts_s = gaps[gap, 0] + length_s[gap] * piece // pieces[gap]
        before, beyond = values[after - 1][gap], values[after][gap]
        bridge = before + (beyond - before) * (piece + 1) / (pieces[gap] + 1)
        return cls(
            np.append(np.insert(starts_s, after[gap], new_starts_s), ends_s[-1]),
            np.insert(values, after[gap], np.where(short[gap], bridge, np.nan)),
            gaps,
            fill_gaps_h * 3600,
        )

    @property
    def start_s(self) -> int:
        return int(self.edges_s[0])

    @property
    def end_s(self) -> int:
        return int(self.edges_s[-1])

    def gaps(self, start_s: int, end_s: int) -> list[Gap]:
        """The gaps that reach into a span."""
        inside = (self.gap_edges_s[:, 1] > start_s) & (self.gap_edges_s[:, 0] < end_s)
        return [Gap(a, b, b - a <= self.fill_s) for a, b in self.gap_edges_s[inside].tolist()]

    def means(self, edges_s: np.ndarray) -> np.ndarray:
        """The mean between each pair of edges: finer data is averaged, coarser data held."""
        at = np.searchsorted(self.edges_s, edges_s, side="right") - 1
        held = self.edges_s[at[:-1] + 1] >= edges_s[1:]
        if held.all():
            return self.values[at[:-1]]
        # Whole intervals, less the part before each step and plus the part of the one it ends in.
        amounts = np.zeros(at[-1] - at[0] + 1)
        np.subtract(
            self.edges_s[at[0] + 1 : at[-1] + 1], self.edges_s[at[0] : at[-1]], amounts[:-1]
        )
        amounts[:-1] *= self.values[at[0] : at[-1]]
        into_s = edges_s - self.edges_s[at]
        part = np.where(into_s > 0, self.values.take(at, mode="clip") * into_s, 0)
        sums = np.add.reduceat(amounts, at - at[0])[:-1] - part[:-1] + part[1:]
        return np.where(held, self.values[at[:-1]], sums / np.diff(edges_s))
