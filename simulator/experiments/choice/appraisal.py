"""What a design costs to build, and what it returns against the baseline."""

import contextlib
import math
from typing import Any

import pandas as pd

from dispatch.component import Component
from simulator.errors import InputError
from simulator.experiments.cases import Overrides
from simulator.study.layers import dotted, split_key
from simulator.study.loading import Study

YEAR_DAYS = 365  # over which a year's depreciation is logged
# The cost of abatement is what a carbon price would have to pay, so it leaves the price out.
CARBON_PAYMENTS = ["carbon_usd", "credit_usd"]


def _parts(study: Study) -> list[Component]:
    return study.system.of(Component)


def annual_usd(study: Study) -> float:
    """A year's depreciation and fixed O&M."""
    rate = study.settings.finance.discount_rate
    return math.fsum(part.annual_usd(rate) for part in _parts(study))


def appraise(baseline: Study, best: Study, change: pd.Series, days: float) -> dict[str, Any]:
    """`change` is the best design's totals less the baseline's, in a run of `days`."""
    added = [
        (new_usd - old_usd, life_years, getattr(new, "fixed_om_share", 0))
        for old, new in zip(_parts(baseline), _parts(best), strict=True)
        for (old_usd, _), (new_usd, life_years) in zip(
            old.investments(), new.investments(), strict=True
        )
        if new_usd != old_usd
    ]
    capital_usd = math.fsum(usd for usd, _, _ in added)
    saving_usd, co2_change_t = 0.0 - float(change["total_usd"]), float(change["co2_emitted_t"])
    net_usd = saving_usd * YEAR_DAYS / days
    upkeep_usd = math.fsum(usd * share for usd, _, share in added)
    cash_usd = net_usd + annual_usd(best) - annual_usd(baseline) - upkeep_usd
    rate, years = best.settings.finance.discount_rate, max((one[1] for one in added), default=0)
    present_years = (1 - (1 + rate) ** -years) / rate if rate else years
    abatement_usd = -saving_usd - float(change.reindex(CARBON_PAYMENTS).sum())
    return {
        "saving_usd": saving_usd,
        "capital_usd": capital_usd,
        "npv_usd": net_usd * present_years if added or not net_usd else None,
        "payback_years": capital_usd / cash_usd if cash_usd > 0 else None,
        "co2_change_t": co2_change_t,
        "abatement_usd_per_t": abatement_usd / -co2_change_t if co2_change_t < -1e-3 else None,
    }


def price_of(base: Study, key: str, low: Overrides, high: Overrides) -> tuple[str, float] | None:
    """The key that prices a size, and what each dollar of it adds a year for each unit of size.

    `low` and `high` differ in `key` alone.
    """
    *table, name = split_key(key)
    stem, _, unit = name.rpartition("_")
    for price in (f"{stem}_usd_per_{unit}", f"capex_usd_per_{unit}"):
        price = dotted((*table, price))
        with contextlib.suppress(InputError):  # the table has no such key
            usd = [
                annual_usd(base.with_overrides({**sizes, price: dollars}))
                for sizes in (low, high)
                for dollars in (0, 1000)
            ]
            rise_usd = (usd[3] - usd[2]) - (usd[1] - usd[0])
            if rise_usd > 1e-12 * max(usd):
                return price, rise_usd / 1000 / (high[key] - low[key])
    return None
