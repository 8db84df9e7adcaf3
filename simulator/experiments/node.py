"""One process of a local cluster: `python -m simulator.experiments.node ROLE PARENT SCRATCH`.

It prints its address once it listens. A worker reads the scheduler's from standard input.
"""

import asyncio
import contextlib
import logging
import os
import shutil
import sys
import threading
import time
from importlib import import_module

import dask
import psutil
from distributed import Scheduler, Worker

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
        import_module("simulator.experiments.task")  # while the scheduler starts
        server = await Worker(input(), nthreads=1, memory_limit=0, local_directory=scratch, **place)
    server.http_server.stop()  # Dask opens one even without a dashboard
    print(server.address, flush=True)
    os.dup2(2, 1)  # nobody reads the pipe from here on
    await server.finished()


def main(role: str, parent_id: str, scratch: str) -> None:
    threading.Thread(target=_end_with, args=(int(parent_id), scratch), daemon=True).start()
    logging.disable(logging.INFO)  # the log's last line explains a failed start
    with dask.config.set({**_CONFIG, "temporary-directory": scratch}):
        asyncio.run(_serve(role, scratch))
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
