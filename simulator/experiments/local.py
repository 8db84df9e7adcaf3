"""A Dask cluster on this machine.

Dask's own `LocalCluster` spawns through `multiprocessing`, which runs the user's script again in
every worker unless it has a `__main__` guard. These are plain child processes.
"""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from simulator.errors import RunError

FAILED_STARTS = 3
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass
class _Slot:
    """A place for one worker."""

    process: subprocess.Popen[bytes]
    failed_starts: int = 0


class LocalCluster:
    def __init__(self) -> None:
        self._scratch = Path(tempfile.mkdtemp(prefix="lsccs-"))
        self._processes: list[subprocess.Popen[bytes]] = []
        self._slots: list[_Slot] = []
        self.address = ""

    def grow(self, workers: int) -> None:
        """Start the scheduler if need be, and workers up to that many."""
        if not self._processes:
            self._spawn("scheduler")
        added = [_Slot(self._spawn("worker")) for _ in range(workers - len(self._slots))]
        self._slots += added
        self.address = self.address or _first_line(self._processes[0])
        if not self.address:
            raise self._failure("The local scheduler could not start")
        for slot in added:
            self._introduce(slot.process)

    def tend(self) -> None:
        """Replace workers that have died."""
        if self._processes[0].poll() is not None:
            raise self._failure("The local scheduler has stopped")
        for slot in self._slots:
            if slot.process.poll() is not None:
                slot.failed_starts = 0 if _first_line(slot.process) else slot.failed_starts + 1
                if slot.failed_starts == FAILED_STARTS:
                    raise self._failure("A local worker could not start")
                self._processes.remove(slot.process)
                _reap(slot.process)
                slot.process = self._spawn("worker")
                self._introduce(slot.process)

    def close(self) -> None:
        for process in self._processes:
            process.kill()  # they hold nothing worth saving
        for process in self._processes:
            _reap(process)
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _spawn(self, role: str) -> subprocess.Popen[bytes]:
        module = [sys.executable, "-P", "-m", "simulator.experiments.node"]
        path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        with (self._scratch / "log").open("ab") as log:
            process = subprocess.Popen(
                [*module, role, str(os.getpid()), str(self._scratch)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={**os.environ, **_ONE_THREAD, "PYTHONPATH": path},
                # Ctrl-C is for the parent alone.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        self._processes.append(process)
        return process

    def _introduce(self, worker: subprocess.Popen[bytes]) -> None:
        assert worker.stdin
        with contextlib.suppress(OSError), worker.stdin:  # `tend` finds one that has died
            worker.stdin.write(f"{self.address}\n".encode())

    def _failure(self, what: str) -> RunError:
        lines = (self._scratch / "log").read_text(errors="replace").strip().splitlines()
        return RunError(f"{what} ({lines[-1] if lines else 'it was killed, or said nothing'}).")


def _first_line(process: subprocess.Popen[bytes]) -> str:
    """The address that a process printed, or nothing if it ended first."""
    assert process.stdout
    lines = (line.decode(errors="replace").strip() for line in process.stdout)
    return next((line for line in lines if line.startswith("tcp://")), "")


def _reap(process: subprocess.Popen[bytes]) -> None:
    process.wait()
    for pipe in (process.stdin, process.stdout):
        if pipe:
            pipe.close()
