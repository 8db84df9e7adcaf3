"""Power at each bus, and on each line and link."""

import numpy as np
from numpy.typing import NDArray

from simulator.results.audit.block import Block, total
from simulator.results.audit.given import Given
from simulator.results.audit.verdict import slack

BASE_MVA = 100


class Wiring:
    """The network's islands and its DC power flow. Branches are the lines, then the links."""

    def __init__(self, given: Given) -> None:
        lines, links, count = given.lines, given.links, len(given.buses)
        self.names, self.ac = lines.names + links.names, slice(0, len(lines))
        self.dc = slice(len(lines), None)
        self.tail, self.head = (
            np.append(given.buses_of(lines, end), given.buses_of(links, end))
            for end in ("from", "to")
        )
        line_mw = lines["max_mw"] * given.network.get("limit_scale", 1)
        self.limit_mw = np.append(line_mw, links["max_mw"])
        self.limit_rad = np.pi / 2 if given.network.get("limit_angles", True) else np.inf
        self.mw_per_rad = BASE_MVA / (lines["x"] * lines["tap"])
        self.shift_rad = np.radians(lines["shift_deg"])

        tail, head = self.tail[self.ac], self.head[self.ac]
        self.reference = np.arange(count)  # of each bus's island
        for ends in zip(tail, head, strict=True):
            first, second = sorted(self.reference[list(ends)])
            self.reference[self.reference == second] = first
        if "reference_bus" in given.network:
            chosen = given.bus_number(given.network["reference_bus"])
            self.reference[self.reference == self.reference[chosen]] = chosen

        self._free = np.flatnonzero(self.reference != np.arange(count))
        matrix = np.zeros((count, count))
        for one, other in ((tail, head), (head, tail)):
            np.add.at(matrix, (one, one), self.mw_per_rad)
            np.add.at(matrix, (one, other), -self.mw_per_rad)
        self._rad_per_mw = np.linalg.inv(matrix[np.ix_(self._free, self._free)])

    def outflow_mw(self, flow_mw: NDArray, branches: slice) -> NDArray:
        """What these branches take from each bus."""
        count, flow_mw = len(self.reference), flow_mw[:, branches]
        tail, head = self.tail[branches], self.head[branches]
        return at_buses(flow_mw, tail, count) - at_buses(flow_mw, head, count)

    def angles_rad(self, injection_mw: NDArray) -> NDArray:
        shifted_mw = self.outflow_mw((self.mw_per_rad * self.shift_rad)[None], self.ac)
        angles = np.zeros(injection_mw.shape)
        angles[:, self._free] = (injection_mw + shifted_mw)[:, self._free] @ self._rad_per_mw
        return angles

    def flows_mw(self, angles_rad: NDArray) -> NDArray:
        across_rad = angles_rad[:, self.tail[self.ac]] - angles_rad[:, self.head[self.ac]]
        return self.mw_per_rad * (across_rad - self.shift_rad)


class Power:
    """What the buses hold in one block, by the study and by the other tables."""

    def __init__(self, block: Block, wiring: Wiring, p2g_available: NDArray) -> None:
        given, count = block.given, len(block.given.buses)
        self.load_mw = _loads_mw(block)
        least_mw = at_buses(given.p2g["min_mw"] * p2g_available, given.buses_of(given.p2g), count)
        self.sheddable_mw = self.load_mw.clip(min=0) + least_mw
        self.injection_mw = block.buses["shed_mw"] - block.buses["spill_mw"] - self.load_mw
        self.scale_mw = total(np.abs(self.load_mw))
        for fleet, grid in (
            (given.units, block.units["net_mw"]),
            (given.renewables, block.renewables["injection_mw"]),
            (given.p2g, block.p2g["injection_mw"]),
            (given.batteries, block.batteries["injection_mw"]),
        ):
            self.injection_mw += at_buses(grid, given.buses_of(fleet), count)
            self.scale_mw = np.fmax(self.scale_mw, total(np.abs(grid)))
        self.injection_mw -= wiring.outflow_mw(block.lines["flow_mw"], wiring.dc)
        self.angles_rad = wiring.angles_rad(self.injection_mw)
        self.slack_mw = slack(self.scale_mw)


def check_network(block: Block, wiring: Wiring, power: Power) -> None:
    buses, log, scale_mw = block.given.buses, block.buses, power.scale_mw
    block.equal("input", [f"{bus}.load_mw" for bus in buses], log["load_mw"], power.load_mw)
    block.within("shed_range", buses, log["shed_mw"], 0, power.sheddable_mw, scale_mw)
    block.within("spill_range", buses, log["spill_mw"], 0, np.inf, scale_mw)
    block.sums(
        "system_sum", load_mw=power.load_mw, shed_mw=log["shed_mw"], spill_mw=log["spill_mw"]
    )

    flow_mw, limit_mw, names = block.lines["flow_mw"], wiring.limit_mw, wiring.names
    outflow_mw = wiring.outflow_mw(flow_mw, wiring.ac)
    block.equal("bus_balance", buses, power.injection_mw, outflow_mw, scale_mw)
    derived_mw = wiring.flows_mw(power.angles_rad)
    block.equal("line_flow", names, flow_mw[:, wiring.ac], derived_mw, scale_mw)
    block.within("line_limit", names, flow_mw, -limit_mw, limit_mw, limit_mw)
    block.within("angle", buses, power.angles_rad, -wiring.limit_rad, wiring.limit_rad, np.pi / 2)

    names, logged_mw = [f"{name}.limit_mw" for name in names], block.lines["limit_mw"]
    block.equal("input", names, logged_mw, limit_mw)
    block.flag("input", names, (np.isnan(logged_mw) != np.isnan(limit_mw)) & ~np.isnan(flow_mw))


def at_buses(grid: NDArray, buses: NDArray, count: int) -> NDArray:
    """Sum the columns of `grid` by the bus of each."""
    cells = np.arange(len(grid))[:, None] * count + buses
    sums = np.bincount(cells.ravel(), grid.ravel(), len(grid) * count)
    return sums.reshape(len(grid), count).astype(float, copy=False)


def _loads_mw(block: Block) -> NDArray:
    given = block.given
    load_mw = np.zeros((len(block.steps), len(given.buses)))
    for spec in given.loads.specs:
        weights = spec["buses"] if given.network and "buses" in spec else {spec.get("bus"): 1}
        shares = np.array(list(weights.values())) / sum(weights.values())
        load_mw[:, list(map(given.bus_number, weights))] += block.actual([spec["profile"]]) * shares
    return load_mw
