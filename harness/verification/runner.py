"""Runs a family's cases past each stage, in each way that it can run."""

from __future__ import annotations

import json
import pickle
import shlex
import sys
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil
from tqdm import tqdm

from quilting import InputError
from quilting.system.processors import usable_cores

from ..building.stage_tree import ancestry, unbuildable
from ..family import Family, Ladder, Remark, Settings, Way
from ..workers import float_mode, processes, program_name
from ..workers.scratch import scratch_folder
from ..workers.threads import in_threads, on_all_cores

OK, FAIL, SKIP = "ok", "FAIL", "skip"
#: A stage may need this many times a case's own bytes.
_MEMORY_FACTOR = 12


@dataclass(frozen=True)
class Verdict:
    """How a stage fared. `case` is the last one that it started."""

    way: Way
    passed_cases: int = 0
    fault: str | None = None
    case: str = ""
    remarks: Sequence[Remark] = ()
    #: The end of what it printed.
    printed: str = ""
    #: The command that runs its last case alone.
    replay: str = ""

    @property
    def result(self) -> str:
        """One of OK, FAIL and SKIP."""
        return FAIL if self.fault else OK if self.passed_cases else SKIP

    @property
    def details(self) -> list[str]:
        """Lines that follow the stage's label: what is wrong, why it did not run, or remarks."""
        if self.fault and not self.case:
            return [self.fault]
        if self.fault:
            return [f"{self.fault}, in case {self.case}", f"replay: {self.replay}"]
        if not self.passed_cases:
            return [self.way.obstacle or "takes none of these cases"]
        notes = [remark.text for remark in self.remarks if not remark.is_warning]
        return [", ".join([f"{self.passed_cases} cases", *notes[:1]]), *notes[1:]]

    def __str__(self) -> str:
        label = f"{self.way.label}:" if self.result == OK else self.way.label
        return f"{self.result:6}{label} " + "\n      ".join(self.details)

    def warn(self) -> None:
        """Prints the warnings about a stage that passed."""
        for remark in () if self.fault else self.remarks:
            if remark.is_warning:
                print(f"warning: {self.way.label} {remark.text}", file=sys.stderr)


class Cases:
    """Cases and their right answers, made once for any number of stages."""

    def __init__(self, family: Family, names: Sequence[str], seed: int, given: Settings) -> None:
        self.seed, folder = seed, scratch_folder(self)
        self.paths = {name: folder / str(index) for index, name in enumerate(names)}

        def prepare(name: str) -> None:
            float_mode.reset()
            if (case := family.case(name, seed, given)) is None:
                raise InputError(f"there is no case {name!r}; give one that verify has named")
            with self.paths[name].open("wb") as file:
                pickle.dump((case, case.expected()), file, pickle.HIGHEST_PROTOCOL)
            bar.update()

        with tqdm(desc="reference", total=len(names), leave=False, disable=None) as bar:
            on_all_cores(prepare, names)

    def workers(self) -> int:
        """How many stages can be verified at once: one on each core, if memory allows."""
        largest = max(path.stat().st_size for path in self.paths.values())
        fitting = psutil.virtual_memory().available // (_MEMORY_FACTOR * largest)
        return max(1, min(usable_cores(), int(fitting)))


def verify(
    ladder: Ladder,
    variants: Sequence[str],
    cases: Cases,
    sanitize: bool = False,
    timeout: int | None = None,
    flags: Sequence[str] = (),
) -> Generator[Verdict, None, None]:
    """A verdict for each way to run each stage. `timeout` is in seconds, for one case, and by
    default grows with the case. `flags` end the commands that replay a case."""
    tested = ladder.sanitized() if sanitize else ladder
    ways = [way for name in variants for way in ladder.ways(name)]
    broken = unbuildable(ladder, variants)
    sound = [way for way in ways if not way.obstacle and way.variant not in broken]
    if sanitize:  # only a plain build can be loaded here, to see that it is whole
        ladder.provide(way for way in sound if not way.is_emulated)
        broken |= unbuildable(tested, (way.variant for way in sound))
    tested.provide(way for way in sound if way.variant not in broken)

    def judge(way: Way) -> Verdict:
        if way.obstacle or way.variant in broken:
            return Verdict(way, fault=broken.get(way.variant))
        folder, order = scratch_folder(cases), (tested, way, cases.paths, timeout)
        code, printed = processes.run_worker(
            f"{__package__}.worker", order, folder, tested.environment
        )
        lines = (folder / "log").read_text().splitlines() if (folder / "log").exists() else []
        last = json.loads(lines[-1] if lines else json.dumps({"case": next(iter(cases.paths))}))
        finished = code == 0 and "fault" in last
        fault = last["fault"] if finished else processes.cause_of_death(code, printed)
        remarks = [Remark(*each) for each in last.get("remarks", ())]
        replay = _replay_command(ladder, way.variant, last["case"], cases.seed, flags)
        return Verdict(way, last.get("done", 0), fault, last["case"], remarks, printed, replay)

    return in_threads(judge, ways, cases.workers())


def _replay_command(ladder: Ladder, name: str, case: str, seed: int, flags: Sequence[str]) -> str:
    words = ["--variants", name, "--case", case, "--seed", str(seed)]
    own: list[Path | None] = [
        ladder.stages[kin].source for kin in ancestry(ladder, name) if ladder.stages[kin].is_own
    ]
    words += [word for source in own for word in ("--variant-file", str(source))]
    words += ["--family", ladder.family.word] if ladder.family.word != ladder.family.name else []
    return f"{program_name()} verify {shlex.join([*words, *flags])}"
