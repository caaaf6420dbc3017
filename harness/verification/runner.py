"""Runs the cases past each variant, at each instruction set that it has code for."""

from __future__ import annotations

import json
import pickle
import shlex
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from quilting.native import AVX2, LEVELS
from quilting.settings import thread_count

from ..builds import Toolkit, sanitized, scratch_folder
from ..processes import cause_of_death, run_module
from . import cases


@dataclass(frozen=True)
class Subject:
    """A variant, run one way."""

    variant: str
    level: str | None = None
    flavour: str = "timed"
    obstacle: str | None = None

    @property
    def label(self) -> str:
        """Its name, and what sets this way apart."""
        notes = filter(None, [self.level, "emulated" if self.flavour == "emulated" else None])
        return f"{self.variant} ({', '.join(notes)})".removesuffix(" ()")


@dataclass(frozen=True)
class Verdict:
    """How a subject fared. `case` is the last one that it started."""

    subject: Subject
    passed_cases: int = 0
    fault: str | None = None
    case: str = ""


def subjects(toolkit: Toolkit, name: str) -> list[Subject]:
    """The ways to run a variant here, or one subject with an obstacle if there is none."""
    build, stage = toolkit.open(), toolkit.stage(name)
    can_emulate = name in build.emulated and build.cpu == AVX2
    if stage.obstacle:
        advice = "; SIMDe (libsimde-dev) can emulate it" * (
            build.cpu == AVX2 and name not in toolkit.own
        )
        if can_emulate:
            return [Subject(name, flavour="emulated")]
        return [Subject(name, obstacle=stage.obstacle + advice)]
    if not stage.is_general:
        return [Subject(name)]
    native = [Subject(name, level) for level, needs in LEVELS.items() if not needs & ~build.cpu]
    return native + [Subject(name, "avx512", "emulated")] * can_emulate


def _prepare(case_names: Sequence[str], seed: int, path: Path) -> None:
    def work(name: str) -> bytes:
        case = cases.make(name, seed)
        return pickle.dumps((name, case, case.expected()))

    with path.open("wb") as file, ThreadPoolExecutor(thread_count(None)) as pool:
        results = pool.map(work, case_names)
        for result in tqdm(results, "reference", len(case_names), leave=False, disable=None):
            file.write(result)


def verify(
    toolkit: Toolkit,
    variants: Sequence[str],
    case_names: Sequence[str],
    *,
    seed: int = 0,
    sanitize: bool = False,
    timeout: int = 60,
) -> Iterator[Verdict]:
    """A verdict for each way to run each variant. `timeout` is in seconds, for one case."""
    environment: Mapping[str, str] = {}
    tested = toolkit
    if sanitize:
        tested, environment = sanitized(toolkit)
    folder = scratch_folder()
    _prepare(case_names, seed, folder / "cases")

    def judge(subject: Subject) -> Verdict:
        if subject.obstacle:
            return Verdict(subject)
        own, log = tested.own.get(subject.variant), folder / subject.label
        order = {
            "folder": str(tested.folder),
            "flavour": subject.flavour,
            "level": subject.level or tested.level,
            "variant": subject.variant,
            "own": own and str(own.library("timed")),
            "cases": str(folder / "cases"),
            "log": str(log),
            "timeout": timeout,
        }
        process = run_module(
            "harness.verification.worker", json.dumps(order), environment=environment
        )
        lines = log.read_text().splitlines() if log.exists() else []
        last = json.loads(lines[-1] if lines else json.dumps({"case": case_names[0], "done": 0}))
        finished = process.returncode == 0 and "fault" in last
        fault = last["fault"] if finished else cause_of_death(process)
        return Verdict(subject, last["done"], fault, last["case"])

    with ThreadPoolExecutor(thread_count(None)) as pool:
        yield from pool.map(judge, [way for name in variants for way in subjects(toolkit, name)])


def replay_command(toolkit: Toolkit, verdict: Verdict, seed: int, options: Sequence[str]) -> str:
    """The command that runs the failed case alone."""
    own = toolkit.own.get(verdict.subject.variant)
    words = ["--variants", verdict.subject.variant, "--case", verdict.case, "--seed", str(seed)]
    words += ["--variant-file", str(own.source)] if own else []
    return "python -m harness verify " + shlex.join([*words, *options])
