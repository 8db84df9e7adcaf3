"""The DC power flow, as linear maps from the injections at the buses (Hu et al., eq 35)."""

import numpy as np
from numpy.typing import NDArray

from dispatch.system import Network

BASE_MVA = 100.0


class PowerFlow:
    """Islands, and the quantities that are limited: each line's flow, then each bus's angle.

    A quantity is `factors @ injections_mw + offset` and must lie within ± `limit`. Angles are in
    hundredths of a radian, which makes them about as large as flows.
    """

    def __init__(self, network: Network) -> None:
        index = {bus: position for position, bus in enumerate(network.buses)}
        lines = list(network.lines.values())
        start = np.array([index[line.from_bus] for line in lines], dtype=int)
        end = np.array([index[line.to_bus] for line in lines], dtype=int)
        self.line_count = len(lines)
        self.island = _islands(len(index), start, end)
        self.island_count = int(self.island.max()) + 1

        references = np.unique(self.island, return_index=True)[1]
        if network.reference_bus is not None:
            reference = index[network.reference_bus]
            references[self.island[reference]] = reference
        free = np.setdiff1d(np.arange(len(index)), references)

        susceptance = np.array([1 / (line.x * line.tap) for line in lines])
        shifted_mw = -BASE_MVA * susceptance * np.radians([line.shift_deg for line in lines])
        admittance = np.zeros((len(index), len(index)))
        for rows, columns, sign in (
            (start, start, 1),
            (end, end, 1),
            (start, end, -1),
            (end, start, -1),
        ):
            np.add.at(admittance, (rows, columns), sign * susceptance)
        angles = np.zeros_like(admittance)
        angles[np.ix_(free, free)] = np.linalg.inv(admittance[np.ix_(free, free)])
        if np.abs(angles).max() > 1e9:
            raise np.linalg.LinAlgError("the reactances cancel out")

        flows = susceptance[:, None] * (angles[start] - angles[end])
        self.factors = np.vstack([flows, angles])
        self.factors[np.abs(self.factors) < 1e-12] = 0
        taken_mw = np.bincount(start, shifted_mw, len(index)) - np.bincount(
            end, shifted_mw, len(index)
        )
        self.offset = -self.factors @ taken_mw
        self.offset[: len(lines)] += shifted_mw
        ratings = [np.inf if line.max_mw is None else line.max_mw for line in lines]
        angle = BASE_MVA * np.pi / 2 if network.limit_angles else np.inf
        self.limit = np.append(np.array(ratings) * network.limit_scale, np.full(len(index), angle))


def _islands(count: int, start: NDArray, end: NDArray) -> NDArray:
    """Number each bus by its island, in order of first appearance."""
    label = np.arange(count)
    while not np.array_equal(label[start], label[end]):
        lowest = np.minimum(label[start], label[end])
        np.minimum.at(label, start, lowest)
        np.minimum.at(label, end, lowest)
        label = label[label]
    return np.unique(label, return_inverse=True)[1]
