"""Worker processes that may die at any moment without hanging the batch.

The usual pools send all results down one pipe, which the parent also holds open, so half a result
from a dead worker is waited for for ever. Here each worker has its own pipes, which end with it.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any

#: A task that costs this many workers their lives is given up.
_MOST_ATTEMPTS = 3
_Call = tuple[Callable[..., Any], tuple[Any, ...], dict[str, Any]]


class ProcessPool(Executor):
    """An executor of processes. A thread for each worker hands it tasks, and replaces it if it
    dies."""

    def __init__(self, workers: int) -> None:
        self._tasks: queue.SimpleQueue[tuple[Future[Any], _Call] | None] = queue.SimpleQueue()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._workers, self._threads, self._is_open = workers, 0, True

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Queues a call. Workers start as they are needed."""
        future: Future[Any] = Future()
        self._tasks.put((future, (fn, args, kwargs)))
        if self._threads < self._workers:
            self._threads += 1
            threading.Thread(target=self._serve, daemon=True).start()
        return future

    def _start(self) -> subprocess.Popen[bytes]:
        home = str(Path(__file__).resolve().parents[2])
        environment = {
            # Each worker would start as many idle BLAS threads as there are cores.
            "OPENBLAS_NUM_THREADS": "1",
            **os.environ,
            "PYTHONPATH": os.pathsep.join(filter(None, [home, os.environ.get("PYTHONPATH")])),
        }
        # In a session of its own, so that Ctrl-C is the parent's alone to deal with.
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        )
        self._processes.append(process)
        return process

    def _serve(self) -> None:
        process = None
        while self._is_open and (task := self._tasks.get()):
            future, call = task
            answer: tuple[bool, Any] = False, None
            for _ in range(_MOST_ATTEMPTS):
                try:
                    process = process or self._start()
                    answer = _ask(process, call)
                    break
                except (OSError, EOFError, pickle.UnpicklingError, MemoryError) as error:
                    answer = False, (ChildProcessError(_end(process)) if process else error)
                    process = None
                    if not self._is_open:
                        return
            (future.set_result if answer[0] else future.set_exception)(answer[1])

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Ends the workers at once, whatever they are doing."""
        self._is_open = False
        for _ in range(self._threads):
            self._tasks.put(None)
        for process in self._processes:
            process.kill()


def _ask(process: subprocess.Popen[bytes], call: _Call) -> tuple[bool, Any]:
    assert process.stdin and process.stdout
    pickle.dump(call, process.stdin)
    process.stdin.flush()
    answer: tuple[bool, Any] = pickle.load(process.stdout)
    return answer


def _end(process: subprocess.Popen[bytes]) -> str:
    process.kill()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with contextlib.suppress(OSError):
            pipe.close()
    return f"its process ended with code {process.wait()}, perhaps for lack of memory"
