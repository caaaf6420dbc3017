"""Where `quilt batch` runs its tasks: in processes here, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

from ..batches.pool import ProcessPool
from ..errors import SetupError
from ..options.numbers import thread_count
from ..system.processors import usable_cores
from ..system.terminal import one_line

_SECONDS_TO_CONNECT = 10


class _ThisThread(Executor):
    """An executor that runs each task at once. One worker gains nothing from a process of its
    own."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


@contextlib.contextmanager
def processes(workers: int | None) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many tasks it runs at once. Threads would queue for the GIL."""
    workers = usable_cores() if workers is None else thread_count(workers)
    with _ThisThread() if workers == 1 else ProcessPool(workers) as pool:
        yield pool, workers


def _threads_of(client: Any, address: str, workers: int | None) -> int:
    try:
        if not client.nthreads():
            print(f"Waiting for a worker; start one with `dask worker {address}`.", file=sys.stderr)
            client.wait_for_workers(1)
        return workers or int(sum(client.nthreads().values()))
    except Exception as error:  # Dask has several kinds for a lost connection
        raise SetupError(f"the Dask scheduler at {address} is lost; start it again") from error


@contextlib.contextmanager
def dask_cluster(address: str, workers: int | None) -> Iterator[tuple[Executor, int]]:
    """An executor on a Dask scheduler, and how many tasks it runs at once. Dask runs the tasks of a
    lost worker again."""
    try:
        import distributed
    except ImportError as error:
        raise SetupError(
            "--scheduler needs Dask; install the extra with `pip install '.[dask]'` in a clone"
        ) from error
    # What goes wrong is told in one line, by whoever catches it. Dask sets its children's levels.
    for name in ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    warnings.filterwarnings("ignore", "Sending large graph")
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise SetupError(
            f"cannot reach a Dask scheduler at {address} ({one_line(error)}); "
            "give the address that `dask scheduler` prints"
        ) from error
    try:
        yield client.get_executor(pure=False), _threads_of(client, address, workers)
    finally:
        with contextlib.suppress(Exception):  # a client whose scheduler is lost cannot close well
            client.close(timeout=2)
