"""Time that other programs took."""

import threading
import time

import pytest

from harness.family import WHOLE, Done
from harness.measuring import bench
from harness.measuring.sampling import Sample
from harness.measuring.stopwatch import Reading, Stopwatch, stolen_seconds
from harness.measuring.worker import Outcome, Turn


@pytest.mark.parametrize(
    ("spent", "stolen"),
    [
        (Reading(10, 4, 4, 0, 0), 6),
        (Reading(10, 4, 4, 1, 1), 0),  # it slept
        (Reading(10, 4, 1, 3, 3), 6),  # it waited for a thread of its own
        (Reading(10, 4, 1, 4, 3), 0),  # and that thread slept
        (Reading(10, 19, 10, 0, 0), 0),
    ],
)
def test_only_time_that_the_work_did_not_give_up_is_stolen(spent, stolen):
    assert stolen_seconds(spent) == stolen


def test_a_real_sleep_is_the_work_s_own():
    def work():
        sum(range(10**5))
        time.sleep(0.01)

    with Stopwatch() as here:
        work()
    with Stopwatch() as in_a_thread:
        (thread := threading.Thread(target=work)).start()
        thread.join()
    assert (here.stolen, in_a_thread.stolen) == (0, 0)


@pytest.mark.parametrize("disturbed", [1, 3, 5])
def test_it_is_left_out_however_many_turns_lost_some(disturbed):
    turns = [Turn([Done(2.5)], 2.5, 1.5)] * disturbed + [Turn([Done(1)], 1, 0)] * (5 - disturbed)
    timing = bench._timing(Sample([[WHOLE]] * 5, [0.2] * 5, 1), Outcome(turns), is_threaded=False)
    assert timing.seconds == pytest.approx(1)
    assert timing.lost == pytest.approx(1.5 * disturbed / (5 + 1.5 * disturbed))
