"""Starts or resumes a run, and sees that it stops cleanly whatever stops it."""

import atexit
import contextlib
import os
import shutil
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import highspy
from threadpoolctl import threadpool_limits

from dispatch.solver.lp import OutOfTime, Unsolved
from simulator import display
from simulator.engine.clock import run_clock
from simulator.engine.context import Context
from simulator.engine.model import model_bytes, model_of
from simulator.errors import InputError, RunError
from simulator.results import folder as folders
from simulator.results.files import write_bytes
from simulator.results.recorder import Recorder
from simulator.run import Run, open_run
from simulator.study.loading import Study, load_study

Progress = Callable[[float, int], None]
FAILED_WINDOW = "failed-window.mps"


class Cancelled(Exception):
    """Raised in the simulation's thread to unwind it."""


def simulate(
    study: Study | str | os.PathLike[str] = "ieee30",
    out: str | os.PathLike[str] | None = None,
    *,
    progress: Progress | None = None,
) -> Run:
    """Simulate a study into the folder `out`, by default a new one under `runs/out/`.

    `progress` is called a few times a second with the days done and the days in all. Raises
    `InputError` if `out` is in use, and `RunError` if a window or the disk fails.
    """
    study = study if isinstance(study, Study) else load_study(study)
    return _run(folders.create(study, out), study, progress)


def resume(
    run: Run | str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    progress: Progress | None = None,
) -> Run:
    """Continue a run from its folder alone, to the same numbers as if it had never stopped.

    `overrides` may set `solver.time_limit_s` and `solver.max_gap`, for the rest of the run.
    """
    run = open_run(run)
    if run.status == "complete":
        return run
    if overrides:
        folders.change_limits(run.folder, overrides)
    return _run(run.folder, folders.read_study(run.folder, unchanged=True), progress)


def carry_on(study: Study, folder: Path, progress: Progress) -> Run:
    """Run a case of an experiment, from its checkpoint if `folder` has one."""
    with contextlib.suppress(InputError):  # there is no run yet, or a damaged one
        if (run := open_run(folder)).status == "complete":
            return run
        return _run(folder, folders.read_study(folder, unchanged=True), progress, watched=False)
    shutil.rmtree(folder, ignore_errors=True)
    return _run(folders.create(study, folder), study, progress, watched=False)


def _run(folder: Path, study: Study, progress: Progress | None, watched: bool = True) -> Run:
    progress = progress or display.progress("days")
    try:
        with folders.locked(folder):
            record = folders.read_record(folder)
            if record["status"] != "complete":
                (folder / FAILED_WINDOW).unlink(missing_ok=True)
                supervise(study, Recorder(folder, study, record, watched), progress)
    except KeyboardInterrupt as interrupt:
        # It may have come before the recorder could hear it.
        with contextlib.suppress(OSError, InputError), folders.locked(folder):
            record = folders.read_record(folder)
            if record["status"] == "running":
                folders.write_record(folder, record | {"status": "interrupted"})
        interrupt.add_note(f"Continue with: {folders.resume_command(folder)}")
        raise
    except OSError as error:
        raise RunError(
            f"{folder}: cannot write the run: {error.strerror or error}. What was saved is whole. "
            f"Make room or mend the permissions, then run: {folders.resume_command(folder)}"
        ) from error
    return open_run(folder)


def supervise(study: Study, recorder: Recorder, progress: Progress | None) -> None:
    """Run the clock in a thread of its own.

    Ctrl-C is then heard at once, even in the middle of a solve, and never lands inside a write.
    HiGHS also gets a thread pool that no earlier use of it in this process has sized.
    """
    cancelled, finished = threading.Event(), threading.Event()
    failures: list[BaseException] = []

    def check_cancelled() -> None:
        if cancelled.is_set():
            raise Cancelled

    def work() -> None:
        try:
            # How many threads numpy's BLAS uses can change its round-off.
            with threadpool_limits(1):
                _tick(study, recorder, check_cancelled)
        except BaseException as error:
            failures.append(error)
        finally:
            atexit.unregister(finished.wait)
            finished.set()

    # Python cannot shut down safely while HiGHS is running.
    atexit.register(finished.wait, 30)
    threading.Thread(target=work, name="lsccs-clock", daemon=True).start()
    try:
        while not finished.wait(0.1):
            if progress:
                progress(recorder.days_operated, study.days)
    except BaseException:
        cancelled.set()
        with contextlib.suppress(OSError):
            recorder.close("interrupted")
        raise
    if failures:
        with contextlib.suppress(OSError):
            recorder.close("failed", str(failures[0]))
        raise failures[0]
    recorder.close("complete")
    if progress:
        progress(study.days, study.days)


def _tick(study: Study, recorder: Recorder, check_cancelled: Callable[[], None]) -> None:
    context = Context(study, recorder, check_cancelled)
    try:
        run_clock(context)
    except Unsolved as failure:
        path = recorder.folder / FAILED_WINDOW
        write_bytes(path, model_bytes(model_of(context, failure.lp), path.suffix))
        cure = "Large or small numbers side by side in the study are the usual cause."
        if isinstance(failure, OutOfTime):
            longer_s = 4 * study.settings.solver.time_limit_s
            cure = (
                "Shorten the window, or go on with a longer time limit: "
                f"{folders.resume_command(recorder.folder)} --set solver.time_limit_s={longer_s:g}"
            )
        raise RunError(
            f"The window at {study.grid.times[context.checkpoint.step]:%Y-%m-%d %H:%M} could not "
            f"be solved: {failure}. The days before it are kept in {recorder.folder}, and the "
            f"window is saved as {path}. {cure}"
        ) from None
    finally:
        # On Windows, HiGHS's worker threads can deadlock the process as it exits.
        if study.settings.solver.options.get("threads", 1) != 1:
            highspy.Highs.resetGlobalScheduler(False)
