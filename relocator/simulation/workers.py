"""Spreads runs over local cores or a Dask cluster. Chance is seeded, so both give one result."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from relocator.base.errors import InputError, UserError
from relocator.base.spelling import named
from relocator.search.control import Search

SCHEDULER_PATIENCE_S = 15
WORKER_PATIENCE_S = 15

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")


@contextmanager
def open_workers(
    prepare: Callable[[], Shared], work: Callable[[Shared, Task], Result], search: Search
) -> Iterator[Callable[[Sequence[Task]], list[Result]]]:
    """Yields a function that does a batch of tasks. What they share is prepared where they run."""
    if search.scheduler:
        with _connect(search.scheduler) as client:
            remote = client.submit(prepare, pure=False)
            yield lambda tasks: _run_on_cluster(client, work, remote, tasks)
    else:
        with ThreadPoolExecutor(search.workers) as pool:
            work_on = partial(work, prepare())
            yield lambda tasks: list(pool.map(work_on, tasks))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise UserError(
            f"{named('scheduler')} needs Dask; install tracker-gateway[cluster]"
        ) from None
    try:
        return Client(address, timeout=SCHEDULER_PATIENCE_S, set_as_default=False)
    except ValueError:
        raise InputError(f"{address!r} is not an address like tcp://HOST:8786") from None
    except OSError:
        raise UserError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler`"
        ) from None


def _run_on_cluster(
    client: Any, work: Callable[[Shared, Task], Result], shared: Any, tasks: Sequence[Task]
) -> list[Result]:
    """Dask redoes the work of a worker that dies; this gives up only when none is left."""
    futures = [client.submit(partial(_do, work, task), shared, pure=False) for task in tasks]
    for future in futures:
        while not future.done():
            try:
                future.exception(timeout=WORKER_PATIENCE_S)
            except TimeoutError:
                if not client.nthreads():
                    raise UserError(
                        f"the Dask scheduler at {client.scheduler.address} has no workers; "
                        "start some with `dask worker ADDRESS`"
                    ) from None
    return list(client.gather(futures))


def _do(work: Callable[[Shared, Task], Result], task: Task, shared: Shared) -> Result:
    return work(shared, task)
