"""Starting the harness's worker processes, ending them with it, and saying how they ended."""

from __future__ import annotations

import functools
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_LIFELINE = "QUILTBENCH_LIFELINE"
_MOST_PRINTED_BYTES = 1 << 16


@functools.cache
def _lifeline() -> int:
    """The reading end of a pipe that closes when this process ends, however it does."""
    return os.pipe()[0]


def end_with_the_harness() -> None:
    """In a worker, or a fork of one. It works while C code hangs, which holds no lock of Python."""

    def wait() -> None:
        os.read(int(os.environ[_LIFELINE]), 1)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def run_worker(
    module: str, order: object, folder: Path, environment: Mapping[str, str]
) -> tuple[int, str]:
    """Run a module of this harness in a fresh interpreter, on an order that `received` gives it.
    Returns its exit code, and the end of what it printed."""
    (folder / "order").write_bytes(pickle.dumps(order))
    home = str(Path(__file__).resolve().parent.parent)
    inherited = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(filter(None, [home, os.environ.get("PYTHONPATH")])),
        # An idle BLAS thread spins for a while, on a core that the timing needs.
        "OPENBLAS_NUM_THREADS": "1",
        _LIFELINE: str(_lifeline()),
        **environment,
    }
    # -u also unbuffers C's stdout, so that what a stage prints before a crash is kept.
    with subprocess.Popen(
        [sys.executable, "-P", "-u", "-m", module, str(folder)],
        env=inherited,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        pass_fds=[_lifeline()],
        start_new_session=True,
    ) as process:
        assert process.stdout
        printed = b""
        try:
            while chunk := process.stdout.read(_MOST_PRINTED_BYTES):
                printed = (printed + chunk)[-_MOST_PRINTED_BYTES:]
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    return process.returncode, printed.decode(errors="replace")


def received() -> tuple[Any, Path]:
    """In a worker: its order, and the folder for its answer."""
    end_with_the_harness()
    folder = Path(sys.argv[1])
    return pickle.loads((folder / "order").read_bytes()), folder


def cause_of_death(code: int, printed: str = "") -> str:
    """Why a process failed, in one line."""
    lines = printed.strip().splitlines()
    reports = [line for line in lines if "SUMMARY:" in line or "runtime error:" in line]
    if reports:
        return f"tripped a sanitizer ({reports[0].strip()})"
    if code == -signal.SIGALRM:
        return "hung"
    if code == -signal.SIGSEGV:
        return "crashed (SIGSEGV: a read or write out of bounds, or a misaligned one)"
    if code < 0:
        return f"crashed ({signal.Signals(-code).name})"
    return f"exited with code {code}" + (f" ({lines[-1]})" if lines else "")
