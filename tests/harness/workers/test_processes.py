"""Workers, fresh or forked."""

import os
import queue
import signal
import time
from pathlib import Path

import pytest

from harness.workers import processes
from harness.workers.threads import in_threads, on_all_cores

WORKER = """
import os
from harness.workers import processes

def main():
    exec(processes.received()[0])

if __name__ == "__main__":
    main()
"""


@pytest.fixture(scope="module")
def modules(tmp_path_factory):
    folder = tmp_path_factory.mktemp("modules")
    (folder / "obedient.py").write_text(WORKER)
    (folder / "broken.py").write_text("import no_such_module")
    return {"PYTHONPATH": f"{folder}{os.pathsep}{Path(processes.__file__).parents[2]}"}


@pytest.mark.parametrize("is_fresh", [True, False])
def test_a_worker_has_today_s_surroundings_and_its_end_is_known(
    modules, tmp_path, monkeypatch, is_fresh
):
    def run(code):
        return processes.run_worker("obedient", code, tmp_path, modules, is_fresh)

    assert run("os.abort()")[0] == -signal.SIGABRT
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WORD", "new")
    assert run("print(os.getcwd(), os.environ['WORD'])") == (0, f"{tmp_path} new\n")
    code, printed = run("1 / 0")
    assert "ZeroDivisionError" in processes.cause_of_death(code, printed)


def test_what_ends_the_server_is_told_and_the_next_worker_runs(modules, tmp_path):
    assert "no_such_module" in processes.run_worker("broken", "", tmp_path, modules)[1]
    assert processes.run_worker("obedient", "print(1)", tmp_path, modules) == (0, "1\n")


def test_an_interruption_ends_the_workers_that_other_threads_wait_for(modules, tmp_path):
    """Or a notebook would keep them spinning, and could not exit."""
    started, codes = tmp_path / "started", queue.Queue()

    def hang(_):
        order = f"open({str(started)!r}, 'w'); import time; time.sleep(600)"
        codes.put(processes.run_worker("obedient", order, tmp_path, modules)[0])

    def interrupt():
        while not started.exists():
            time.sleep(0.01)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(in_threads(lambda work: work(), [interrupt, lambda: on_all_cores(hang, [0])], 2))
    assert codes.get(timeout=60) == -signal.SIGKILL
