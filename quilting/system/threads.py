"""Lets one part of the work overlap the making of the next."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

Item = TypeVar("Item")


class _AbandonedError(Exception):
    """The items will not come to their end."""


def consume_aside(items: Iterable[Item], consume: Callable[[Iterator[Item]], None]) -> None:
    """Call `consume` on a thread of its own, while this one makes the items, and so keeps its
    signals. It is at most one item ahead. A failure on either side ends both."""
    handed: queue.SimpleQueue[Any] = queue.SimpleQueue()
    taken: queue.SimpleQueue[bool] = queue.SimpleQueue()
    failures: list[BaseException] = []

    def received() -> Iterator[Item]:
        while (item := handed.get()) is not StopIteration:
            if item is _AbandonedError:
                raise _AbandonedError
            taken.put(True)
            yield item

    def run() -> None:
        try:
            consume(received())
        except BaseException as error:
            failures.append(error)
        taken.put(False)

    thread, last = threading.Thread(target=run, daemon=True), _AbandonedError
    try:
        thread.start()
    except RuntimeError:  # there is no room for a thread
        return consume(iter(items))
    try:
        for item in items:
            handed.put(item)
            if not taken.get():
                break
        last = StopIteration  # type: ignore[assignment]
    finally:
        handed.put(last)
        thread.join()
    if failures:
        raise failures[0]
    return None
