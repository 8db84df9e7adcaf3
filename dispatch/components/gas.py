"""The gas node (eq 20, 37, 39)."""

from pyomo.core import Constraint

from dispatch.step import NOW, Step, series


def add_gas(step: Step) -> None:
    """Sources, power-to-gas and gas shed meet demand, turbines and gas vented."""
    gas, penalties = step.system.gas, step.system.penalties
    for index, spec in enumerate(gas.sources.values()):
        source = step.block("source", index)
        source.bought_m3_per_h = series(spec.min_m3_per_h, spec.max_m3_per_h)
        step.gas_m3_per_h.append(source.bought_m3_per_h[NOW])
        step.pay_per_hour(step.profile(spec.price_usd_per_m3) * source.bought_m3_per_h[NOW])
        step.outputs["bought_m3_per_h"].append(source.bought_m3_per_h[NOW])

    node, demand_m3_per_h = step.block("gas"), step.profile(gas.demand)
    node.shed_m3_per_h, node.vented_m3_per_h = series(0, demand_m3_per_h), series()
    shed, vented = node.shed_m3_per_h[NOW], node.vented_m3_per_h[NOW]
    node.balance = Constraint(expr=sum(step.gas_m3_per_h) + shed == demand_m3_per_h + vented)

    step.pay_per_hour(penalties.gas_shed_usd_per_m3 * shed + penalties.gas_vent_usd_per_m3 * vented)
    step.outputs["gas_shed_m3_per_h"].append(shed)
    step.outputs["gas_vented_m3_per_h"].append(vented)
