"""Threads that each wait for a worker or a tool."""

from __future__ import annotations

import contextlib
import contextvars
import os
import signal
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TypeVar

from quilting.system.processors import usable_cores

Item = TypeVar("Item")
Made = TypeVar("Made")


@dataclass
class _Pool:
    """The process groups that a pool's threads are waiting for."""

    groups: set[int] = field(default_factory=set)
    has_ended: bool = False


#: The pools that this thread works for, from the outermost on.
_pools: contextvars.ContextVar[tuple[_Pool, ...]] = contextvars.ContextVar("pools", default=())


def _kill(group: int) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(group, signal.SIGKILL)


@contextlib.contextmanager
def waiting_for(group: int) -> Iterator[None]:
    """Kills a process group if this thread is interrupted, or the one that it works for."""
    for pool in _pools.get():
        pool.groups.add(group)
        if pool.has_ended:
            _kill(group)
    try:
        yield
    except BaseException:
        _kill(group)
        raise
    finally:
        for pool in _pools.get():
            pool.groups.discard(group)


def in_threads(
    work: Callable[[Item], Made], items: Iterable[Item], count: int
) -> Generator[Made, None, None]:
    """`map` in so many threads. If it is left early, their workers are killed."""
    pools = (*_pools.get(), pool := _Pool())
    executor = ThreadPoolExecutor(count, initializer=_pools.set, initargs=(pools,))
    try:
        yield from executor.map(work, items)
    finally:
        pool.has_ended = True
        executor.shutdown(wait=False, cancel_futures=True)
        for group in list(pool.groups):
            _kill(group)


def on_all_cores(work: Callable[[Item], Made], items: Iterable[Item]) -> list[Made]:
    """`map` in a thread for each core, for work that other programs do."""
    return list(in_threads(work, items, usable_cores()))
