"""Hands a batch's unfinished outputs to an executor, and stores what comes back."""

from __future__ import annotations

import asyncio
import collections
import contextlib
import hashlib
import os
import queue
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._types import PairLike, Progress
from ..errors import InputError, QuiltError, SetupError
from ..options.numbers import whole_number
from ..system.processors import usable_cores
from ..system.terminal import one_line
from .manifest import Manifest, Record
from .recipe import Recipe, make_outputs
from .sources import Source, find_sources

PathLike = str | os.PathLike[str]
MAX_OUTPUTS = 5_000_000
_OUTPUTS_A_TASK, _TASKS_A_WORKER = 128, 3


@dataclass
class BatchResult:
    """How many outputs were made, and how many were finished before."""

    made: int = 0
    skipped: int = 0
    #: One line for each picture that could not be used, by its name.
    failures: dict[str, str] = field(default_factory=dict)
    #: What the outputs' format could not keep of their sources, such as a colour profile.
    notes: frozenset[str] = frozenset()


@dataclass(frozen=True)
class _Task:
    name: str
    #: The source's bytes, as `_shared` gave them.
    data: Any
    records: list[Record]


def _itself(value: Any) -> Any:
    return value


def _shared(executor: futures.Executor, value: Any) -> Any:
    """What stands for a value in many tasks. Dask gets it once, as a task's result, which unlike
    scattered data outlives the loss of a worker."""
    if type(executor).__name__ != "ClientExecutor":
        return value
    try:
        return vars(executor)["_client"].submit(_itself, value, pure=False)
    except Exception:  # a lost scheduler is told of when a task is submitted
        return value


@dataclass
class _Run:
    executor: futures.Executor
    recipe: Recipe
    manifest: Manifest
    result: BatchResult
    fail: Callable[[str, str], None]
    #: Called with the number of outputs that were made, skipped or given up.
    advance: Callable[[int], None]

    def __post_init__(self) -> None:
        self._shared_recipe = _shared(self.executor, self.recipe)

    def tasks(self, source: Source, count: int, base_seed: int, size: int) -> Iterator[_Task]:
        """The tasks that make a source's unfinished outputs."""
        try:
            data = source.read()
        except InputError as error:
            self.fail(source.name, one_line(error))
            self.advance(count)
            return
        digest, options = hashlib.sha256(data).hexdigest(), self.recipe.description()
        records: list[Record] = []
        shared = None
        for index in range(count):
            record = {
                "output": source.output_name(index, self.recipe.extension),
                "source": source.name,
                "source_sha256": digest,
                "index": index,
                "seed": source.seed(base_seed, index),
                "options": options,
            }
            if self.manifest.has(record):
                self.result.skipped += 1
                self.advance(1)
            else:
                records.append(record)
            if records and (len(records) == size or index == count - 1):
                shared = _shared(self.executor, data) if shared is None else shared
                yield _Task(source.name, shared, records)
                records = []

    def collect(self, task: _Task, future: futures.Future[Any]) -> list[_Task]:
        """Store a task's outputs, and return tasks for those that it left."""
        try:
            outputs = future.result()
        except QuiltError:
            raise
        # Each executor has its own kinds for a lost worker or scheduler.
        except (Exception, asyncio.CancelledError) as error:
            cause = one_line(error) if str(error) else type(error).__name__
            raise SetupError(
                f"a worker or its scheduler failed on {task.name} ({cause}); fix that and run "
                "the batch again, which keeps what is finished"
            ) from error
        if isinstance(outputs, str):
            self.fail(task.name, outputs)
            self.advance(len(task.records))
            return []
        self.result.notes |= {*outputs.notes}
        for record, data in zip(task.records, outputs.files, strict=False):
            self.manifest.store(record, data)
            self.result.made += 1
            self.advance(1)
        size = len(outputs.files)
        starts = range(size, len(task.records), size)
        return [replace(task, records=task.records[at : at + size]) for at in starts]

    def work_off(self, tasks: Iterator[_Task], window: int) -> None:
        """Runs the tasks, with at most `window` under way, so that memory does not grow with the
        batch."""
        running: dict[futures.Future[Any], _Task] = {}
        # futures.wait would miss a future that is cancelled, and Ctrl-C can leave its locks held.
        ended: queue.SimpleQueue[futures.Future[Any]] = queue.SimpleQueue()
        left_over: collections.deque[_Task] = collections.deque()
        while True:
            while len(running) < window and ended.empty():
                if (task := left_over.popleft() if left_over else next(tasks, None)) is None:
                    break
                running[future := self._submit(task)] = task
                future.add_done_callback(ended.put)
            if not running:
                return
            with contextlib.suppress(
                queue.Empty
            ):  # a signal that another thread took wakes no wait
                future = ended.get(timeout=0.2)
                left_over += self.collect(running.pop(future), future)

    def _submit(self, task: _Task) -> futures.Future[Any]:
        orders = [(record["output"], record["seed"]) for record in task.records]
        try:
            return self.executor.submit(
                make_outputs, self._shared_recipe, task.name, task.data, orders
            )
        except Exception as error:  # an executor that is lost or broken
            failed: futures.Future[Any] = futures.Future()
            failed.set_exception(error)
            return failed


def batch(
    inputs: PathLike | Sequence[PathLike],
    folder: PathLike,
    *,
    count: int = 1,
    size: PairLike | None = None,
    scale: float | None = None,
    seed: int = 0,
    format: str | None = None,
    compression: int = 1,
    executor: futures.Executor | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    on_failure: Callable[[str], None] | None = None,
    **options: Any,
) -> BatchResult:
    """Write `count` quilts of every picture in `inputs` to `folder`, with a manifest.

    Outputs that are finished, with the same source, options and seed, are skipped. A picture that
    cannot be used is listed in the result, and the rest go on.

    Args:
        inputs: Files and folders. What lies under a folder keeps its place in `folder`.
        size: Each output's (height, width).
        scale: Or else this many times its source's size; by default 2.
        seed: With a source's relative path and an output's index, it decides that output's seed.
        format: An extension such as "jpg". By default that of a TIFF, EXR or HDR source, and
            else "png".
        compression: Of PNG and TIFF, from 0 to 9.
        executor: Any `concurrent.futures` executor. Its workers need no shared files. By default,
            threads.
        workers: How many tasks can run at once. By default, one for each core here.
        progress: Called with the number of outputs dealt with, and their total.
        on_failure: Called with each failure's line, as it happens.
        options: As for `quilting.synthesize`.
    """
    recipe, result = Recipe.checked(size, scale, format, compression, **options), BatchResult()
    count, seed = whole_number("count", count, 1), whole_number("seed", seed, 0, 2**64 - 1)
    workers = usable_cores() if workers is None else whole_number("workers", workers, 1)

    def fail(name: str, line: str) -> None:
        if on_failure and name not in result.failures:
            on_failure(line)
        result.failures[name] = line

    paths = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    sources = find_sources([Path(path) for path in paths], Path(folder), fail)
    total, done = count * len(sources), 0
    if total > MAX_OUTPUTS:
        raise InputError(f"that is {total:,} outputs; make at most {MAX_OUTPUTS:,} in one batch")

    def advance(outputs: int) -> None:
        nonlocal done
        done += outputs
        if progress:
            progress(done, total)

    with contextlib.ExitStack() as stack:
        manifest = stack.enter_context(Manifest.opened(Path(folder)))
        if executor is None:
            executor = futures.ThreadPoolExecutor(workers)
            stack.callback(executor.shutdown, cancel_futures=True)
        run = _Run(executor, recipe, manifest, result, fail, advance)
        window = _TASKS_A_WORKER * workers
        task_size = max(1, min(_OUTPUTS_A_TASK, total // window))
        tasks = (task for source in sources for task in run.tasks(source, count, seed, task_size))
        run.work_off(tasks, window)
    return result
