"""A thermal unit from its row of `gen.csv`, read as Prescient reads it."""

from itertools import count, pairwise, takewhile

from simulator.study.importers.curves import CurveError, Points, spanning
from simulator.study.importers.draft import Table, tidy
from simulator.study.importers.rts_gmlc.sheets import BLANKS, Row

T_PER_LB = 0.45359237e-3
CO2_COLUMN = "Emissions CO2 Lbs/MMBTU"


def thermal_unit(row: Row, bus: str) -> Table:
    min_mw, max_mw = row.number("PMin MW"), row.number("PMax MW")
    if not 0 <= min_mw <= max_mw:
        raise row.error(f"'PMin MW' is {min_mw:g}. Give one from 0 to 'PMax MW', {max_mw:g}")
    usd_per_mmbtu = row.number("Fuel Price $/MMBTU")
    try:
        fuel = spanning(_fuel_mmbtu_per_h(row, max_mw), min_mw, max_mw)
    except CurveError as error:
        raise row.error(f"{row.name('GEN UID')}: {error} (Output_pct, HR_incr)") from None
    costs = [(mw, tidy(mmbtu * usd_per_mmbtu)) for mw, mmbtu in fuel]
    fails = row.number("MTTF Hr", 0) > 0 and row.number("MTTR Hr", 0) > 0
    return {
        "bus": bus,
        "min_mw": min_mw,
        "max_mw": max_mw,
        "ramp_mw_per_h": tidy(60 * row.number("Ramp Rate MW/Min")),
        "start_mw": min_mw,
        "stop_mw": min_mw,
        "cost_points": spanning(costs, min_mw, max_mw),
        "co2_t_per_mwh": round(row.number(CO2_COLUMN, 0) * T_PER_LB * fuel[-1][1] / max_mw, 6),
        "start_usd": _start_usd(row, usd_per_mmbtu),
        "min_up_h": row.number("Min Up Time Hr"),
        "min_down_h": row.number("Min Down Time Hr"),
        "mttf_h": row.number("MTTF Hr") if fails else None,
        "mttr_h": row.number("MTTR Hr") if fails else None,
        "initial": {"on": True, "mw": min_mw},
    }


def _fuel_mmbtu_per_h(row: Row, max_mw: float) -> Points:
    """Heat rates are in BTU/kWh: an average up to the first point, and increments from there."""
    later = takewhile(row.has, (f"Output_pct_{point}" for point in count(1)))
    shares = [row.number(column) for column in ("Output_pct_0", *later)]
    if max(shares) > 1.5:
        raise row.error(f"an Output_pct is {max(shares):g}. Give a share of PMax, such as 0.4")
    knots_mw = [round(share * max_mw, 3) for share in shares]
    first_mmbtu_per_mwh = row.number("HR_avg_0") / 1000
    points = [(knots_mw[0], knots_mw[0] * first_mmbtu_per_mwh)]
    for point, (low_mw, high_mw) in enumerate(pairwise(knots_mw), 1):
        added_mmbtu = (high_mw - low_mw) * row.number(f"HR_incr_{point}") / 1000
        points.append((high_mw, points[-1][1] + added_mmbtu))
    if len(set(points)) == 1:  # no increment, so the average holds at every output
        return [(0, 0), (max_mw, max_mw * first_mmbtu_per_mwh)]
    return points


def _start_usd(row: Row, usd_per_mmbtu: float) -> float | list[tuple[float, float]]:
    """No start comes sooner than the minimum down time. Of tiers that meet, the colder holds."""
    fixed_usd, min_down_h = row.number("Non Fuel Start Cost $", 0), row.number("Min Down Time Hr")
    usd_after_h: dict[float, float] = {}
    for tier in ("Hot", "Warm", "Cold"):
        hours, heat = f"Start Time {tier} Hr", f"Start Heat {tier} MBTU"
        if not {row.text(hours).casefold(), row.text(heat).casefold()} & set(BLANKS):
            usd = round(fixed_usd + row.number(heat) * usd_per_mmbtu, 2)
            usd_after_h[max(row.number(hours), min_down_h)] = usd
    tiers = list(usd_after_h.items())
    if any(colder[0] < warmer[0] or colder[1] < warmer[1] for warmer, colder in pairwise(tiers)):
        raise row.error("a colder start is sooner or cheaper than a warmer one. Mend its columns")
    if len(set(usd_after_h.values())) > 1:
        return [(min_down_h, tiers[0][1]), *tiers[1:]]
    return tiers[0][1] if tiers else fixed_usd
