"""Puts another core to work while Python imports pandas and matplotlib, which takes a second."""

from __future__ import annotations

import contextlib
import importlib
import threading

from quilting import QuiltError

from ..measuring import bench, probes


def begin(family: str | None) -> None:
    """Starts the fork server, and compiles the probes in a thread."""

    def compile_probes() -> None:
        with contextlib.suppress(QuiltError, OSError):  # the run itself will say what is missing
            probes.Probes()

    if family:  # the server imports the families that this process has
        importlib.import_module("harness.families.folder.family")
    bench.start_workers()
    threading.Thread(target=compile_probes).start()
