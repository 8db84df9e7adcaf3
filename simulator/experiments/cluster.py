"""A Dask cluster on this machine.

Dask's own `LocalCluster` spawns through `multiprocessing`, which runs the user's script again in
every worker unless it has a `__main__` guard. These are plain child processes, each of them
`python -m simulator.experiments.cluster ROLE PARENT SCRATCH KINDS`. Each prints its address once
it listens, and a worker reads the scheduler's from standard input.
"""

import asyncio
import contextlib
import json
import logging
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import dask
import psutil
from distributed import Scheduler, Worker
from distributed.config import get_loop_factory

from simulator import plugins
from simulator.errors import RunError

FAILED_STARTS = 3
REAP_S = 5
LOOPBACK = "127.0.0.1"
_CONFIG: dict[str, object] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # A laptop that sleeps, or a long solve, is not a dead worker.
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.idle-timeout": None,
    "distributed.scheduler.work-stealing-interval": "100ms",
    # These would keep taking the interpreter from the simulation.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "1s",
}
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass
class _Worker:
    process: subprocess.Popen[bytes]
    failed_starts: int = 0


class LocalCluster:
    def __init__(self) -> None:
        self._scratch = Path(tempfile.mkdtemp(prefix="lsccs-"))
        self._processes: list[subprocess.Popen[bytes]] = []
        self._workers: list[_Worker] = []
        self.address = ""

    def scale(self, workers: int) -> None:
        """Start the scheduler if need be, and workers up to that many."""
        if not self._processes:
            self._spawn("scheduler")
        added = [_Worker(self._spawn("worker")) for _ in range(workers - len(self._workers))]
        self._workers += added
        self.address = self.address or _first_line(self._processes[0])
        if not self.address:
            raise self._failure("The local scheduler could not start")
        for worker in added:
            self._send_address(worker.process)

    def replace_dead_workers(self) -> None:
        if self._processes[0].poll() is not None:
            raise self._failure("The local scheduler has stopped")
        for worker in self._workers:
            if worker.process.poll() is not None:
                worker.failed_starts = (
                    0 if _first_line(worker.process) else worker.failed_starts + 1
                )
                if worker.failed_starts == FAILED_STARTS:
                    raise self._failure("A local worker could not start")
                self._processes.remove(worker.process)
                _reap(worker.process)
                worker.process = self._spawn("worker")
                self._send_address(worker.process)

    def close(self) -> None:
        for process in self._processes:
            process.kill()  # they hold nothing worth saving
        for process in self._processes:
            _reap(process)
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _spawn(self, role: str) -> subprocess.Popen[bytes]:
        module = [sys.executable, "-P", "-m", "simulator.experiments.cluster"]
        path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        with (self._scratch / "log").open("ab") as log:
            process = subprocess.Popen(
                [
                    *module,
                    role,
                    str(os.getpid()),
                    str(self._scratch),
                    json.dumps(plugins.listing()),
                ],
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

    def _send_address(self, worker: subprocess.Popen[bytes]) -> None:
        assert worker.stdin
        with contextlib.suppress(OSError), worker.stdin:  # one that has died is replaced later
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
    # A Ctrl-C inside `poll` can leave its lock held, and a wait with no limit would then hang.
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(REAP_S)
    for pipe in (process.stdin, process.stdout):
        if pipe:
            pipe.close()


def _end_with(parent_id: int, scratch: str) -> None:
    """A parent that is killed cannot stop its children, so they watch it."""
    with contextlib.suppress(psutil.Error):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.25)
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(1)


async def _serve(role: str, scratch: str) -> None:
    place: dict = {"host": LOOPBACK, "dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    server: Scheduler | Worker
    if role == "scheduler":
        server = await Scheduler(port=0, protocol="tcp", **place)
    else:
        import_module("simulator.experiments.worker")  # while the scheduler starts
        server = await Worker(input(), nthreads=1, memory_limit=0, local_directory=scratch, **place)
    server.http_server.stop()  # Dask opens one even without a dashboard
    print(server.address, flush=True)
    os.dup2(2, 1)  # nobody reads the pipe from here on
    await server.finished()


def main(role: str, parent_id: str, scratch: str, kinds: str) -> None:
    threading.Thread(target=_end_with, args=(int(parent_id), scratch), daemon=True).start()
    logging.disable(logging.INFO)  # the log's last line explains a failed start
    if role == "worker":
        plugins.adopt(json.loads(kinds))
    with (
        dask.config.set({**_CONFIG, "temporary-directory": scratch}),
        asyncio.Runner(loop_factory=get_loop_factory()) as runner,  # not Windows's default loop
    ):
        runner.run(_serve(role, scratch))
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
