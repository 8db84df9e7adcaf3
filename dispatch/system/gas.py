"""The gas node, its sources, and power-to-gas."""

from pydantic import Field, ValidationInfo, field_validator

from dispatch.system.base import (
    Amount,
    AtBus,
    Component,
    Failing,
    Positive,
    PositiveShare,
    Price,
    not_below,
)


class GasSource(Component):
    """A supply of gas."""

    min_m3_per_h: Amount = Field(0, description="Least flow.")
    max_m3_per_h: Amount = Field(description="Greatest flow.")
    price_usd_per_m3: Price = Field(description="A number, or the name of a profile.")

    @field_validator("max_m3_per_h")
    @classmethod
    def _above_minimum(cls, value: float, info: ValidationInfo) -> float | None:
        return not_below(value, info, "min_m3_per_h")


class PowerToGas(AtBus, Failing):
    """A plant that makes methane from power and CO2."""

    min_mw: Amount = Field(0, description="Least draw while available.")
    max_mw: Amount = Field(description="Greatest draw.")
    efficiency: PositiveShare = Field(0.6, description="Heating value made per energy drawn.")
    co2_usd_per_mwh: Amount = Field(0, description="Cost of the CO2 for one MWh, when bought.")

    @field_validator("max_mw")
    @classmethod
    def _above_minimum(cls, value: float, info: ValidationInfo) -> float | None:
        return not_below(value, info, "min_mw")


class Gas(Component):
    """The one gas node."""

    demand: str | None = Field(None, description="The profile of gas demand, in m³/h.")
    heating_value_mj_per_m3: Positive = Field(39, description="Of the gas.")
    co2_density_kg_per_m3: Positive = Field(1.977, description="A m³ of gas takes a m³ of CO2.")
    sources: dict[str, GasSource] = Field({}, description="Supplies, by name.")

    def made_m3_per_mwh(self, plant: PowerToGas) -> float:
        return plant.efficiency * 3600 / self.heating_value_mj_per_m3

    def co2_t_per_mwh(self, plant: PowerToGas) -> float:
        return self.made_m3_per_mwh(plant) * self.co2_density_kg_per_m3 / 1000
