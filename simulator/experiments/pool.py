"""Runs cases on Dask workers, local or the user's, one at a time on each."""

import asyncio
import contextlib
import dataclasses
import logging
import math
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from concurrent.futures import CancelledError
from importlib.metadata import version
from numbers import Integral
from pathlib import Path

from dask.system import CPU_COUNT
from distributed import Client, Future, KilledWorker, Security, rpc
from distributed.comm import CommClosedError
from distributed.config import get_loop_factory

from simulator.errors import InputError, RunError
from simulator.experiments.cluster import LocalCluster
from simulator.experiments.worker import Outcome, describe, packed, run_case
from simulator.study.loading import Study

CONNECT_S = 10
POLL_S = 0.25
PATIENCE_S = 10
WORKERS_PER_CORE = 8

# Makes a case's study when its turn comes, and gives its folder once finished and until then.
Prepare = Callable[[int], tuple[Study, str, Path]]
_log = logging.getLogger(__name__)


class Pool:
    """Connects to `scheduler` on entry. Without one, starts local workers once there is work."""

    def __init__(self, workers: int | None, scheduler: str | None) -> None:
        most = WORKERS_PER_CORE * CPU_COUNT
        if workers is not None and scheduler is not None:
            raise InputError("workers: a scheduler brings its own. Give --workers or --scheduler.")
        if workers is not None and not (is_count(workers) and workers <= most):
            raise InputError(f"workers: give a whole number from 1 to {most}, not {workers!r}.")
        if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
            raise InputError("scheduler: give its address as text, such as tcp://127.0.0.1:8786.")
        self._workers, self._scheduler = workers or CPU_COUNT, scheduler
        self._local: LocalCluster | None = None
        self._client: Client | None = None
        self._stack = contextlib.ExitStack()
        self._troubles: dict[str, float] = {}  # when each began, or infinity once it is told
        self._mismatch = ""

    def __enter__(self) -> "Pool":
        self._stack.enter_context(_quiet())
        try:
            if self._scheduler:
                self._mismatch = _version_mismatch(self._scheduler)
                self._connect(self._scheduler)
        except BaseException as error:
            self._stack.close()
            if not isinstance(error, Exception):
                raise
            if self._mismatch:
                raise InputError(f"scheduler: {self._scheduler}:{self._mismatch}") from None
            raise InputError(
                f"scheduler: cannot reach {self._scheduler}: {error}. Give the address that "
                "`dask scheduler` printed, such as tcp://127.0.0.1:8786."
            ) from None
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def start(self, cases: int) -> int:
        """Get ready for so many cases, and return how many will run at once."""
        client = self._ready_for(cases)
        return min(cases, self._count_workers(client) if self._scheduler else self._workers)

    def run(self, numbers: Sequence[int], prepare: Prepare) -> Iterator[tuple[int, Outcome]]:
        """Each case's number and outcome, as it ends."""
        if not numbers:
            return
        client = self._ready_for(len(numbers))
        waiting = list(reversed(numbers))
        running: dict[futures.Future, int] = {}
        while waiting or running:
            workers = self._count_workers(client)
            while waiting and len(running) < workers:
                number = waiting.pop()
                try:
                    running[self._submit(client, *prepare(number))] = number
                except InputError as error:
                    yield number, Outcome(str(error))
            for future in futures.wait(running, POLL_S, futures.FIRST_COMPLETED).done:
                outcome = future.result()
                if outcome is None:
                    raise self._lost()
                if outcome.error and not outcome.files:
                    outcome = dataclasses.replace(outcome, error=outcome.error + self._mismatch)
                yield running.pop(future), outcome

    def _ready_for(self, cases: int) -> Client:
        if not self._scheduler:
            if not self._local:
                self._local = self._stack.enter_context(contextlib.closing(LocalCluster()))
            self._local.scale(min(self._workers, cases))
            return self._client or self._connect(self._local.address)
        assert self._client
        return self._client

    def _connect(self, address: str) -> Client:
        # In two steps, so that one that fails to connect is closed too. Left to the garbage
        # collector, it can hang and print a traceback.
        client = self._client = Client.__new__(Client)

        @self._stack.callback
        def disconnect() -> None:
            with contextlib.suppress(Exception):  # the scheduler may be gone
                client.close(timeout=2)

        Client.__init__(client, address, timeout=CONNECT_S, set_as_default=False)
        return client

    def _count_workers(self, client: Client) -> int:
        if self._local:
            self._local.replace_dead_workers()
        if client.status != "running":
            raise self._lost()
        try:
            workers = client.scheduler_info(n_workers=-1)["workers"].values()
        except (OSError, AttributeError, RuntimeError, CancelledError):
            raise self._lost() from None
        paused = sum(worker["status"] == "paused" for worker in workers)
        troubles = {
            f"Waiting for workers to join {self._scheduler}.": not (workers or self._local),
            "Dask has paused a worker that is near its memory limit, and no case starts on it. "
            "Restart it with a higher --memory-limit, or with fewer --nworkers.": paused,
        }
        for text, present in troubles.items():
            if not present:
                self._troubles.pop(text, None)
            elif time.monotonic() - self._troubles.setdefault(text, time.monotonic()) > PATIENCE_S:
                _log.warning(text)
                self._troubles[text] = math.inf
        return max(len(workers) - paused, 1)

    def _submit(
        self, client: Client, study: Study, destination: str, unfinished: Path
    ) -> futures.Future:
        place = unfinished if self._local else None
        arguments = packed(study), version("lsccs-sim"), destination, place
        if client.status != "running":
            raise self._lost()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # the data must travel
            task = client.submit(run_case, *arguments, key=f"lsccs-{uuid.uuid4().hex}")
        # On the client's own loop: waiting here would leave nobody to replace a dead worker.
        loop = client.loop.asyncio_loop  # type: ignore[union-attr]
        return asyncio.run_coroutine_threadsafe(_fetch(client, task), loop)

    def _lost(self) -> RunError:
        where = self._scheduler or "the local scheduler"
        return RunError(f"The connection to {where} was lost.{self._mismatch}")


def _version_mismatch(address: str) -> str:
    """A sentence, if the scheduler's Dask is not ours. A client might not get far enough to ask."""

    async def ask() -> str:
        async with rpc(address, timeout=CONNECT_S, connection_args=security) as scheduler:
            answer = await asyncio.wait_for(scheduler.versions(), CONNECT_S)
        return answer["packages"]["distributed"]

    def ask_in_own_loop() -> str:  # a notebook's thread has a loop already
        with asyncio.Runner(loop_factory=get_loop_factory()) as runner:
            return runner.run(ask())

    security = Security().get_connection_args("client")
    thread = futures.ThreadPoolExecutor(1)
    asked = thread.submit(ask_in_own_loop)
    thread.shutdown(wait=False)
    theirs, ours = asked.result(), version("distributed")
    return (theirs != ours) * (
        f" The scheduler has Dask {theirs} and this machine has {ours}, which need not work "
        "together. Install one version on both, and on the workers."
    )


async def _fetch(client: Client, task: Future) -> Outcome | None:
    """Nothing if the task was cancelled, as all are when the scheduler goes."""
    try:
        return await client.gather(task, asynchronous=True)
    except (CancelledError, asyncio.CancelledError, CommClosedError):
        return None
    except KilledWorker:
        return Outcome("Each worker that ran it died. Give the workers more memory.")
    except Exception as error:
        return Outcome(describe(error))
    finally:
        task.release()


def is_count(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Dask's client logs tracebacks for failures that are reported here in a line."""
    names = ("distributed", "distributed.client", "tornado.application")  # the last, after a Ctrl-C
    loggers = [logging.getLogger(name) for name in names]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
