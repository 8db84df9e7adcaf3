"""What a worker does with a case.

A local worker runs it in the experiment's folder, where its checkpoints outlive an interruption.
Any other shares no disk with the user, so its run folder travels back as bytes.
"""

import contextlib
import math
import pickle
import tempfile
import threading
from dataclasses import dataclass, field, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

from distributed import get_worker

from simulator import plugins
from simulator.engine.runner import carry_on
from simulator.engine.screening import screen
from simulator.errors import InputError, RunError
from simulator.results import folder as folders
from simulator.results.audit import audit
from simulator.results.shortfalls import stock_changes
from simulator.run import Run
from simulator.study.loading import Study
from simulator.study.settings import Settings

# Pyomo is not thread-safe, and a user's worker may have several threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Outcome:
    """How a case ended. `files` is its run folder by relative path, unless that is `in_place`."""

    error: str | None
    gap_usd: float | None = None
    files: dict[str, bytes] = field(default_factory=dict, repr=False)
    in_place: bool = False
    stocks: dict[str, dict[str, Any]] = field(default_factory=dict)  # `gain` and `unit`, by store
    screened: dict[str, float] = field(default_factory=dict)  # all that a screening run leaves


class Cancelled(Exception):
    """Nobody waits for this case any more."""


def packed(study: Study) -> bytes:
    """Its settings travel as plain data, since a worker may have other plug-ins than this."""
    tree = study.settings.model_dump(exclude_unset=True)
    plugins.drop_unused(tree)
    data = {one.name: getattr(study, one.name) for one in fields(study)} | {"settings": tree}
    return pickle.dumps((data, plugins.needed(study.settings)))


def _unpacked(packed_study: bytes) -> Study:
    data, needs = pickle.loads(packed_study)
    if lacking := [f"A worker needs {text}" for text in plugins.missing(needs)]:
        raise InputError(lacking)
    return Study(**data | {"settings": Settings.model_validate(data["settings"])})


def run_case(
    packed_study: bytes, client_version: str, destination: str, place: Path | None
) -> Outcome:
    """Simulate and audit one study, in `place` if given. Messages call its folder `destination`."""
    if (own_version := version("lsccs-sim")) != client_version:
        return Outcome(f"A worker has lsccs {own_version}. Install {client_version} there.")
    worker = get_worker()
    key = worker.get_current_task()

    def stop_if_cancelled(*_: float) -> None:
        # Dask cannot stop a running task, and a shared cluster should not work on for nobody.
        if getattr(worker.state.tasks.get(key), "state", None) == "cancelled":
            raise Cancelled

    with (
        _ONE_AT_A_TIME,
        tempfile.TemporaryDirectory(dir=worker.local_directory, ignore_cleanup_errors=True) as temp,
    ):
        folder = place or Path(temp, "run")
        error, gap_usd, stocks = None, None, {}
        try:
            if (study := _unpacked(packed_study)).screening:
                return Outcome(None, screened=screen(study, Path(temp), stop_if_cancelled))
            run = carry_on(study, folder, stop_if_cancelled)
            gap_usd = _gap_usd(run)
            for key, gain in stock_changes(run, study).items():
                stocks[key] = {"gain": gain, "unit": study.system.part(key).level_unit}
            if not (verdict := audit(run)).ok:
                error = verdict.headline
        except Cancelled:
            raise
        except Exception as failure:
            error = describe(failure).replace(str(folder), destination)
            if isinstance(fault := failure.__cause__, OSError):
                if place:  # its checkpoint stays for the next attempt
                    return Outcome(f"{place} cannot be written: {fault.strerror}. Make room.")
                error = (
                    f"A worker cannot write in {worker.local_directory}: {fault.strerror}. "
                    "Make room there, or set TMPDIR to another disk."
                )
            with contextlib.suppress(InputError, OSError):  # there may be no folder, or no room
                folders.write_record(folder, folders.read_record(folder) | {"error": error})
        if place:
            return Outcome(error, gap_usd, in_place=place.is_dir(), stocks=stocks)
        files = {
            path.relative_to(folder).as_posix(): path.read_bytes()
            for path in folder.rglob("*")
            if path.is_file() and not path.name.startswith(".")
        }
    return Outcome(error, gap_usd, files, stocks=stocks)


def describe(error: BaseException) -> str:
    worded = isinstance(error, InputError | RunError)
    return str(error) if worded else f"{type(error).__name__}: {error}"


def _gap_usd(run: Run) -> float:
    """The root of the summed squares of what each plan may have left on the table."""
    plans = run.table("plans")
    slack_usd = plans["gap"] * plans["objective_usd"]
    return math.hypot(*filter(math.isfinite, slack_usd))
