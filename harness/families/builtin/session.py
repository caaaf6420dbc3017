"""Runs a stage on a whole job through the library's public call, or on pieces from a tape."""

from __future__ import annotations

import importlib
import os
import sys
import time
from pathlib import Path
from typing import Any

from quilting._workbench import Replay

from ...family import WHOLE, Done, Piece, Session
from .builds import Toolkit
from .jobs import BuiltinRecording, fingerprint


def _library(tree: Path | None) -> Any:
    """The quilting package of this harness, or that of another revision."""
    if tree:
        sys.path.insert(0, str(tree))
        for name in [name for name in sys.modules if name.partition(".")[0] == "quilting"]:
            del sys.modules[name]
    return importlib.import_module("quilting")


class StageSession(Session):
    """Runs one of our stages. With a `library`, the tree of some revision, only that one's public
    calls are used."""

    def __init__(
        self,
        toolkit: Toolkit,
        name: str,
        recording: BuiltinRecording,
        counting: bool,
        library: Path | None,
    ) -> None:
        os.environ["QUILTBENCH_BUILD"] = str(toolkit.folder)
        if toolkit.level:
            os.environ["QUILTBENCH_CPU"] = toolkit.level
        self._name, self._recording, self._counting = name, recording, counting
        self._build = None if library else toolkit.open("count" if counting else "timed")
        self._task, self._is_warm = getattr(_library(library), recording.job.task), False
        self._replays: dict[int, Replay] = {}

    def _call(self, **changes: Any) -> Any:
        job = self._recording.job
        options = job.options(self._recording.seed) | job.running | changes
        return self._task(*(p.pixels for p in job.pictures), **options, variant=self._name)

    def _whole(self) -> Done:
        job, counts = self._recording.job, None
        if not (self._is_warm or self._counting):  # no later call pays for loading
            self._call(**job.warm_up())
            self._is_warm = True
        if self._build:
            # A stage that keeps its answers in static memory must gain nothing from a repeat.
            self._build.unload_stages()
            stage = self._build.stage(self._name)
        start = time.perf_counter()
        if self._counting:
            pixels, counts = job.run(stage, self._recording.seed)
        else:
            pixels = self._call()
        seconds = time.perf_counter() - start
        is_right = fingerprint(pixels) == self._recording.output
        return Done(
            seconds, counts, None if is_right else f"gave another picture than {job.witness}"
        )

    def run(self, piece: Piece) -> Done:
        """Times a piece, or the whole job. A wrong piece raises VariantError."""
        if piece == WHOLE:
            return self._whole()
        tape, first, count = piece
        if tape not in self._replays:
            assert self._build
            self._replays[tape] = Replay(self._build.stage(self._name), self._recording.tapes[tape])
        replay, start = self._replays[tape], time.perf_counter()
        replay.run(first, count)
        seconds = time.perf_counter() - start
        return Done(
            seconds, replay.counts if self._counting else None, has_tables=replay.has_tables
        )
