"""Networks imported from PyPSA, beside PyPSA itself. Run it with `make bench-networks`.

Times are of whole processes, each the median of three. PyPSA's reads the folder and optimises it,
with the same HiGHS. Ours is given both for the run alone and with the import.
"""

import itertools
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd

from tests.benchmarks.speed import HERE, LSCCS, peer_and_parts, timed
from tests.simulator.importers.pypsa_networks import NETWORKS, write_network
from tests.support import absent, data_path

COUNT = itertools.count()
# PyPSA's examples with extendable sizes, and the files of each that a study cannot hold.
SIZED = {
    "ac-dc-meshed": (),
    "storage-hvdc": ("storage_units-inflow.csv", "storage_units-state_of_charge_set.csv"),
    "model-energy": ("links.csv", "stores.csv"),
}


def ours(network, folder):
    """The import and the run."""
    study = folder / str(next(COUNT)) / "study.toml"
    imported = timed(LSCCS, "import", "pypsa", network, "--out", study)
    return imported, timed(LSCCS, "run", study, "--out", study.with_name("run"), "--json")


def agrees(name, usd, peer_usd):
    print(
        f"{name}: PyPSA {peer_usd:,.2f}, lsccs {usd:,.2f} ({usd / peer_usd - 1:+.4%})", flush=True
    )
    return abs(usd / peer_usd - 1) <= 1e-3


def example(name):
    if not (path := data_path("pypsa") / name).exists():
        sys.exit(f"{absent(path)}.")
    return path


def small(peer, folder):
    """The tests' own networks."""
    paths = [write_network(folder / name, tables) for name, tables in NETWORKS.items()]
    peer_usd = timed(*peer, *paths).result
    return min(agrees(p.name, ours(p, folder)[1].cost_usd, peer_usd[p.name]) for p in paths)


def edit(path, **columns):
    table = pd.read_csv(path, index_col=0)
    path.unlink()  # the copy may be read-only
    table.assign(**columns).to_csv(path)


def sized(peer, folder):
    """Networks whose sizes PyPSA has chosen. A year is planned day by day, so it may cost more."""
    met = []
    for name, refused in SIZED.items():
        path = folder / "unsized" / name
        shutil.copytree(example(name), path, ignore=shutil.ignore_patterns(*refused))
        if name == "storage-hvdc":  # it lasts 36 h, and loses nothing within a snapshot
            edit(path / "snapshots.csv", objective=2, stores=2, generators=2)
            edit(path / "storage_units.csv", standing_loss=0)
        peer_usd = timed(*peer, "--empty", "--export", folder, path).result[name]
        met.append(agrees(name, ours(folder / name, folder)[1].cost_usd, peer_usd))
    return all(met)


def scigrid(peer, folder):
    path = example(name := "scigrid-de")
    rounds = [(timed(*peer, "--empty", path), *ours(path, folder)) for _ in range(3)]
    theirs, imported, run = (
        sorted(runs, key=lambda one: one.seconds)[1] for runs in zip(*rounds, strict=True)
    )
    close = agrees(f"{name}, its stores ending empty", run.cost_usd, theirs.result[name])
    agrees(f"{name}, their ends free in PyPSA", run.cost_usd, timed(*peer, path).result[name])
    share, whole = run.seconds / theirs.seconds, (run.seconds + imported.seconds) / theirs.seconds
    print(
        f"PyPSA {theirs.seconds:.1f} s, {theirs.peak_mb:.0f} MB. lsccs {run.seconds:.1f} s, "
        f"{run.peak_mb:.0f} MB: {share:.2f} of PyPSA's time, and {whole:.2f} with the import's "
        f"{imported.seconds:.1f} s."
    )
    return close and whole <= 0.5


def main():
    parts = {part.__name__: part for part in (small, sized, scigrid)}
    python, chosen = peer_and_parts(__doc__, "PyPSA", parts)
    with tempfile.TemporaryDirectory() as folder:
        peer = python, HERE / "peer_network.py"
        met = [parts[part](peer, Path(folder)) for part in chosen]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
