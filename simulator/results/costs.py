"""The costs that no LP sees as they are logged: starts and depreciation."""

import numpy as np
from numpy.typing import NDArray

from dispatch.system import System, Unit


def start_usd(unit: Unit, off_h: NDArray) -> NDArray:
    """What a start would cost after so long off."""
    hours, usd = np.array(unit.start_tiers).T
    return usd[np.maximum(np.searchsorted(hours, off_h + 1e-9) - 1, 0)]


def depreciation_usd_per_h(system: System) -> float:
    """The annuities of capture plants, their two tanks, and batteries (Hu et al., eq 19)."""
    rate = system.finance.discount_rate
    assets = [(part.capex_usd, part.life_years) for part in system.batteries.values()]
    for plant in system.capture.values():
        assets.append((plant.capex_usd, plant.life_years))
        assets.append((2 * plant.tank_m3 * plant.tank_usd_per_m3, plant.tank_life_years))
    usd_per_year = sum(
        usd * rate / -np.expm1(-years * np.log1p(rate)) if rate else usd / years
        for usd, years in assets
    )
    return float(usd_per_year) / 365 / 24
