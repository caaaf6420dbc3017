"""A call of the quilting library as a job, and its recording."""

from __future__ import annotations

import abc
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from quilting import InputError
from quilting._workbench import Pair, Tape

from ...building import toolchain
from ...family import Job, Piece, Recording, Session
from .sources import Source


def fingerprint(pixels: Any) -> str:
    """A hash of an output's pixels."""
    return hashlib.sha256(pixels.tobytes()).hexdigest()


def set_up(tape: int) -> Piece:
    """The piece that only sets a stage up for a tape. A piece is a tape's number, its first frame,
    and a count of frames."""
    return tape, 0, 0


@dataclass(frozen=True)
class BuiltinJob(Job):
    """One call of the quilting library, but for its seed."""

    source: Source

    #: The function of `quilting` that does it.
    task: ClassVar[str]
    #: The stage that records it: one that is quick at every size, and that `verify` holds to
    #: the reference.
    witness: ClassVar[str]

    @property
    @abc.abstractmethod
    def shape(self) -> Pair:
        """The output's size."""

    @abc.abstractmethod
    def options(self, seed: int) -> dict[str, Any]:
        """The task's keyword arguments that decide the picture."""

    @abc.abstractmethod
    def run(self, stage: Any, seed: int) -> tuple[Any, Any]:
        """The output and the counts, from this process and one thread."""

    @property
    def pictures(self) -> list[Source]:
        """The task's positional arguments."""
        return [self.source]

    @property
    def running(self) -> dict[str, Any]:
        """The task's other keyword arguments."""
        return {}

    def warm_up(self) -> dict[str, Any]:
        """Changes to the options that make the task trivial, and still load all that it needs."""
        return {"shape": (1, 1)}

    def open_peer(self, name: str, recording: BuiltinRecording) -> Session:
        """A session of another library."""
        raise InputError(f"{name} cannot do this job; leave it out")

    def facts(self) -> list[str]:
        """The names of the job's pictures, and the source's size."""
        return [" onto ".join(p.name for p in self.pictures), "{1}x{0}".format(*self.source.size)]

    def columns(self) -> dict[str, Any]:
        """The columns that both families have. Sizes that a job lacks are 0."""
        return {
            "task": self.task,
            "image": " onto ".join(picture.name for picture in self.pictures),
            "image_hash": toolchain.digest(picture.pixels.tobytes() for picture in self.pictures),
            "source_height": self.source.size[0],
            "source_width": self.source.size[1],
            "output_height": self.shape[0],
            "output_width": self.shape[1],
            **dict.fromkeys(("block", "overlap", "block_rows", "block_cols", "min_jump"), 0),
            "threads": 1,
        }


@dataclass(frozen=True, kw_only=True)
class BuiltinRecording(Recording):
    """The output's fingerprint, and the tapes that the pieces are on."""

    job: BuiltinJob
    output: str
    tapes: Sequence[Tape] = ()
