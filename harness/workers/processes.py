"""Starting the harness's worker processes, ending them with it, and saying how they ended."""

from __future__ import annotations

import contextlib
import functools
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from . import fork_server
from .threads import waiting_for

_LIFELINE = "QUILTBENCH_LIFELINE"
_MOST_PRINTED_BYTES = 1 << 16
#: Variables that a fork cannot change.
_READ_AT_START = ("LD_", "DYLD_", "GLIBC_", "MALLOC_", "ASAN_", "PYTHON", _LIFELINE)
_servers: dict[object, tuple[subprocess.Popen[bytes], socket.socket]] = {}
_server_lock = threading.Lock()


@functools.cache
def _lifeline() -> tuple[int, int]:
    """A pipe that workers read. It closes when this process ends, however it does."""
    return os.pipe()


def end_with_the_harness() -> None:
    """Makes this worker, or a fork of one, exit when the harness does. It works while C code hangs,
    which holds no lock of Python."""

    def wait() -> None:
        os.read(int(os.environ[_LIFELINE]), 1)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _started(module: str, *words: str, environment: Mapping[str, str], **streams: Any) -> Any:
    # -u also unbuffers C's stdout, so that what a stage prints before a crash is kept.
    return subprocess.Popen(
        [sys.executable, "-P", "-u", "-m", module, *words],
        env=environment,
        pass_fds=[int(environment[_LIFELINE])],
        start_new_session=True,
        **streams,
    )


def _printed(output: IO[bytes], process_group: int) -> str:
    """The end of what a worker prints. An interruption kills it."""
    printed = b""
    with waiting_for(process_group):
        while chunk := output.read(_MOST_PRINTED_BYTES):
            printed = (printed + chunk)[-_MOST_PRINTED_BYTES:]
    return printed.decode(errors="replace")


def _run_fresh(module: str, folder: Path, environment: Mapping[str, str]) -> tuple[int, str]:
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with _started(module, str(folder), environment=environment, **streams) as process:
        printed = _printed(process.stdout, process.pid)
    return process.returncode, printed


def _inherited(environment: Mapping[str, str]) -> dict[str, str]:
    home = str(Path(__file__).resolve().parents[2])
    return {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(filter(None, [home, os.environ.get("PYTHONPATH")])),
        # An idle BLAS thread spins for a while, on a core that the timing needs.
        "OPENBLAS_NUM_THREADS": "1",
        _LIFELINE: str(_lifeline()[0]),
        **environment,
    }


def _imports(module: str) -> list[str]:
    """A worker's module, and those that its order will probably need."""
    families = [name for name in list(sys.modules) if name.startswith("harness.families.")]
    return [module, "numpy.random", *families]


def _server(environment: Mapping[str, str], imports: Sequence[str] = ()) -> socket.socket:
    """The fork server that started with the same settings of the loader and of Python."""
    key = tuple(sorted(item for item in environment.items() if item[0].startswith(_READ_AT_START)))
    if key not in _servers or _servers[key][0].poll() is not None:
        ours, theirs = socket.socketpair()
        with theirs:
            streams = {"stdin": theirs, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            _servers[key] = (
                _started(fork_server.__name__, *imports, environment=environment, **streams),
                ours,
            )
    return _servers[key][1]


def _run_forked(module: str, folder: Path, environment: Mapping[str, str]) -> tuple[int, str]:
    start = fork_server.Start(module, _imports(module), environment, os.getcwd())
    readers, writers = zip(os.pipe(), os.pipe(), strict=True)
    with open(readers[0], "rb") as output, open(readers[1], "rb") as status:
        try:
            with _server_lock, contextlib.suppress(ConnectionError):
                fork_server.request_worker(_server(environment), start, folder, writers)
        finally:
            for writer in writers:
                os.close(writer)
        if not (process_group := status.readline()):  # the server died, and this shows why
            return _run_fresh(module, folder, environment)
        printed = _printed(output, int(process_group))
        return int(status.readline() or -signal.SIGKILL), printed


def run_worker(
    module: str, order: object, folder: Path, environment: Mapping[str, str], is_fresh: bool = False
) -> tuple[int, str]:
    """Run the `main` of a module of this harness, on an order that `received` gives it: in a fork
    of a server, or with `is_fresh` in a new interpreter. Returns its exit code, and the end of
    what it printed."""
    (folder / "order").write_bytes(pickle.dumps(sys.path) + pickle.dumps(order))
    return (_run_fresh if is_fresh else _run_forked)(module, folder, _inherited(environment))


def start_server(module: str) -> None:
    """Starts the fork server for a module's workers, and does not wait for its imports."""
    with _server_lock:
        _server(_inherited({}), _imports(module))


def received() -> tuple[Any, Path]:
    """Returns a worker's order, and the folder for its answer."""
    end_with_the_harness()
    folder = Path(sys.argv[1])
    with (folder / "order").open("rb") as file:
        # A user's file may import from wherever the program that called the harness can.
        sys.path += [entry for entry in pickle.load(file) if entry not in sys.path]
        return pickle.load(file), folder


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
