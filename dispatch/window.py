"""What a solve is given: the state now, and the steps ahead."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dispatch.system import Initial, System

LONG_AGO_H = 1e13  # longer than any minimum time that a study can state


@dataclass(frozen=True)
class State:
    """What one step hands to the next. Arrays follow the order of the system's tables."""

    on: NDArray
    minutes_in_state: NDArray
    gross_mw: NDArray  # NaN where unknown: the first step then has no ramp limit
    rich_m3: NDArray
    regeneration_mw: NDArray  # NaN where the regenerator's ramp does not apply
    stored_mwh: NDArray

    @classmethod
    def initial(cls, system: System) -> "State":
        units = [unit.initial or Initial() for unit in system.units.values()]
        return cls(
            on=np.array([unit.on for unit in units], dtype=bool),
            minutes_in_state=60.0
            * np.array([LONG_AGO_H if unit.hours is None else unit.hours for unit in units]),
            gross_mw=np.array([unit.mw if unit.on else 0 for unit in units], dtype=float),
            rich_m3=np.array([plant.initial_rich_m3 for plant in system.capture.values()]),
            regeneration_mw=np.full(len(system.capture), np.nan),
            stored_mwh=np.array([battery.initial_mwh for battery in system.batteries.values()]),
        )


@dataclass(frozen=True)
class Window:
    """The steps of one solve. Each array has a row a step."""

    state: State
    hours: NDArray
    profiles: NDArray  # a column for each of the system's profile_names
    units_available: NDArray
    capture_available: NDArray
    p2g_available: NDArray

    def __len__(self) -> int:
        return len(self.hours)

    def first(self, steps: int) -> "Window":
        arrays = {name: rows[:steps] for name, rows in vars(self).items() if name != "state"}
        return replace(self, **arrays)
