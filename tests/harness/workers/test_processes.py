"""Workers, fresh or forked."""

import os
import signal
from pathlib import Path

import pytest

from harness.workers import processes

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
