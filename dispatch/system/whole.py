"""A whole system."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import Field

from dispatch.system.base import AtBus, Component, Spec
from dispatch.system.capture import CapturePlant
from dispatch.system.gas import Gas, PowerToGas
from dispatch.system.policy import Carbon, Finance, Penalties, Reserve
from dispatch.system.power import Battery, Load, Network, Renewable
from dispatch.system.thermal import Initial, Unit

ONLY_BUS = "system"

C = TypeVar("C", bound=Component)


class System(Spec):
    """The equipment, prices and rules of a study."""

    units: dict[str, Unit] = Field({}, description="Thermal units, by name.")
    capture: dict[str, CapturePlant] = Field({}, description="Capture plants, by host unit.")
    renewables: dict[str, Renewable] = Field({}, description="Renewables, by name.")
    p2g: dict[str, PowerToGas] = Field({}, description="Power-to-gas plants, by name.")
    batteries: dict[str, Battery] = Field({}, description="Batteries, by name.")
    loads: dict[str, Load] = Field({}, description="Loads, by name.")
    gas: Gas = Field(default_factory=Gas, description="The gas node.")
    network: Network | None = Field(None, description="The power network.")
    carbon: Carbon = Field(default_factory=Carbon, description="Carbon trading and storage.")
    reserve: Reserve = Field(default_factory=Reserve, description="Upward reserve.")
    finance: Finance = Field(default_factory=Finance, description="Depreciation.")
    penalties: Penalties = Field(default_factory=Penalties, description="Penalties.")

    def in_service(self) -> "System":
        """The system as it is simulated.

        Disabled parts are gone, there is always a network, all equipment has its `bus`, each
        unit has its `initial`, and each load has `buses` whose weights add up to one.
        """
        wired = self.network is not None and self.network.enabled
        network = self.network if self.network and wired else Network(buses=(ONLY_BUS,))

        def placed(parts: Mapping[str, Any]) -> dict[str, Any]:
            kept: dict[str, AtBus] = _enabled(parts)
            if wired:
                return kept
            return {name: part.model_copy(update={"bus": ONLY_BUS}) for name, part in kept.items()}

        def spread(load: Load) -> Load:
            weights = load.buses if wired and load.buses else {str(load.bus): 1.0}
            total = sum(weights.values())
            shares = {bus: weight / total for bus, weight in weights.items()}
            return load.model_copy(update={"bus": None, "buses": shares})

        units = {
            name: unit.model_copy(update={"initial": unit.initial or Initial(on=unit.must_run)})
            for name, unit in placed(self.units).items()
        }
        gas = self.gas if self.gas.enabled else Gas()
        return System.model_construct(
            units=units,
            capture={
                host: plant for host, plant in _enabled(self.capture).items() if host in units
            },
            renewables=placed(self.renewables),
            p2g=placed(self.p2g),
            batteries=placed(self.batteries),
            loads={name: spread(load) for name, load in placed(self.loads).items()},
            gas=gas.model_copy(update={"sources": _enabled(gas.sources)}),
            network=network.model_copy(
                update={
                    "buses": network.bus_names,
                    "lines": _enabled(network.lines),
                    "links": _enabled(network.links),
                }
            ),
            carbon=self.carbon if self.carbon.enabled else Carbon(),
            reserve=self.reserve if self.reserve.enabled else Reserve(),
            finance=self.finance,
            penalties=self.penalties,
        )

    @property
    def grid(self) -> Network:
        """The network of a system in service."""
        assert self.network is not None
        return self.network

    @property
    def profile_names(self) -> tuple[str, ...]:
        """The profiles that the system reads."""
        names = [
            *(load.profile for load in self.loads.values()),
            *(renewable.profile for renewable in self.renewables.values()),
            self.gas.demand,
            *(source.price_usd_per_m3 for source in self.gas.sources.values()),
            self.carbon.price_usd_per_t,
        ]
        return tuple(dict.fromkeys(name for name in names if isinstance(name, str)))


def _enabled(parts: Mapping[str, C]) -> dict[str, C]:
    return {name: part for name, part in parts.items() if part.enabled}
