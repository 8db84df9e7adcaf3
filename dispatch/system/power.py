"""Loads, renewables, batteries and the network between them."""

from typing import Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from dispatch.system.base import (
    Amount,
    AtBus,
    Bus,
    Component,
    Flag,
    Number,
    Positive,
    PositiveShare,
    Share,
)


class Load(AtBus):
    """A demand for power."""

    profile: str = Field(description="Its profile, in MW. It may be negative.")
    buses: dict[Bus, Number] | None = Field(
        None, description="In place of `bus`: a weight for each bus that shares the profile."
    )

    @field_validator("buses")
    @classmethod
    def _usable(
        cls, weights: dict[str, float] | None, info: ValidationInfo
    ) -> dict[str, float] | None:
        if weights is not None and info.data.get("bus") is not None:
            raise ValueError("the load has `bus` too. Keep one of the two")
        if weights is not None and abs(sum(weights.values())) < 1e-9:
            raise ValueError("the weights add up to zero. Give at least one bus a weight")
        return weights


class Renewable(AtBus):
    """Wind, sun or any other output that follows a profile."""

    profile: str = Field(description="Its available output, in MW.")
    curtailment_usd_per_mwh: Number = Field(0, description="Cost of output not used.")
    must_take: Flag = Field(False, description="Never curtailed: a surplus is spill.")


class Battery(AtBus):
    """A store of electricity."""

    max_mw: Amount = Field(description="Greatest charge and discharge, at the bus.")
    energy_mwh: Amount = Field(description="Greatest energy stored.")
    round_trip: PositiveShare = Field(0.85, description="Efficiency, split evenly both ways.")
    initial_fill: Share = Field(
        0.5, description="Level at the start, and at the end of every window."
    )
    usd_per_mwh: Amount = Field(0, description="Cost per MWh discharged, logged as `battery_usd`.")
    capex_usd: Amount = Field(0, description="Capital.")
    life_years: Positive = Field(15, description="Over which `capex_usd` is written off.")

    @property
    def initial_mwh(self) -> float:
        return self.initial_fill * self.energy_mwh


class Branch(Component):
    from_bus: Bus = Field(alias="from", description="Flow from this bus is positive.")
    to_bus: Bus = Field(alias="to", description="The other end.")

    @model_validator(mode="after")
    def _two_ends(self) -> Self:
        if self.from_bus == self.to_bus:
            raise ValueError(f"`from` and `to` are both {self.to_bus}. Name two buses")
        return self


class Line(Branch):
    """An AC line or transformer."""

    x: Number = Field(description="Reactance, per unit on 100 MVA. It may be negative.")
    max_mw: Amount | None = Field(None, description="Rating. Without it, no limit.")
    tap: Positive = Field(1, description="Turns ratio; it multiplies `x`.")
    shift_deg: float = Field(
        0, strict=True, ge=-180, le=180, description="Phase shift, as in MATPOWER."
    )

    @field_validator("x")
    @classmethod
    def _not_zero(cls, x: float) -> float:
        if abs(x) < 1e-9:
            raise ValueError("the reactance is zero. Give a small one, such as 1e-4")
        return x


class Link(Branch):
    """A lossless DC link whose flow is chosen."""

    max_mw: Amount = Field(description="Greatest flow either way. `limit_scale` does not apply.")


class Network(Component):
    """The DC power flow. Without it, everything is on one bus."""

    reference_bus: Bus | None = Field(
        None, description="Its angle is zero. Any other island takes its first bus."
    )
    limit_scale: Positive = Field(1, description="Multiplies every line's `max_mw`.")
    limit_angles: Flag = Field(True, description="Keep each angle within 90° of the reference.")
    buses: tuple[Bus, ...] = Field(
        (), description="Buses in the order to log them. Needed only for one with no line."
    )
    lines: dict[str, Line] = Field({}, description="AC lines, by name.")
    links: dict[str, Link] = Field({}, description="DC links, by name.")

    @property
    def bus_names(self) -> tuple[str, ...]:
        """Listed buses, then the ends of lines and links, numbers in their order."""
        branches: list[Branch] = [*self.lines.values(), *self.links.values()]
        ends = {bus for branch in branches for bus in (branch.from_bus, branch.to_bus)}
        return tuple(dict.fromkeys([*self.buses, *sorted(ends, key=lambda bus: (len(bus), bus))]))
