"""Where `quilt batch` runs its tasks: in processes here, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor

from ..errors import SetupError
from ..system.terminal import one_line

_SECONDS_TO_CONNECT = 10


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and ends with it, even if that is killed."""

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


@contextlib.contextmanager
def processes(workers: int) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many tasks it runs at once. Threads would queue for the GIL."""
    # Each worker would start as many idle BLAS threads as there are cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)
    with pool:
        try:
            yield pool, workers
        except BaseException:
            for child in multiprocessing.active_children():
                child.terminate()
            raise


@contextlib.contextmanager
def dask_cluster(address: str, workers: int | None) -> Iterator[tuple[Executor, int]]:
    """The same for a Dask scheduler, which runs the tasks of a lost worker again."""
    try:
        import distributed
    except ImportError as error:
        raise SetupError(
            "--scheduler needs Dask; install the extra with `pip install '.[dask]'` in a clone"
        ) from error
    # What goes wrong is told in one line, by whoever catches it.
    for name in ("distributed", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    warnings.filterwarnings("ignore", "Sending large graph")
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise SetupError(
            f"cannot reach a Dask scheduler at {address} ({one_line(error)}); "
            "give the address that `dask scheduler` prints"
        ) from error
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker; start one with `dask worker {address}`.", file=sys.stderr)
            client.wait_for_workers(1)
        yield client.get_executor(pure=False), workers or sum(client.nthreads().values())
