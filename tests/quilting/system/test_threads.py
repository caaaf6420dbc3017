import itertools
import threading

import pytest

from quilting.system.threads import consume_aside


def test_the_next_item_is_made_while_the_last_is_consumed():
    second_is_made, seen = threading.Event(), []

    def items():
        yield 1
        second_is_made.set()
        yield 2

    consume_aside(items(), lambda each: seen.extend((x, second_is_made.wait(20)) for x in each))
    assert seen == [(1, True), (2, True)]


def test_a_failing_consumer_stops_endless_items():
    with pytest.raises(ZeroDivisionError):
        consume_aside(itertools.count(), lambda each: [1 / (3 - x) for x in each])


def test_a_consumer_never_takes_interrupted_items_for_all():
    ended = []

    def items():
        yield 1
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        consume_aside(items(), lambda each: ended.append(list(each)))
    assert not ended
