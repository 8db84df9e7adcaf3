"""The equations, one file for each kind of equipment. Equation numbers are Hu et al.'s (2022)."""

from dispatch.components.battery import add_batteries
from dispatch.components.capture import add_capture
from dispatch.components.carbon import add_carbon
from dispatch.components.gas import add_gas
from dispatch.components.network import add_network
from dispatch.components.p2g import add_p2g
from dispatch.components.renewables import add_renewables
from dispatch.components.reserve import add_reserve
from dispatch.components.thermal import add_units
from dispatch.step import Step

# Equipment first, then the balances that gather it.
COMPONENTS = (
    add_units,
    add_capture,
    add_p2g,
    add_renewables,
    add_batteries,
    add_gas,
    add_carbon,
    add_network,
    add_reserve,
)


def add_components(step: Step) -> Step:
    for add in COMPONENTS:
        add(step)
    return step
