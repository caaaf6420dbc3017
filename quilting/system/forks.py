"""Shares many short tasks among forks of this process. Threads would not do, where most of a task
needs the GIL."""

from __future__ import annotations

import collections
import contextlib
import mmap
import os
import sys
import threading
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, NoReturn

import numpy as np

from .._types import Array

#: A fork is given so many tasks ahead, so that it never waits for the next.
_QUEUED = 3


def can_fork() -> bool:
    """False where a child could inherit a lock that another thread holds."""
    return sys.platform == "linux" and threading.active_count() == 1


def shared(array: Array) -> Array:
    """A copy in which later forks see what this process writes."""
    copy = np.frombuffer(mmap.mmap(-1, array.nbytes), array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def _serve(line: Connection, others: list[Connection], work: Callable[[int], Any]) -> NoReturn:
    try:
        for other in others:
            other.close()
        while True:
            line.send(work(line.recv()))
    finally:  # whatever went wrong, the parent does the task again, and tells of it
        os._exit(0)


class Forks:
    """Each runs `work` on the numbers that it is given, until its parent leaves or dies."""

    def __init__(self) -> None:
        self._tasks: dict[Connection, collections.deque[int]] = {}

    @classmethod
    @contextlib.contextmanager
    def started(cls, count: int, work: Callable[[int], Any]) -> Iterator[Forks]:
        """Up to `count` of them, as far as the system has room."""
        self, children = cls(), []
        try:
            with contextlib.suppress(OSError):
                for _ in range(count):
                    ours, theirs = Pipe()
                    with theirs:
                        if (child := os.fork()) == 0:
                            _serve(theirs, [ours, *self._tasks], work)
                    children.append(child)
                    self._tasks[ours] = collections.deque()
            yield self
        finally:
            for line in self._tasks:
                line.close()
            for child in children:
                with contextlib.suppress(ChildProcessError):
                    os.waitpid(child, 0)

    @property
    def has_room(self) -> bool:
        """Whether one of them can take a task."""
        return any(len(tasks) < _QUEUED for tasks in self._tasks.values())

    @property
    def are_alive(self) -> bool:
        """Whether any is left."""
        return bool(self._tasks)

    def is_busy_with(self, task: int) -> bool:
        """Whether one of them has that task, and has not answered."""
        return any(task in tasks for tasks in self._tasks.values())

    def give(self, task: int) -> None:
        """Hands a task to the one with the fewest."""
        line = min(self._tasks, key=lambda each: len(self._tasks[each]))
        self._tasks[line].append(task)
        with contextlib.suppress(OSError):  # `answers` will find it dead
            line.send(task)

    def answers(self) -> dict[int, Any]:
        """Waits for some. The tasks of a fork that has failed get None."""
        found: dict[int, Any] = {}
        busy = [line for line, tasks in self._tasks.items() if tasks]
        ready = wait(busy)
        for line in (line for line in busy if line in ready):
            try:
                answer = line.recv()
                found[self._tasks[line].popleft()] = answer
            except (EOFError, OSError):
                found |= dict.fromkeys(self._tasks.pop(line))
                line.close()
        return found
