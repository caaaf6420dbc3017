import os

import numpy as np

from quilting.system.forks import Forks, shared


def all_answers(forks, tasks):
    answers = {}
    for task in tasks:
        forks.give(task)
    while any(map(forks.is_busy_with, tasks)):
        answers |= forks.answers()
    return answers


def test_forks_see_what_is_written_later_and_leave_no_process():
    values = shared(np.zeros(3, int))
    with Forks.started(2, lambda task: (int(values[task]), os.getpid())) as forks:
        values[:] = 5, 6, 7
        answers = all_answers(forks, range(3))
    assert [answers[task][0] for task in range(3)] == [5, 6, 7]
    children = {child for _, child in answers.values()}
    assert len(children) == 2
    assert not any(os.path.exists(f"/proc/{child}") for child in children)


def test_the_tasks_of_a_fork_that_fails_are_handed_back(capfd):
    with Forks.started(1, lambda task: 6 // task) as forks:
        assert all_answers(forks, [2, 0, 3]) in ({2: 3, 0: None, 3: None}, dict.fromkeys([2, 0, 3]))
        assert not forks.are_alive
    assert capfd.readouterr().err == ""
