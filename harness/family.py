"""What the harness needs to know of one kernel. Everything else is shared between kernels.

A `Family` makes jobs and cases, and builds its stages into a `Ladder`. A `Job` and a seed give a
`Recording`, on which a `Session` runs one stage. Ladders, recordings and cases go to worker
processes by pickle.
"""

from __future__ import annotations

import abc
import enum
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from quilting import InputError
from quilting._workbench import Counts
from quilting.system.processors import usable_cores

__all__ = ["Counts"]

#: A job's options by name, such as its sizes.
Settings = Mapping[str, Any]
#: Names a part of a job to its session.
Piece = tuple[int, ...]
WHOLE: Piece = ()


@dataclass(frozen=True)
class Stage:
    """One way to do the kernel. A peer is another library's, and has no source."""

    name: str
    parent: str | None = None
    summary: str = ""
    citation: str = ""
    source: Path | None = None
    #: Why this processor cannot run it.
    obstacle: str | None = None
    has_fixed_work: bool = False
    uses_floats: bool = False
    #: Whether it came by --variant-file.
    is_own: bool = False
    #: What it is compiled with beyond its ladder's flags. None if another build has made it.
    flags: str | None = ""

    @property
    def is_peer(self) -> bool:
        """True if another library does the work, and not a C file of the family."""
        return self.source is None


class Kind(NamedTuple):
    """Pieces of a job that are alike. The job spends `weight` times the mean time of one on
    them."""

    #: From the probably quickest to the probably slowest.
    pieces: Sequence[Piece]
    weight: float
    #: About what the plainest stage does in one.
    operations: float
    #: Whether it is the next kind's first piece, set apart since it may build tables for the rest.
    is_first: bool = False


class Counting(enum.Enum):
    """Where counts of operations come from."""

    #: Each stage counts its own, in a build for that.
    BY_EACH_STAGE = enum.auto()
    #: The family declares them for all stages, and recordings hold them.
    DECLARED = enum.auto()
    #: Nobody says, so a simulation counts the arithmetic that each stage executes.
    OBSERVED = enum.auto()


class Job(abc.ABC):
    """A task of some size, but for its seed."""

    @property
    @abc.abstractmethod
    def operations(self) -> float:
        """About what the plainest stage does in all. It says how long to wait for a stage."""

    @abc.abstractmethod
    def facts(self) -> list[str]:
        """The job in words, such as ``["n 64", "warm caches"]``."""

    @abc.abstractmethod
    def columns(self) -> dict[str, Any]:
        """The job's own columns in a file of timings."""

    @abc.abstractmethod
    def record(self, ladder: Ladder, seed: int) -> Recording:
        """Runs the job once in a trusted way, and keeps its inputs and answers."""

    def record_roughly(self, ladder: Ladder, seed: int) -> Recording:
        """Records the job for a quick run, with as little preparation as still times it fairly."""
        return self.record(ladder, seed)

    @property
    def cores(self) -> int:
        """How many cores a stage gets for it."""
        return 1

    @property
    def is_threaded(self) -> bool:
        """True if the job needs several cores."""
        return self.cores > 1

    @property
    def suffix(self) -> str:
        """What sets the names of its files apart from those of the family's usual job."""
        return ""

    @property
    def counting(self) -> Counting:
        """Where its counts of operations come from."""
        return Counting.BY_EACH_STAGE

    @property
    def data_bytes(self) -> int | None:
        """How much memory a call touches, if that is the same for all stages."""
        return None


@dataclass(frozen=True, kw_only=True)
class Recording:
    """A job's inputs and right answers for one seed."""

    job: Job
    seed: int
    #: How it splits into pieces, if it does. Kinds of one piece run first, in this order.
    kinds: Sequence[Kind] = ()
    #: Smaller pieces, which stand for the job only in a stage with fixed work.
    slices: Sequence[Kind] = ()
    #: Pieces that lead up to a typical one, which is the last.
    typical: Sequence[Piece] = (WHOLE,)
    #: What that piece is, in words.
    typical_is: str = "one call"
    #: Whether every piece starts on empty caches.
    is_cold: bool = False
    #: The share of the job that merely copies its input.
    copied: float | None = None
    #: Where the family declares them: the seed's own counts, and their mean over all timed inputs.
    counts: Counts | None = None
    mean_counts: Counts | None = None


class Done(NamedTuple):
    """One piece that ran."""

    seconds: float
    counts: Counts | None = None
    #: How the answer is wrong, worded to follow the stage's name.
    fault: str | None = None
    #: What a call that does nothing takes, where that matters.
    call_seconds: float | None = None
    #: What the stage took once for its fixed inputs, if it has a set-up. It is not in `seconds`.
    set_up_seconds: float | None = None
    #: Whether the time that other programs took is left out of `seconds` already.
    is_net: bool = False
    #: What the session spent on work that later pieces will not repeat.
    warm_up_seconds: float = 0
    #: Whether the stage has by now built tables that later pieces use.
    has_tables: bool = False
    #: Why a counting session has no counts.
    uncounted: str = ""


class Session(abc.ABC):
    """One stage at work on one recording, in a process of its own."""

    @abc.abstractmethod
    def run(self, piece: Piece) -> Done:
        """Time a piece, and check its answer. Only the whole job may come twice."""


@dataclass(frozen=True)
class Way:
    """A stage, run one way."""

    variant: str
    level: str | None = None
    is_emulated: bool = False
    obstacle: str | None = None

    @property
    def label(self) -> str:
        """The stage's name, and what sets this way of running it apart."""
        notes = filter(None, [self.level, "emulated" if self.is_emulated else ""])
        return f"{self.variant} ({', '.join(notes)})".removesuffix(" ()")


class Remark(NamedTuple):
    """Something to say of a stage that passed. Of each topic, only the largest is reported."""

    topic: str
    size: float
    text: str
    is_warning: bool = False


class Case(abc.ABC):
    """An input to verify on. Its `stage` is what `Ladder.load` gives."""

    @property
    def extra_seconds(self) -> float:
        """How much longer than a usual case it may take before it has hung."""
        return 0

    def suits(self, stage: Any) -> bool:
        """True if the stage can take this case."""
        return True

    @abc.abstractmethod
    def expected(self) -> Any:
        """The reference's result."""

    @abc.abstractmethod
    def judge(self, stage: Any, wanted: Any) -> str | list[Remark]:
        """Run the stage under guards. Returns what is wrong, or else any remarks."""


class CaseList(NamedTuple):
    """The names of the cases to verify on, and in words those that are left out, and why."""

    names: Sequence[str]
    left_out: Sequence[str] = ()


@dataclass(frozen=True)
class Request:
    """How to build. None is the family's default."""

    cc: str | None = None
    cflags: str | None = None
    own_files: tuple[Path, ...] = ()
    #: The widest instruction set that stages may choose at run time.
    level: str | None = None


class BuildError(InputError):
    """A stage cannot be built. `fault` says so in words that follow its name."""

    def __init__(self, source: object, fault: str, fix: str) -> None:
        super().__init__(f"{source} {fault}; {fix}")
        self._source, self.fault, self.fix = str(source), fault, fix

    def __reduce__(self) -> tuple[Any, ...]:
        return BuildError, (self._source, self.fault, self.fix)


class Unit(NamedTuple):
    """One source file, and the compiler and flags that turn it into code."""

    words: Sequence[str]
    source: Path
    #: As after the compiler's -x.
    language: str = "c"


class Recipe(NamedTuple):
    """How one stage is built. The first unit is its own file, and `link` follows their code."""

    units: Sequence[Unit]
    link: Sequence[str] = ()
    #: The user's libraries and objects that `link` names. With no unit, the one is the stage.
    prebuilt: Sequence[Path] = ()


class Sides(NamedTuple):
    """Stages at a git revision and at present, ready to be compared under today's names."""

    old: Ladder
    new: Ladder
    #: The stages that only the revision has.
    vanished: Sequence[str] = ()
    #: The revision's name for each stage that has another today.
    renamed: Mapping[str, str] = {}
    #: Headers of each old stage that git does not have, so that it reads today's.
    shared_headers: Mapping[str, Sequence[Path]] = {}


class Ladder(abc.ABC):
    """A family's stages, built one way."""

    family: Family
    cc: str
    cflags: str
    #: Peers too.
    stages: Mapping[str, Stage]

    @property
    def level(self) -> str:
        """The instruction set that stages choose at run time, if they do."""
        return ""

    @property
    def environment(self) -> Mapping[str, str]:
        """The environment variables that a process needs in order to load the stages."""
        return {}

    def stage(self, name: str) -> Stage:
        """The stage of that name. An unknown name is refused."""
        if name not in self.stages:
            raise InputError(f"there is no stage or group {name!r}; `quiltbench list` shows them")
        return self.stages[name]

    def ways(self, name: str) -> list[Way]:
        """How a stage can be verified here, or one way with an obstacle."""
        return [Way(name, obstacle=self.stages[name].obstacle)]

    def caveat(self, name: str, job: Job, varies_threads: bool = False) -> str:
        """What a reader has to know of a stage's time on a job, if anything. `varies_threads`
        says that the run has other numbers of threads beside it."""
        return ""

    def provide(self, ways: Iterable[Way], counting: bool = False) -> None:
        """Compiles what `load` or `open` will need for some stages, if that was left until now."""
        return

    def build_errors(self, names: Collection[str]) -> Mapping[str, BuildError]:
        """Tries to build some stages, and returns the errors that `provide` would raise."""
        return {}

    def preload(self) -> None:
        """Does once, in a worker, the loading that each of its sessions would otherwise repeat."""
        return

    @abc.abstractmethod
    def load(self, way: Way) -> Any:
        """The stage, for cases to judge."""

    @abc.abstractmethod
    def open(self, name: str, recording: Recording, counting: bool) -> Session:
        """Starts a stage on a recording. With `counting` the session gives counts, and its times
        mean nothing."""

    @abc.abstractmethod
    def driver(self, name: str, recording: Recording) -> list[str]:
        """The command of a small C program that runs the typical piece through observe.h."""

    @abc.abstractmethod
    def library(self, name: str) -> Path:
        """The shared object that is timed for a stage."""

    @abc.abstractmethod
    def recipe(self, name: str, counting: bool = False) -> Recipe:
        """How a stage is built."""

    @abc.abstractmethod
    def replaced(self, name: str, library: Path, counting: Path | None = None) -> Ladder:
        """A copy of this ladder with another shared object for one stage."""

    @abc.abstractmethod
    def sanitized(self) -> Ladder:
        """A copy of this ladder that is built with ASan and UBSan."""

    @abc.abstractmethod
    def at_revision(self, revision: str, names: Sequence[str], is_apart: bool = False) -> Sides:
        """Builds the named stages as they were at a git revision, and pairs them with today's. With
        `is_apart` the old side runs the same way whatever today's is like, so that it can meet any
        other revision."""

    @abc.abstractmethod
    def sources(self, name: str) -> list[Path]:
        """The files whose change may change a stage's code, or what it has to compute."""

    @abc.abstractmethod
    def source_hash(self, name: str) -> str:
        """Identifies the source files behind a stage, headers included."""

    @abc.abstractmethod
    def program_hash(self, name: str) -> str:
        """Identifies all the code that runs when a stage is timed."""

    @property
    def runs_pieces(self) -> bool:
        """True if its sessions can run pieces of a job, false if only whole jobs."""
        return True


@dataclass(frozen=True)
class Parameter:
    """What a sweep can vary."""

    axis: str
    values: Sequence[object]
    #: The setting that takes each value.
    setting: str
    #: The rest of the job.
    defaults: Settings = field(default_factory=dict)
    #: Whether each stage is compared with itself at the first value.
    is_self_relative: bool = False

    @classmethod
    def threads(cls, defaults: Settings) -> Parameter:
        """The number of threads, in powers of two up to this machine's cores."""
        cores = usable_cores()
        values = sorted({*(2**k for k in range(cores.bit_length())), max(cores, 2)})
        return cls("threads", values, "threads", defaults, is_self_relative=True)


class Purpose(enum.Enum):
    """What a default job is wanted for."""

    COUNT = enum.auto()
    ROOFLINE = enum.auto()
    EXPLAIN = enum.auto()
    #: The gate's job over stored floors, and its job against a revision.
    FLOORS = enum.auto()
    AGAINST = enum.auto()
    #: The job on which builds are compared, at our sizes and at the papers'.
    BUILDS = enum.auto()
    PAPER_BUILDS = enum.auto()


class PeerStudy(NamedTuple):
    """What `peers` measures: jobs by name, and the stages that meet the peers."""

    jobs: Mapping[str, Job]
    variants: Sequence[str]
    param: str
    note: str = ""
    suffix: str = ""
    #: In place of the family's.
    budget: float | None = None


class Family(abc.ABC):
    """A kernel, with its stages, its jobs and its cases."""

    name: str
    #: What --family takes to choose it again.
    word: str
    #: The stage that floors are measured over.
    baseline: str
    #: Ends its runs' names, so that one family's files do not replace another's.
    suffix: str = ""
    groups: Mapping[str, Sequence[str]] = {}
    #: What a passed stage is, in relation to the reference.
    sameness: str = "identical to"
    #: Whether its floats have 64 bits, which halves their roof.
    uses_doubles: bool = False
    #: What its arithmetic is on, which decides the processor's peak for it.
    number_types: Collection[np.dtype[Any]] = (np.dtype(np.uint8), np.dtype(np.float32))
    #: The settings of a floor that names no job.
    unnamed_floor: Mapping[str, Any] = {}
    #: Seconds for one stage in one round, unless --budget says.
    budget: float = 0.1
    #: The stages that `history` follows unless it is told.
    history_variants: Sequence[str] = ("all",)
    #: The seeds of a quick run. One does if a seed's own job has many inputs.
    quick_seeds: int = 2

    @abc.abstractmethod
    def build(self, request: Request) -> Ladder:
        """Brings the family's stages up to date for a compiler and flags."""

    @abc.abstractmethod
    def usual_cc(self) -> str:
        """The compiler of a request that names none."""

    @abc.abstractmethod
    def parameters(self, preset: str) -> Mapping[str, Parameter]:
        """The parameters that a sweep can vary, by name."""

    @abc.abstractmethod
    def defaults(self, purpose: Purpose) -> Settings:
        """The settings of the job that a command runs unless the user gives others."""

    @abc.abstractmethod
    def job(self, defaults: Settings, given: Settings) -> Job:
        """A job with the user's settings where given, and else the defaults. A setting that means
        nothing to the family is refused."""

    def gated_settings(self, given: Settings) -> Sequence[Settings]:
        """What the gate adds to the user's settings for each job, unless --param says."""
        return [{}]

    def job_name(self, job: Job, given: Settings) -> str:
        """What sets a job of the gate apart in findings and in a file of floors."""
        return ",".join(f"{name}={value}" for name, value in sorted(given.items()))

    def usual_variants(self, param: str | None, given: Settings) -> Sequence[str]:
        """The stages and groups to time while `param` varies, unless the user names some."""
        return ["main"]

    def peer_study(self, ladder: Ladder, given: Settings) -> PeerStudy:
        """The jobs and stages that `peers` times."""
        job = self.job(self.defaults(Purpose.ROOFLINE), given)
        return PeerStudy({job.facts()[0]: job}, ["all"], "job")

    @abc.abstractmethod
    def case_list(self, random_cases: int, at_limits: bool, given: Settings) -> CaseList:
        """The cases to verify on. Those `at_limits` may take seconds and gigabytes."""

    @abc.abstractmethod
    def case(self, name: str, seed: int, given: Settings) -> Case | None:
        """The case of that name, if the family has one."""

    @abc.abstractmethod
    def floors_paths(self) -> tuple[Path, Path]:
        """Where floors are read from, and written to, unless --floors says."""

    def pictures(self) -> list[tuple[str, list[Any]]]:
        """Captions and arrays that show what the kernel makes."""
        return []
