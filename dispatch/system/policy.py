"""The prices and rules that apply to the whole system."""

from pydantic import Field

from dispatch.system.base import Amount, Component, Flag, Number, Positive, Price, Share, Spec


class Carbon(Component):
    """Carbon trading and storage."""

    price_usd_per_t: Price = Field(0.0, description="A number, or the name of a profile.")
    quota_t_per_mwh: Amount = Field(0, description="Free allowance per gross MWh of traded units.")
    storage_usd_per_t: Number = Field(0, description="Cost of storing CO2 that is not reused.")
    in_objective: Flag = Field(
        True, description="With `false`, plans ignore both costs and the log still charges them."
    )


class Reserve(Component):
    """Upward reserve that every plan step holds."""

    load_share: Share = Field(0, description="Share of the load.")
    renewable_share: Share = Field(0, description="Share of the available renewables.")

    @property
    def required(self) -> bool:
        return bool(self.load_share or self.renewable_share)


class Finance(Spec):
    """How capital becomes a daily cost."""

    discount_rate: Share = Field(0.08, description="A year.")


class Penalties(Spec):
    """What it costs to miss a balance or a target."""

    shed_usd_per_mwh: Positive = Field(5000, description="Load shed. Logged as a cost.")
    spill_usd_per_mwh: Amount = Field(5000, description="Surplus power. Logged as a cost.")
    gas_shed_usd_per_m3: Amount = Field(50, description="Gas demand unmet. Logged as a cost.")
    gas_vent_usd_per_m3: Amount = Field(50, description="Surplus gas. Logged as a cost.")
    reserve_usd_per_mwh: Amount = Field(1000, description="Reserve short. Only in `plans`.")
    tank_usd_per_t: Amount = Field(1000, description="A tank's target missed. Only in `plans`.")
