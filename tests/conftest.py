import os

# Tests run side by side, and an idle BLAS thread spins on another's core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import functools
import gc
import signal

import pytest
from hypothesis import settings

from harness import cli
from harness.families.builtin import making
from harness.workers import processes

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.register_profile("sanitized", settings.get_profile("seeded"), max_examples=12)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and would pass that on to the commands under test.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    """What is imported stays, so no garbage collection needs to go through it again."""
    gc.freeze()


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    """Runs a command's `main` in a temporary folder; returns its code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(main, *arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return code, *capfd.readouterr()

    return run


@pytest.fixture
def small_pools(monkeypatch):
    """No test's verdict rests on what the processor learns, so few inputs do."""
    monkeypatch.setattr("harness.families.folder.pool._MOST_PROBLEMS", 128)


#: No test edits this tree's C files, so make is asked for the same files once.
_make = making.Maker._run
_make_once = functools.cache(lambda maker, files: _make(maker, files))


@pytest.fixture
def harness(command, monkeypatch, small_pools):
    """Its rounds run in forks, which start sooner. Tests of `python -m harness` have fresh ones."""
    monkeypatch.setattr(making.Maker, "_run", lambda maker, files: _make_once(maker, tuple(files)))
    run_worker = processes.run_worker
    monkeypatch.setattr(processes, "run_worker", lambda *arguments: run_worker(*arguments[:4]))
    return functools.partial(command, cli.main)


@pytest.fixture
def no_plots(monkeypatch):
    """For tests that look at no plot, which takes longer to draw than their run takes."""
    monkeypatch.setattr("harness.plotting.runs.draw", lambda *_, **__: [])
