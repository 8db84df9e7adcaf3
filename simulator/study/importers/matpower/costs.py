"""A unit's cost from its row of `gencost`."""

import numpy as np
from numpy.polynomial import Polynomial

from simulator.study.importers.curves import CurveError, Points, spanning
from simulator.study.importers.draft import Table, tidy
from simulator.study.importers.matpower.case import Row

PIECEWISE, POLYNOMIAL = 1, 2
MOST_SEGMENTS = 100


def is_curved(row: Row) -> bool:
    return row["MODEL"] == POLYNOMIAL and _polynomial(row).degree() > 1


def cost_keys(row: Row, min_mw: float, max_mw: float) -> Table:
    """`cost` or `cost_points`. Where `min_mw` is negative, outputs are counted from it."""
    origin_mw = min(min_mw, 0)
    points: Points
    if row["MODEL"] == PIECEWISE:
        numbers = _parameters(row, per_term=2)
        points = list(zip(numbers[::2], numbers[1::2], strict=True))
    elif row["MODEL"] == POLYNOMIAL:
        curve = _polynomial(row)
        c, b, a, *higher = map(tidy, [*curve(Polynomial([origin_mw, 1])).coef, 0, 0])
        if a >= 0 and not any(higher):
            return {"cost": {"a": a, "b": b, "c": c}}
        points = [(mw, curve(mw)) for mw in np.linspace(min_mw, max_mw, MOST_SEGMENTS + 1)]
    else:
        raise row.error(f"MODEL is {row['MODEL']:g}. Give 1 (piecewise) or 2 (polynomial)")
    try:
        shifted = [(tidy(mw - origin_mw), usd) for mw, usd in points]
        return {
            "cost_points": spanning(shifted, tidy(min_mw - origin_mw), tidy(max_mw - origin_mw))
        }
    except CurveError as error:
        raise row.error(str(error)) from None


def dearest_usd_per_mwh(unit: Table) -> float:
    """The largest slope of a unit's cost, in either direction."""
    if cost := unit.get("cost"):
        return max(abs(cost["b"] + 2 * cost["a"] * unit[end]) for end in ("min_mw", "max_mw"))
    mw, usd = np.array(unit["cost_points"]).T
    return float(np.abs(np.diff(usd) / np.diff(mw)).max(initial=0))


def _polynomial(row: Row) -> Polynomial:
    return Polynomial(_parameters(row, per_term=1)[::-1]).trim()


def _parameters(row: Row, per_term: int) -> list[float]:
    terms, given = row["NCOST"], row.values[4:]
    if not terms.is_integer() or not 1 <= terms * per_term <= len(given):
        raise row.error(f"NCOST is {terms:g}, and {len(given)} numbers follow. Make them agree")
    numbers = given[: int(terms) * per_term]
    if not (np.abs(numbers) < 1e30).all():
        raise row.error("a cost is NaN or infinite. Give a number")
    return numbers
