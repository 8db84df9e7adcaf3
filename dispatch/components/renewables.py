"""Renewables (eq 21, 26)."""

from dispatch.step import NOW, Step, series


def add_renewables(step: Step) -> None:
    """What is available is used or curtailed."""
    for index, spec in enumerate(step.system.renewables.values()):
        available_mw = step.profile(spec.profile)
        curtailed_mw = 0
        if not spec.must_take:
            farm = step.block("renewable", index)
            farm.curtailed_mw = series(0, available_mw)
            curtailed_mw = farm.curtailed_mw[NOW]
        step.pay_per_hour(spec.curtailment_usd_per_mwh * curtailed_mw)
        step.injected_mw[str(spec.bus)].append(available_mw - curtailed_mw)
        step.reserve_mw.append(curtailed_mw)
        step.outputs["curtailed_mw"].append(curtailed_mw)
