"""The digest by which a folder knows a case again, in this release and in every later one."""

import hashlib
import json
from typing import Any

import numpy as np

from simulator.study.loading import Study

# Never edit this. It is each table's keys as the first release hashed them, in its order.
_FIRST_KEYS = {
    "": "units capture renewables p2g batteries loads gas network carbon reserve finance penalties "
    "format name simulation solver outages",
    ".units.*": "enabled mttf_h mttr_h bus min_mw max_mw ramp_mw_per_h start_mw stop_mw cost "
    "cost_points gas co2_t_per_mwh traded start_usd min_up_h min_down_h must_run initial",
    ".units.*.cost": "a b c",
    ".units.*.gas": "a b c",
    ".units.*.initial": "on hours mw",
    ".capture.*": "enabled mttf_h mttr_h max_mw tank_m3 initial_fill capture_rate split_min "
    "split_max regeneration_mwh_per_t absorption_mwh_per_t fixed_mw regeneration_ramp_mw_per_h "
    "usd_per_t capex_usd life_years tank_usd_per_m3 tank_life_years solvent",
    ".capture.*.solvent": "molar_mass cyclic_loading mass_fraction density_t_per_m3",
    ".renewables.*": "enabled bus profile curtailment_usd_per_mwh must_take",
    ".p2g.*": "enabled mttf_h mttr_h bus min_mw max_mw efficiency co2_usd_per_mwh",
    ".batteries.*": "enabled bus max_mw energy_mwh round_trip initial_fill usd_per_mwh capex_usd "
    "life_years",
    ".loads.*": "enabled bus profile buses",
    ".gas": "enabled demand heating_value_mj_per_m3 co2_density_kg_per_m3 sources",
    ".gas.sources.*": "enabled min_m3_per_h max_m3_per_h price_usd_per_m3",
    ".network": "enabled reference_bus limit_scale limit_angles buses lines links",
    ".network.lines.*": "enabled from to x max_mw tap shift_deg",
    ".network.links.*": "enabled from to max_mw",
    ".carbon": "enabled price_usd_per_t quota_t_per_mwh storage_usd_per_t in_objective",
    ".reserve": "enabled load_share renewable_share",
    ".finance": "discount_rate",
    ".penalties": "shed_usd_per_mwh spill_usd_per_mwh gas_shed_usd_per_m3 gas_vent_usd_per_m3 "
    "reserve_usd_per_mwh tank_usd_per_t",
    ".simulation": "start days timezone step_minutes plan_minutes replan_hours lookahead_hours "
    "error_persistence replan_on_events seed forced_outages",
    ".solver": "mip_gap time_limit_s cost_segments relax_lookahead whole_lookahead_hours "
    "operator_fine_hours plain_milp options",
    ".outages.*": "target start hours planned",
}


def digest(study: Study) -> str:
    """Of the resolved settings and the data.

    Where a file lies makes no difference. Nor does the order of the schema's fields, or a key that
    was added after the first release and is at its default.
    """
    every, changed = (
        # A default of 0 and a given 0.0 are the same setting.
        json.loads(
            _settings_json(study, only_changed),
            parse_float=lambda number: number.removesuffix(".0"),
            parse_int=str,
        )
        for only_changed in (False, True)
    )
    settings = _canonical(every, changed, "") | {"format": "1"}
    # The first release's days were all 24 h long, so it is any others that make a difference.
    settings["simulation"].pop("calendar_days", None)
    if (study.day_edges * study.grid.step_minutes % 1440).any():
        settings["simulation"]["calendar_days"] = True
    # An experiment that goes on under its own rules is the same one.
    settings["simulation"].pop("legacy_rules", None)
    for name, unit in settings["units"].items():
        follows = (given := study.settings.units[name]).gas or given.fuel
        if unit["co2_t_per_mwh"] is None and (
            study.settings.simulation.legacy_rules or not follows
        ):
            unit["co2_t_per_mwh"] = "0"  # which was its default
    summed = hashlib.sha256(json.dumps([settings, sorted(study.series)]).encode())
    for _, series in sorted((study.weather or study).series.items()):
        values = np.array([series.forecast, series.actual], dtype="<f8")
        summed.update((np.nan_to_num(values) if study.weather else values).tobytes())
    return summed.hexdigest()


def _settings_json(study: Study, only_changed: bool) -> str:
    try:
        return study.settings.model_dump_json(exclude={"profiles"}, exclude_defaults=only_changed)
    except ValueError as error:
        # Pydantic turns a Ctrl-C here into its own error, and keeps only the name.
        if "KeyboardInterrupt" in str(error):
            raise KeyboardInterrupt from None
        raise


def _canonical(every: Any, changed: Any, path: str) -> Any:
    """The value at `path`. `changed` is the same without its defaults, or None if it is one."""
    if isinstance(every, dict) and path in _FIRST_KEYS:
        first, changed = _FIRST_KEYS[path].split(), changed or {}
        later = {key: value for key, value in changed.items() if key not in first}
        table = {key: _canonical(every[key], changed.get(key), f"{path}.{key}") for key in first}
        return table | json.loads(json.dumps(later, sort_keys=True))
    if every and f"{path}.*" in _FIRST_KEYS:
        if isinstance(every, list):
            return [_canonical(*both, f"{path}.*") for both in zip(every, changed, strict=True)]
        return {name: _canonical(every[name], changed[name], f"{path}.*") for name in every}
    return every
