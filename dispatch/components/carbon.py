"""Carbon trading, reuse and storage (eq 11-16)."""

from pyomo.core import Constraint

from dispatch.step import Step


def add_carbon(step: Step) -> None:
    """Regenerated CO2 is reused or stored, and what passes the quota is paid for."""
    carbon = step.system.carbon
    stored_t_per_h = sum(step.regenerated_t_per_h) - sum(step.reused_t_per_h)
    if step.regenerated_t_per_h and step.reused_t_per_h:
        step.block("carbon").reuse = Constraint(expr=stored_t_per_h >= 0)
    if carbon.in_objective:
        step.pay_per_hour(step.profile(carbon.price_usd_per_t) * sum(step.traded_t_per_h))
        step.pay_per_hour(carbon.storage_usd_per_t * stored_t_per_h)
