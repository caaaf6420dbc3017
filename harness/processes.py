"""Starting the harness's worker processes, and saying how they ended."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path


def run_module(
    module: str, *arguments: str, environment: Mapping[str, str] | None = None
) -> subprocess.CompletedProcess[str]:
    """Run a module of this harness in a fresh interpreter, and capture what it prints."""
    home = str(Path(__file__).resolve().parent.parent)
    inherited = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(filter(None, [home, os.environ.get("PYTHONPATH")])),
        # An idle BLAS thread spins for a while, on a core that the timing needs.
        "OPENBLAS_NUM_THREADS": "1",
        **(environment or {}),
    }
    return subprocess.run(
        [sys.executable, "-P", "-m", module, *arguments],
        env=inherited,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )


def cause_of_death(process: subprocess.CompletedProcess[str]) -> str:
    """Why a worker failed, in one line."""
    lines = process.stderr.strip().splitlines()
    reports = [line for line in lines if "SUMMARY:" in line or "runtime error:" in line]
    if reports:
        return f"tripped a sanitizer ({reports[0].strip()})"
    if process.returncode == -signal.SIGALRM:
        return "hung"
    if process.returncode == -signal.SIGSEGV:
        return "crashed (SIGSEGV: a read or write out of bounds)"
    if process.returncode < 0:
        return f"crashed ({signal.Signals(-process.returncode).name})"
    return f"exited with code {process.returncode}" + (f" ({lines[-1]})" if lines else "")
