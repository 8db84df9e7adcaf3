"""The comments that show how to build on an imported case. Lines to use have no space after #."""

from simulator.study.importers.draft import Table

_HEADER = """\
The MATPOWER case {source}, written by `lsccs import matpower`.

Loads are constant and every unit must run, so each hour is one DC optimal power flow.
Units, lines and DC links are named for their rows: G1, L1, DC1.
{pointers}\
"""
_PROFILE = """\
# For a load that varies, delete `constant` above, and uncomment these shares of its peak:
#daily = [0.74, 0.71, 0.70, 0.70, 0.71, 0.75, 0.82, 0.89, 0.93, 0.95, 0.96, 0.96,
#0.95, 0.94, 0.93, 0.93, 0.95, 0.99, 1.00, 0.98, 0.95, 0.90, 0.83, 0.77]
#scale = {peak_mw!r}
# For your own series, give file = "load.csv" and column = "load_mw" instead, or pass
# --profiles load.csv. Over several days, raise simulation.lookahead_hours to 24.
"""
_CAPTURE = """\
# An emission rate, which any unit can take: about 0.95 for coal, 0.37 for a combined cycle.
#co2_t_per_mwh = 0.95

# A capture plant on {host} with a solvent tank, and a carbon price that makes it worth running:
#[capture.{host}]
#max_mw = {max_mw:.0f}
#tank_m3 = {tank_m3:.0f}

#[carbon]
#price_usd_per_t = 60
"""


def examples(profiles: Table, units: Table) -> dict[str, str]:
    """The comments, by the title of the table that they follow."""
    texts = {}
    if "load" in profiles:
        texts["[profiles.load]"] = _PROFILE.format(peak_mw=profiles["load"]["constant"])
    if units:
        host = max(units, key=lambda name: units[name]["max_mw"])
        host_mw = units[host]["max_mw"]
        texts[f"[units.{host}]"] = _CAPTURE.format(
            host=host, max_mw=max(0.3 * host_mw, 1), tank_m3=50 * host_mw
        )
    return texts


def header(source: str, titles: list[str]) -> str:
    pointers = (
        f"The comments under {' and '.join(titles)} show how to add a profile, emission rates\n"
        "and a capture plant.\n"
    )
    return _HEADER.format(source=source, pointers=pointers if titles else "")
