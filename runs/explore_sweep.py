"""Take a sweep into pandas and DuckDB. It needs `pip install duckdb`."""

import duckdb

from simulator import load_study, sweep

study = load_study("ieee30", {"simulation.start": "2025-07-14", "simulation.days": 2})
result = sweep(study, {"capture.G1.tank_m3": [0, 10_000, 20_000]})

# The totals, a row for each case, are a pandas DataFrame.
summary = result.summary.set_index("capture.G1.tank_m3")
print(summary[["total_usd", "co2_emitted_t"]].round())

# DuckDB reads every case's steps at once: when in the day does regeneration happen?
by_hour = duckdb.execute(
    """
    select hour(time at time zone 'UTC') // 6 * 6 as from_hour,
           round(max(rich_m3 + lean_m3)) as tank_m3,
           round(avg(regenerated_t)) as regenerated_t
    from read_parquet(?, filename = true)
    group by filename, from_hour
    """,
    [str(result.folder / "cases" / "*" / "capture" / "*.parquet")],
).df()
print(by_hour.pivot(index="from_hour", columns="tank_m3", values="regenerated_t"))
