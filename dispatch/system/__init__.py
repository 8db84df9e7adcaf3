"""The equipment, as frozen validated types with units in their names."""

from dispatch.system.capture import CapturePlant, Solvent
from dispatch.system.gas import Gas, GasSource, PowerToGas
from dispatch.system.policy import Carbon, Finance, Penalties, Reserve
from dispatch.system.power import Battery, Line, Link, Load, Network, Renewable
from dispatch.system.thermal import Curve, Initial, Unit
from dispatch.system.whole import System

__all__ = [
    "Battery",
    "CapturePlant",
    "Carbon",
    "Curve",
    "Finance",
    "Gas",
    "GasSource",
    "Initial",
    "Line",
    "Link",
    "Load",
    "Network",
    "Penalties",
    "PowerToGas",
    "Renewable",
    "Reserve",
    "Solvent",
    "System",
    "Unit",
]
