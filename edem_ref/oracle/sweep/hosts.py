"""Where the jobs of a sweep run, and starting only as many as fit into memory there."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from edem_ref.errors import InputError, missing_extra

Job = TypeVar("Job")
Result = TypeVar("Result")

# A process does not give all of its memory back, so a job of this size gets one to itself.
_LARGE = 1 << 30


@dataclass(eq=False)
class Host:
    """`submit(function, job, bytes)` starts a job. `running` has the bytes of each started one."""

    submit: Callable[[Callable[[Any], Any], Any, int], Future[Any]]
    slots: int
    memory: int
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
    except ImportError:
        raise missing_extra("Dask", "cluster") from None
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    def host(worker: str, facts: Mapping[str, Any]) -> Host:
        executor = client.get_executor(workers=[worker], allow_other_workers=True, pure=False)
        room = memory or facts["memory_limit"] or 8 << 30
        return Host(
            lambda work, job, _: executor.submit(work, job), jobs or facts["nthreads"], room
        )

    with client:
        workers = client.scheduler_info(n_workers=-1)["workers"]
        if not workers:
            raise InputError(f"the Dask scheduler at {address} has no workers")
        yield [host(worker, facts) for worker, facts in workers.items()]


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
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            for host in hosts:
                host.running.pop(future, None)
            yield future.result()
