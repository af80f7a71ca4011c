"""Where the jobs of a sweep run, and starting only as many as fit into memory there."""

import logging
import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from edem_ref.errors import InputError, missing_extra

Job = TypeVar("Job")
Result = TypeVar("Result")

# A process does not give all of its memory back, so a job of this size gets one to itself.
_LARGE = 1 << 30
_SECONDS_BETWEEN_CHECKS = 1
# A worker that dies is often started again, so a cluster may have none for a while.
_SECONDS_WITHOUT_WORKERS = 10
_KEPT = "the finished results are written, and with -o the same command goes on from there"


@dataclass(eq=False)
class Host:
    """`submit(function, job, bytes)` starts a job. `running` has the bytes of each started one.

    `check` raises if the jobs that are running can no longer end.
    """

    submit: Callable[[Callable[[Any], Any], Any, int], Future[Any]]
    slots: int
    memory: int
    check: Callable[[], None] = lambda: None
    running: dict[Future[Any], int] = field(default_factory=dict)

    def has_room(self, size: int) -> bool:
        fits = sum(self.running.values()) + size <= self.memory
        return len(self.running) < self.slots and fits


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def local_hosts(jobs: int | None, memory: int | None) -> Iterator[list[Host]]:
    """Processes on this machine: by default one for each core, within 3/4 of its memory."""
    slots = jobs or os.cpu_count() or 1
    context, before = multiprocessing.get_context("spawn"), set(multiprocessing.active_children())
    small, large = (
        ProcessPoolExecutor(slots, context, _ignore_interrupts, max_tasks_per_child=tasks)
        for tasks in (None, 1)
    )

    def submit(function: Callable[[Any], Any], job: Any, size: int) -> Future[Any]:
        return (large if size >= _LARGE else small).submit(function, job)

    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if os.name == "posix" else 0
    try:
        yield [Host(submit, slots, memory or physical * 3 // 4 or 8 << 30)]
    except BaseException as error:
        for process in set(multiprocessing.active_children()) - before:
            process.terminate()
        if isinstance(error, BrokenExecutor):
            message = "a worker process died, most likely for lack of memory; lower --memory"
            raise InputError(message) from None
        raise
    finally:
        for pool in (small, large):
            pool.shutdown(cancel_futures=True)


@contextmanager
def cluster_hosts(address: str, jobs: int | None, memory: int | None) -> Iterator[list[Host]]:
    """One host for each worker of a Dask cluster. The workers need edem-ref installed."""
    try:
        import distributed
        from distributed.comm.core import CommClosedError
    except ImportError:
        raise missing_extra("Dask", "cluster") from None
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    last_seen = time.monotonic()

    def workers() -> Mapping[str, Any]:
        nonlocal last_seen
        if client.status != "running":
            raise CancelledError
        # Not `scheduler_info`, which gives its last answer again if there is no new one.
        found = client.sync(client.scheduler.identity, n_workers=-1, callback_timeout=30)["workers"]
        last_seen = time.monotonic() if found else last_seen
        return dict(found)

    def check() -> None:
        if not workers() and time.monotonic() - last_seen > _SECONDS_WITHOUT_WORKERS:
            raise InputError(f"the Dask scheduler at {address} has lost all its workers; {_KEPT}")

    def host(worker: str, facts: Mapping[str, Any]) -> Host:
        executor = client.get_executor(workers=[worker], allow_other_workers=True, pure=False)
        room, slots = memory or facts["memory_limit"] or 8 << 30, jobs or facts["nthreads"]
        return Host(lambda work, job, _: executor.submit(work, job), slots, room, check)

    # Dask logs a traceback for each lost connection, and we say it once.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        if not (found := workers()):
            raise InputError(f"the Dask scheduler at {address} has no workers")
        yield [host(worker, facts) for worker, facts in found.items()]
    except distributed.KilledWorker:
        message = "a job ended its worker several times, most likely for lack of memory"
        raise InputError(f"{message}; {_KEPT}") from None
    except Exception as error:
        lost = isinstance(error, CancelledError | TimeoutError | CommClosedError)
        if lost or client.status != "running":
            raise InputError(f"lost the Dask scheduler at {address}; {_KEPT}") from None
        raise
    finally:
        with suppress(Exception):
            client.close(timeout=2)


def run_within_memory(
    work: Callable[[Job], Result], sizes: Mapping[Job, int], hosts: list[Host]
) -> Iterator[Result]:
    """The result of each job, as it ends. Small jobs go first, to show a fault early."""
    waiting = sorted(sizes, key=sizes.__getitem__, reverse=True)
    room = max(host.memory for host in hosts)
    while waiting or any(host.running for host in hosts):
        for host in hosts:
            while waiting and host.has_room(sizes[waiting[-1]]):
                job = waiting.pop()
                host.running[host.submit(work, job, sizes[job])] = sizes[job]
        running = [future for host in hosts for future in host.running]
        if not running:
            raise InputError(
                f"{len(waiting)} configurations are left, such as {waiting[-1]}; they need up to "
                f"{sizes[waiting[0]] / 1e9:.1f} GB, and --memory is {room / 1e9:.1f} GB"
            )
        while not (done := wait(running, _SECONDS_BETWEEN_CHECKS, FIRST_COMPLETED).done):
            hosts[0].check()
        # Results go first, so that none is lost with a job that failed at the same time.
        for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
            for host in hosts:
                host.running.pop(future, None)
            yield future.result()
