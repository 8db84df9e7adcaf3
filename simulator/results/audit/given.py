"""The study as it was run, read from the folder's own copy."""

import datetime as dt
import tomllib
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

Tree = dict[str, Any]


class Fleet:
    """The enabled equipment of one kind. `fleet["max_mw"]` is an array, NaN where absent."""

    def __init__(self, tables: Tree) -> None:
        kept = {name: table for name, table in tables.items() if table["enabled"]}
        self.names, self.specs = list(kept), list(kept.values())
        self._arrays: dict[str, NDArray] = {}

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, key: str) -> NDArray:
        if key not in self._arrays:
            table, _, last = key.rpartition(".")
            specs = [spec.get(table, {}) for spec in self.specs] if table else self.specs
            self._arrays[key] = np.array([spec.get(last, np.nan) for spec in specs], dtype=float)
        return self._arrays[key]

    def get(self, key: str, default: NDArray | float) -> NDArray:
        return np.where(np.isnan(self[key]), default, self[key])


class Calendar:
    """The run's steps, counted from 0."""

    def __init__(self, clock: Tree) -> None:
        self.zone, self.minutes = ZoneInfo(clock["timezone"]), int(clock["step_minutes"])
        self.start_s = self.seconds(clock["start"])
        self.days, self.per_day = int(clock["days"]), 1440 // self.minutes
        self.end = self.days * self.per_day
        self.step_h, self.plan_step_h = self.minutes / 60, clock["plan_minutes"] / 60
        self.plan_step = round(self.plan_step_h / self.step_h)
        self.replan = round(clock["replan_hours"] / self.step_h)
        self._window = self.replan + round(clock["lookahead_hours"] / self.step_h)

    def seconds(self, moment: dt.date) -> float:
        """A repeated local time is its first; a skipped one is the next that exists."""
        if not isinstance(moment, dt.datetime):
            moment = dt.datetime.combine(moment, dt.time())
        if moment.tzinfo:
            return moment.timestamp()
        local = moment.replace(tzinfo=self.zone)
        while local.astimezone(dt.UTC).astimezone(self.zone) != local:
            local = local.replace(second=0, microsecond=0) + dt.timedelta(minutes=1)
        return local.timestamp()

    def step_of(self, seconds: NDArray) -> NDArray:
        return (seconds - self.start_s) / (60 * self.minutes)

    def time_of(self, step: float) -> dt.datetime | None:
        try:
            return self._local(step)
        except (ValueError, OverflowError):
            return None

    def dates(self, steps: NDArray) -> NDArray:
        """The local day of each step, counted from 1970."""
        offsets_s = self._offsets_s(np.append(steps[:: self.per_day], steps[-1]))
        ahead_s = offsets_s[0] if len(set(offsets_s)) == 1 else self._offsets_s(steps)
        return (self.start_s + 60 * self.minutes * steps + ahead_s) // 86_400

    def _offsets_s(self, steps: NDArray) -> NDArray:
        offsets = (self._local(step).utcoffset() or dt.timedelta() for step in steps)
        return np.array([offset.total_seconds() for offset in offsets])

    def _local(self, step: float) -> dt.datetime:
        since = dt.timedelta(seconds=self.start_s + 60 * self.minutes * float(step))
        return (dt.datetime(1970, 1, 1, tzinfo=dt.UTC) + since).astimezone(self.zone)

    def window_end(self, plan_first: NDArray) -> NDArray:
        """A plan made between two scheduled ones solves the rest of the same window."""
        return np.minimum(plan_first - plan_first % self.replan + self._window, self.end)


class Given:
    """The equipment in service, its prices and its clock."""

    def __init__(self, path: Path) -> None:
        self.tree = tree = tomllib.loads(path.read_text(encoding="utf-8"))
        self.calendar = Calendar(tree["simulation"])
        self.units = Fleet(tree["units"])
        hosts = {name: index for index, name in enumerate(self.units.names)}
        self.capture = Fleet({name: t for name, t in tree["capture"].items() if name in hosts})
        self.hosts = np.array([hosts[name] for name in self.capture.names], dtype=int)
        self.renewables, self.p2g = Fleet(tree["renewables"]), Fleet(tree["p2g"])
        self.batteries, self.loads = Fleet(tree["batteries"]), Fleet(tree["loads"])
        self.gas = _if_enabled(tree["gas"])
        self.sources = Fleet(self.gas.get("sources", {}))
        self.carbon, self.reserve = _if_enabled(tree["carbon"]), _if_enabled(tree["reserve"])
        self.penalties: dict[str, float] = tree["penalties"]

        self.network = _if_enabled(tree.get("network"))
        lines, links = self.network.get("lines", {}), self.network.get("links", {})
        self.lines, self.links = Fleet(lines), Fleet(links)
        ends = {t[end] for t in (*lines.values(), *links.values()) for end in ("from", "to")}
        listed = self.network.get("buses", ["system"])
        self.buses = list(dict.fromkeys([*listed, *sorted(ends, key=lambda b: (len(b), b))]))
        self._bus_numbers = {bus: number for number, bus in enumerate(self.buses)}

    def bus_number(self, bus: str | None) -> int:
        return self._bus_numbers[bus] if self.network else 0

    def buses_of(self, fleet: Fleet, key: str = "bus") -> NDArray:
        return np.array([self.bus_number(spec.get(key)) for spec in fleet.specs], dtype=int)

    @property
    def solvent_m3_per_t(self) -> NDArray:
        plants = self.capture
        amine_t_per_m3 = plants["solvent.mass_fraction"] * plants["solvent.density_t_per_m3"]
        co2_per_amine = 44 * plants["solvent.cyclic_loading"] / plants["solvent.molar_mass"]
        return 1 / (amine_t_per_m3 * co2_per_amine)

    @property
    def p2g_m3_per_mwh(self) -> NDArray:
        return 3600 * self.p2g["efficiency"] / self.gas.get("heating_value_mj_per_m3", 39)

    @property
    def p2g_t_per_mwh(self) -> NDArray:
        return self.p2g_m3_per_mwh * self.gas.get("co2_density_kg_per_m3", 1.977) / 1000


def _if_enabled(table: Tree | None) -> Tree:
    return table if table and table["enabled"] else {}
