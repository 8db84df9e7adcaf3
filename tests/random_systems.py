"""Small seeded systems with every kind of equipment, awkward on purpose."""

import random

import numpy as np

from tests.support import hourly


def random_system(seed, *, days=1, errors=True, outages=True, clock=True):
    """A study's tree and its profiles."""
    draw = random.Random(seed)
    pick, between = draw.choice, lambda low, high: round(draw.uniform(low, high), 2)

    def chance(share):
        return draw.random() < share

    buses = [f"b{index}" for index in range(pick([1, 1, 2, 3, 4]))]
    tree = {
        "profiles": {name: {"constant": 0} for name in ("load", "wind", "gas", "price")},
        "units": {f"U{index}": _unit(draw, pick(buses)) for index in range(draw.randint(0, 4))},
        "loads": {"town": {"profile": "load", "buses": {bus: between(0.2, 1) for bus in buses}}},
        "carbon": {
            "price_usd_per_t": pick([0, 15, 60, "price"]),
            "quota_t_per_mwh": pick([0, 0.7]),
            "storage_usd_per_t": pick([0, 5]),
        },
        "gas": {
            "demand": "gas",
            "sources": {
                "firm": {"max_m3_per_h": 2000, "price_usd_per_m3": 0.12},
                "spot": {
                    "min_m3_per_h": pick([0, 0, 4000]),
                    "max_m3_per_h": 6000,
                    "price_usd_per_m3": 0.2,
                },
            },
        },
        "simulation": {"lookahead_hours": pick([0, 3, 8]), "replan_hours": pick([5, 12, 24])},
        "solver": {"cost_segments": pick([1, 2, 3])},
    }
    for name, unit in list(tree["units"].items()):
        if chance(0.3):
            tree.setdefault("capture", {})[name] = _capture(draw, unit)
    if chance(0.4):
        turbine = {"min_mw": 5, "max_mw": 50, "ramp_mw_per_h": pick([20, 60]), "bus": pick(buses)}
        turbine |= {"gas": {"a": pick([0, 0.5]), "b": 170, "c": pick([0, 200])}}
        tree["units"]["GT"] = turbine | {
            "co2_t_per_mwh": 0.5,
            "traded": False,
            "min_up_h": pick([0, 3]),
        }
        tree["units"]["GT"]["must_run"] = chance(0.3)
    if chance(0.8):
        farm = {"curtailment_usd_per_mwh": pick([0, 100]), "must_take": chance(0.15)}
        tree["renewables"] = {"farm": {"profile": "wind", "bus": pick(buses), **farm}}
    if chance(0.5):
        plant = {"min_mw": pick([0, 0, 4]), "max_mw": between(10, 60), "co2_usd_per_mwh": 20}
        tree["p2g"] = {"P": {"bus": pick(buses), **plant}}
    if chance(0.3):
        store = {
            "max_mw": between(5, 40),
            "energy_mwh": between(10, 100),
            "usd_per_mwh": pick([0, 2]),
        }
        tree["batteries"] = {"B": {"bus": pick(buses), **store}}
    if chance(0.5):
        tree["reserve"] = {"load_share": pick([0.03, 0.15]), "renewable_share": pick([0, 0.2])}
    tree["network"] = _network(draw, buses)

    step_minutes = 60
    if clock and chance(0.35):
        step_minutes, plan_minutes = pick([(30, 60), (15, 60), (30, 30), (10, 30)])
        tree["simulation"] |= {"step_minutes": step_minutes, "plan_minutes": plan_minutes}
    targets = [
        f"{kind}.{name}" for kind in ("units", "capture", "p2g") for name in tree.get(kind, ())
    ]
    if outages and targets and chance(0.6):
        tree["simulation"]["replan_on_events"] = chance(0.8)
        tree["outages"] = [
            {
                "target": pick(targets),
                "start": f"2025-01-01 {draw.randrange(24):02}:{pick([0, 0, 20]):02}",
                "hours": pick([0.5, 2, 7]),
                "planned": chance(0.5),
            }
            for _ in range(draw.randint(1, 3))
        ]
    peak_mw = 20 + between(0.4, 1) * sum(unit["max_mw"] for unit in tree["units"].values())
    return tree, _weather(seed, days, step_minutes, peak_mw, errors)


def _unit(draw, bus):
    pick = draw.choice
    max_mw = draw.randint(30, 150)
    min_mw = round(max_mw * pick([0.1, 0.3, 0.6, 1]))
    unit = {
        "bus": bus,
        "min_mw": min_mw,
        "max_mw": max_mw,
        "co2_t_per_mwh": pick([0.4, 0.95]),
        "start_usd": pick([0, 300, 2000, [[0, 100], [3, 400], [6, 900]]]),
        "min_up_h": pick([0, 1, 2.5, 6]),
        "min_down_h": pick([0, 2, 5]),
        "must_run": draw.random() < 0.15,
        "initial": pick(
            [{"on": True}, {"on": False}, {"on": True, "mw": max_mw, "hours": 1}, {"hours": 1.5}]
        ),
    }
    if draw.random() < 0.75:
        unit["ramp_mw_per_h"] = round(max_mw * pick([0.12, 0.3, 0.6]), 1)
    if draw.random() < 0.2:
        unit |= {"start_mw": pick([min_mw, max_mw]), "stop_mw": pick([min_mw, max_mw])}
    slope, idle = draw.randint(12, 40), draw.randint(0, 800)
    if draw.random() < 0.3:
        middle_usd = idle + slope * max_mw / 2
        points = [[0, idle], [max_mw / 2, middle_usd], [max_mw, middle_usd + slope * max_mw]]
        return unit | {"cost_points": points}
    return unit | {"cost": {"a": pick([0, 0.02]), "b": slope, "c": idle}}


def _capture(draw, host):
    pick = draw.choice
    plant = {
        "max_mw": round(host["max_mw"] * pick([0.05, 0.4]), 1),
        "tank_m3": pick([0, 1500, 8000]),
        "initial_fill": pick([0, 0.5, 1]),
        "fixed_mw": pick([0, 2]),
        "split_min": pick([0, 0, 0.3]),
        "absorption_mwh_per_t": pick([0, 0.03]),
        "usd_per_t": pick([0, 1]),
    }
    return plant | ({"regeneration_ramp_mw_per_h": pick([2, 10])} if draw.random() < 0.3 else {})


def _network(draw, buses):
    pairs = [(a, b) for index, a in enumerate(buses) for b in buses[index + 1 :]]
    lines = {
        f"L{index}": {
            "from": a,
            "to": b,
            "x": draw.choice([0.05, 0.2, 3]),
            "max_mw": draw.choice([15, 50, 500]),
            "tap": draw.choice([1, 1.05]),
        }
        for index, (a, b) in enumerate(pairs)
        if draw.random() < 0.8
    }
    links = {"DC": {"from": buses[0], "to": buses[-1], "max_mw": 10}} if pairs else {}
    return {"buses": buses, "lines": lines, "links": links if draw.random() < 0.3 else {}}


def _weather(seed, days, step_minutes, peak_mw, errors):
    noise = np.random.default_rng(seed)
    hours = np.arange(days * 1440 // step_minutes) * step_minutes / 60

    def wave(period_h):
        return 0.5 + 0.5 * np.sin(2 * np.pi * (hours / period_h + noise.random()))

    columns = {
        "load_mw": peak_mw * (0.3 + 0.7 * wave(24)),
        "wind_mw": 0.6 * peak_mw * wave(17) ** 2,
        "gas_m3h": 3000 * wave(24),
        "price_mw": 50 * wave(31),
    }
    if errors:
        for name, spread in (("load", 0.05), ("wind", 0.3), ("price", 0.1)):
            factor = np.maximum(1 + spread * noise.standard_normal(len(hours)), 0)
            columns[f"{name}_actual_mw"] = columns[f"{name}_mw"] * factor
    return hourly(minutes=step_minutes, **columns)
