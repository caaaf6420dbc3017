"""A Python that has done a worker's imports, and forks a worker for each request.

A fork starts far sooner than an interpreter. All forks share one layout of memory, though,
so the rounds that give figures never use one.
"""

from __future__ import annotations

import importlib
import os
import pickle
import signal
import socket
import sys
import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, NoReturn

_MOST_PATH_BYTES = 4096


class Start(NamedTuple):
    """How a worker starts. It is in the file `start` of the worker's folder."""

    module: str
    #: Modules that the server imports first, so that later forks have them too.
    imports: Sequence[str]
    environment: Mapping[str, str]
    working_folder: str


def _work(start: Start, folder: str, output: int) -> NoReturn:
    code = 1
    try:
        os.dup2(output, 1)
        os.dup2(output, 2)
        os.chdir(start.working_folder)
        os.environ.clear()
        os.environ.update(start.environment)
        sys.argv = [start.module, folder]
        sys.modules[start.module].main()
        code = 0
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(code)


def _watch(start: Start, folder: str, output: int, status: int) -> NoReturn:
    """Run a worker in a new process group. Write the group's number, and then the exit code."""
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.setsid()
        os.write(status, b"%d\n" % os.getpid())
        if not (worker := os.fork()):
            os.close(status)
            _work(start, folder, output)
        os.close(output)
        os.write(status, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1]))
    finally:
        os._exit(0)


def main() -> None:
    """Serve the socket that is standard input, until the harness closes it. A request is a
    worker's folder, padded to one size, and the pipes for its output and its status."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    requests = socket.socket(fileno=os.dup(0))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for module in sys.argv[1:]:
        importlib.import_module(module)
    while (request := socket.recv_fds(requests, _MOST_PATH_BYTES, 2, socket.MSG_WAITALL))[0]:
        folder, pipes = os.fsdecode(request[0].rstrip(b"\0")), request[1]
        start = Start(*pickle.loads(Path(folder, "start").read_bytes()))
        for module in start.imports:
            importlib.import_module(module)
        if not os.fork():
            requests.close()
            _watch(start, folder, *pipes)
        for pipe in pipes:
            os.close(pipe)


def request_worker(server: socket.socket, start: Start, folder: Path, pipes: Sequence[int]) -> None:
    """Ask a server for a worker, which gets the writing ends of an output and a status pipe."""
    (folder / "start").write_bytes(pickle.dumps(tuple(start)))
    socket.send_fds(server, [bytes(folder).ljust(_MOST_PATH_BYTES, b"\0")], pipes)


if __name__ == "__main__":
    main()
