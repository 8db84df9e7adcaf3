"""What `run` and `resume` print at the end."""

from collections.abc import Iterator

from dispatch.system import System
from simulator.cli import common
from simulator.results.audit import audit
from simulator.results.folder import read_study
from simulator.results.run import Run

_COSTS = {
    "thermal_usd": "thermal units",
    "gas_usd": "gas",
    "curtailment_usd": "curtailment",
    "co2_feed_usd": "CO2 bought",
    "capture_usd": "regeneration",
    "battery_usd": "batteries",
    "carbon_usd": "carbon trading",
    "co2_storage_usd": "CO2 storage",
    "penalty_usd": "shedding and spill",
    "depreciation_usd": "depreciation",
}


def conclude(run: Run, as_json: bool) -> int:
    """Audit the run, print the outcome, and return the exit status."""
    verdict = audit(run)
    common.warn(_cautions(run))
    if as_json:
        outcome = {"status": run.status, "folder": str(run.folder), "days": run.days_done}
        common.print_json({**outcome, "totals": run.totals, "audit_ok": verdict.ok})
    else:
        print(*_summary(run), f"Folder: {run.folder}", verdict.headline, sep="\n")
    if not verdict.ok:
        common.warn([f"the audit failed. For the details, run lsccs audit on {run.folder}"])
    return 0 if verdict.ok else 1


def _share(part: float, whole: float) -> str:
    return f"{100 * part / whole:.3g}%" if whole > 0 and part > 1e-6 else "0%"


def _row(label: str, value: float, remark: str = "") -> str:
    return f"  {label:<22}{round(value):>16,}  {remark}".rstrip()


def _summary(run: Run) -> Iterator[str]:
    study, totals = read_study(run.folder), run.totals
    system = study.settings.in_service()
    yield f"{study.name}: {run.days_done} day(s) from {study.start}"
    yield "\nCost, $"
    yield from (_row(label, totals[key]) for key, label in _COSTS.items() if round(totals[key]))
    yield _row("total", totals["total_usd"])

    produced_t = totals["co2_produced_t"]
    yield "\nCO2, t"
    yield _row("produced", produced_t)
    yield _row("captured", totals["co2_absorbed_t"], _share(totals["co2_absorbed_t"], produced_t))
    if system.capture:
        yield _row("  reused by P2G", totals["co2_reused_t"])
        yield _row("  stored", totals["co2_stored_t"])
    yield _row("emitted", totals["co2_emitted_t"])

    available_mwh = totals["renewable_available_mwh"]
    yield "\nEnergy, MWh"
    yield _row("load", totals["load_mwh"])
    yield _row("load shed", totals["shed_mwh"], _share(totals["shed_mwh"], totals["load_mwh"]))
    if system.renewables:
        yield _row("renewables used", totals["renewable_mwh"])
        yield _row(
            "curtailed", totals["curtailed_mwh"], _share(totals["curtailed_mwh"], available_mwh)
        )
    for key, label in (("capture", "capture"), ("p2g", "P2G"), ("spill", "spilled")):
        if round(totals[f"{key}_mwh"]):
            yield _row(label, totals[f"{key}_mwh"])
    yield ""
    yield from _tanks(run, system)
    reasons = run.table("plans")["reason"].value_counts()
    yield "Plans: " + ", ".join(f"{count} {reason}" for reason, count in reasons.items())


def _tanks(run: Run, system: System) -> Iterator[str]:
    for host, rows in run.table("capture").groupby("unit", sort=False):
        plant = system.capture[str(host)]
        if plant.tank_m3:
            fill = rows["rich_m3"] / plant.tank_m3
            cycles = (fill - fill.shift(fill_value=plant.initial_fill)).clip(lower=0).sum()
            yield (
                f"Tank {host}: {plant.tank_m3:,.0f} m3, {cycles / run.days_done:.2f} cycles a day; "
                f"full {(fill > 0.999).mean():.0%} and empty {(fill < 0.001).mean():.0%} of steps"
            )


def _cautions(run: Run) -> Iterator[str]:
    totals, plans = run.totals, run.table("plans")
    if totals["shed_mwh"] > 1e-3:
        share = _share(totals["shed_mwh"], totals["load_mwh"])
        yield (
            f"{totals['shed_mwh']:,.1f} MWh of load was shed ({share}): the units that were "
            "running could not meet it or reach it. The `buses` table says where and when."
        )
    for key, text in (
        ("spill_mwh", "MWh of power was spilled, since nothing could take it"),
        ("gas_shed_m3", "m3 of gas demand was shed"),
        ("gas_vented_m3", "m3 of gas was vented"),
    ):
        if totals[key] > 1e-3:
            yield f"{totals[key]:,.1f} {text}."
    late = plans[plans["status"] == "time_limit"]
    if len(late):
        yield (
            f"{len(late)} plan(s) reached the time limit, so another run may differ. The widest "
            f"gap is {late['gap'].max():.2%}. Raise solver.time_limit_s or solver.mip_gap."
        )
