"""The bundled system as one program with its three sizes as variables, and perfect foresight.

It takes the study's numbers and nothing else from lsccs. It has no reserve and no forecast errors.
"""

import itertools

import highspy
import numpy as np
from scipy import optimize, sparse


class Program:
    """Variables are arrays of column numbers, and a row is made for each element."""

    def __init__(self, shape):
        self.shape, self.columns, self.entries, self.limits, self.costs = shape, [], [], [], []
        self.width = self.height = 0
        self.basis = None

    def variable(self, low=0.0, high=np.inf, integer=False, shape=None):
        shape = self.shape if shape is None else shape
        index = self.width + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self.width += index.size
        self.columns.append([np.broadcast_to(one, shape).ravel() for one in (low, high, integer)])
        return index

    def require(self, terms, low=-np.inf, high=np.inf):
        shape = np.broadcast_shapes(*(np.shape(index) for _, index in terms))
        rows = self.height + np.arange(np.prod(shape, dtype=int))
        self.height += rows.size
        for factor, index in terms:
            self.entries.append(
                [rows, *(np.broadcast_to(a, shape).ravel() for a in (index, factor))]
            )
        self.limits.append([np.broadcast_to(one, shape).ravel() for one in (low, high)])

    def pay(self, usd, index):
        self.costs.append([np.broadcast_to(one, self.shape).ravel() for one in (index, usd)])

    def solve(self, fixed=None):
        """The least cost, the values, and the reduced costs. `fixed` holds the first columns."""
        low, high, integer = np.hstack(self.columns)
        if fixed is not None:
            low[: len(fixed)] = high[: len(fixed)] = fixed
        rows, columns, factors = np.hstack(self.entries)
        matrix = sparse.csr_array(
            (factors, (rows.astype(int), columns.astype(int))), (self.height, self.width)
        )
        matrix.eliminate_zeros()
        index, usd = np.hstack(self.costs)
        highs, every = highspy.Highs(), np.arange(self.width)
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("mip_rel_gap", 1e-6)
        highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # quick to start from a basis
        highs.addVars(self.width, low, high)
        highs.changeColsCost(self.width, every, np.bincount(index.astype(int), usd, self.width))
        highs.changeColsIntegrality(self.width, every, integer.astype(np.uint8))
        entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        highs.addRows(self.height, *np.hstack(self.limits), *entries)
        if self.basis and self.basis[0] == self.height and not integer.any():
            highs.setBasis(self.basis[1])
        highs.run()
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        self.basis, found = (self.height, highs.getBasis()), highs.getSolution()
        return highs.getObjectiveValue(), np.array(found.col_value), np.array(found.col_dual)


def best_of_many(periods, most):
    """The sizes of least cost over relaxed periods, to 0.0001%, by Benders' decomposition.

    As one LP, the three columns that all the periods share make a year take over 20 minutes.
    """
    best, reach = np.divide(most, 2), np.divide(most, 4)
    sizes, least_usd, planes = best, np.inf, []
    while True:
        usd, _, slopes = map(np.array, zip(*(solve(sizes) for solve in periods), strict=True))
        if usd.sum() < least_usd:
            best, least_usd = sizes, usd.sum()
        planes.append((slopes, slopes @ sizes - usd))
        found = optimize.linprog(
            np.append(np.zeros(len(most)), np.ones(len(periods))),
            sparse.vstack([sparse.hstack([one, -sparse.eye(len(one))]) for one, _ in planes]),
            np.concatenate([limit for _, limit in planes]),
            bounds=[*zip(np.maximum(best - reach, 0), np.minimum(best + reach, most), strict=True)]
            + [(None, None)] * len(periods),
        )
        if least_usd - found.fun <= 1e-6 * abs(least_usd):
            return best
        sizes = found.x[: len(most)]


def period(settings, load_mw, wind_mw, gas_m3h, most, usd_per_h, *, integer):
    """A function that gives the least cost, the tank, regenerator and P2G, and the cost's slopes.

    It chooses the sizes unless it is given them. Data is by hour. With `integer`, the period
    starts from the study's initial state. Without, commitment is relaxed and the period is a cycle.
    `most` is each size's upper limit, and `usd_per_h` what a unit of it costs.
    """
    lp, carbon, penalties = Program(load_mw.shape), settings.carbon, settings.penalties
    tank, regenerator, p2g_size = sizes = lp.variable(0, most, shape=(3,))
    for size, usd in zip(sizes, usd_per_h, strict=True):
        lp.pay(usd, size)

    supply, gas, outputs = [], [], {}
    for name, unit in settings.units.items():
        on, mw = outputs[name] = _unit(lp, unit, settings.solver.cost_segments, integer)
        supply.append((unit.bus, 1, mw))
        if unit.traded:
            lp.pay(carbon.price_usd_per_t * (unit.co2_t_per_mwh - carbon.quota_t_per_mwh), mw)
        if unit.gas:
            gas.append((-unit.gas.b, mw))

    plant, host, (on, mw) = settings.capture["G1"], settings.units["G1"], outputs["G1"]
    absorbed, regenerated, rich_t = lp.variable(), lp.variable(), lp.variable()
    mwh_per_t, solvent = plant.regeneration_mwh_per_t, plant.solvent
    t_per_m3 = 44 * solvent.cyclic_loading * solvent.mass_fraction * solvent.density_t_per_m3
    t_per_m3 /= solvent.molar_mass
    lp.require([(1, absorbed), (-plant.capture_rate * host.co2_t_per_mwh, mw)], high=0)
    lp.require([(mwh_per_t, regenerated), (-1, regenerator)], high=0)
    lp.require([(mwh_per_t, regenerated), (plant.fixed_mw, on), (-1, mw)], high=0)
    lp.require([(1, rich_t), (-1, np.roll(rich_t, 1)), (-1, absorbed), (1, regenerated)], 0, 0)
    lp.require([(1, rich_t), (-t_per_m3, tank)], high=0)
    lp.require([(1, rich_t[-1:]), (-plant.initial_fill * t_per_m3, tank)], 0, 0)
    lp.pay(-carbon.price_usd_per_t, absorbed)
    lp.pay(carbon.storage_usd_per_t, regenerated)
    supply += [(host.bus, -mwh_per_t, regenerated), (host.bus, -plant.fixed_mw, on)]

    p2g, draw, reused = settings.p2g["P2G"], lp.variable(), lp.variable()
    m3_per_mwh = p2g.efficiency * 3600 / settings.gas.heating_value_mj_per_m3
    t_per_mwh = m3_per_mwh * settings.gas.co2_density_kg_per_m3 / 1000
    lp.require([(1, draw), (-1, p2g_size)], high=0)
    lp.require([(1, reused), (-t_per_mwh, draw)], high=0)
    lp.require([(1, reused), (-1, regenerated)], high=0)
    lp.pay(p2g.co2_usd_per_mwh, draw)
    lp.pay(-p2g.co2_usd_per_mwh / t_per_mwh - carbon.storage_usd_per_t, reused)

    source = settings.gas.sources["S1"]
    bought, vented = lp.variable(source.min_m3_per_h, source.max_m3_per_h), lp.variable()
    lp.require([*gas, (1, bought), (-1, vented), (m3_per_mwh, draw)], gas_m3h, gas_m3h)
    lp.pay(source.price_usd_per_m3, bought)
    lp.pay(penalties.gas_vent_usd_per_m3, vented)

    farm, curtailed, shed = settings.renewables["wind"], lp.variable(0, wind_mw), lp.variable()
    lp.pay(farm.curtailment_usd_per_mwh, curtailed)
    lp.pay(penalties.shed_usd_per_mwh, shed)
    supply += [(p2g.bus, -1, draw), (farm.bus, -1, curtailed), ("load", 1, shed)]
    lp.require([term[1:] for term in supply], load_mw - wind_mw, load_mw - wind_mw)

    unwatched = list(_lines(settings))

    def solve(fixed=None):
        while True:  # few lines ever bind, so each is added only once it is overloaded
            (usd, x, slopes), height = lp.solve(fixed), lp.height
            for line in list(unwatched):
                share, limit_mw = line
                terms = [(share[bus] * factor, index) for bus, factor, index in supply]
                given_mw = share[farm.bus] * wind_mw - share["load"] * load_mw
                if abs(given_mw + sum(f * x[index] for f, index in terms)).max() > limit_mw + 1e-6:
                    lp.require(terms, -limit_mw - given_mw, limit_mw - given_mw)
                    unwatched.remove(line)
            if lp.height == height:
                return usd, x[sizes], slopes[sizes]

    return solve


def _unit(lp, unit, segments, integer):
    on, mw = lp.variable(float(unit.must_run), 1, integer), lp.variable()
    start, stop, fuel = lp.variable(0, 1), lp.variable(0, 1), lp.variable()
    hours = np.arange(*lp.shape)

    def earlier(factor, index, by=1):
        return factor * ((hours >= by) | (not integer)), np.roll(index, by)

    was_on = (hours == 0) * (integer and unit.initial.on) * 1.0
    lp.require([(1, on), earlier(-1, on), (-1, start), (1, stop)], was_on, was_on)
    lp.require([(-1, on), *(earlier(1, start, by) for by in range(int(unit.min_up_h)))], high=0)
    lp.require([(1, on), *(earlier(1, stop, by) for by in range(int(unit.min_down_h)))], high=1)
    lp.require([(1, mw), (-unit.min_mw, on)], low=0)
    lp.require([(1, mw), (-unit.max_mw, on)], high=0)
    ramp_mw = np.where(was_on, np.inf, unit.ramp_mw_per_h)  # the first hour's output is not given
    lp.require([(1, mw), earlier(-1, mw)], -ramp_mw, ramp_mw)
    knots, cost = np.linspace(unit.min_mw, unit.max_mw, segments + 1), unit.cost
    for left, right in itertools.pairwise(knots):
        chord = [(-cost.b - cost.a * (left + right), mw), (cost.a * left * right - cost.c, on)]
        lp.require([(1, fuel), *chord], low=0)
    lp.pay(1, fuel)
    lp.pay(unit.start_usd, start)
    return on, mw


def _lines(settings):
    """Each line's PTDFs, by bus and for the load as a whole, and its rating."""
    network, weights = settings.network, settings.loads["demand"].buses
    lines = list(network.lines.values())
    buses = sorted({bus for line in lines for bus in (line.from_bus, line.to_bus)})
    ends = np.array([[(b == one.from_bus) - (b == one.to_bus) for b in buses] for one in lines])
    flows = ends / np.array([[line.x] for line in lines])
    for line, row in zip(lines, flows @ np.linalg.pinv(ends.T @ flows), strict=True):
        share = dict(zip(buses, row, strict=True))
        share["load"] = sum(share[bus] * w for bus, w in weights.items()) / sum(weights.values())
        yield share, line.max_mw * network.limit_scale
