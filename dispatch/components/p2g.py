"""Power-to-gas (eq 9, 10, 22, 36)."""

from pyomo.core import Constraint

from dispatch.step import NOW, Step, series


def add_p2g(step: Step) -> None:
    """Each plant turns power and CO2 into gas. It buys the CO2 that capture does not supply."""
    system = step.system
    available = step.given_each(len(system.p2g), lambda window, _: window.p2g_available)
    for index, spec in enumerate(system.p2g.values()):
        plant = step.block("p2g", index)
        plant.draw_mw = series(spec.min_mw * available[index], spec.max_mw * available[index])
        plant.reused_t_per_h = series(0, None if system.capture else 0)
        t_per_mwh = system.gas.co2_t_per_mwh(spec)
        bought_t_per_h = t_per_mwh * plant.draw_mw[NOW] - plant.reused_t_per_h[NOW]
        plant.feed = Constraint(expr=bought_t_per_h >= 0)

        step.pay_per_hour(spec.co2_usd_per_mwh / t_per_mwh * bought_t_per_h)
        step.injected_mw[str(spec.bus)].append(-plant.draw_mw[NOW])
        step.gas_m3_per_h.append(system.gas.made_m3_per_mwh(spec) * plant.draw_mw[NOW])
        step.reused_t_per_h.append(plant.reused_t_per_h[NOW])
        step.reserve_mw.append(plant.draw_mw[NOW] - spec.min_mw * available[index])
        step.outputs["p2g_mw"].append(plant.draw_mw[NOW])
        step.outputs["reused_t_per_h"].append(plant.reused_t_per_h[NOW])
