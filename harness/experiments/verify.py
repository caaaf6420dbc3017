"""Holds every stage to its family's reference, under guards."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from quilting import InputError

from ..building.stage_tree import select, words_for
from ..family import CaseList, Ladder
from ..plotting import verdicts as plots
from ..storage import tables
from ..verification import runner
from ..verification.runner import Verdict
from . import arguments
from .arguments import PathLike, Words
from .choice import Choice
from .result import Result

#: The cases at the limits of size run for so few stages of a family without being asked for.
_FEW = 3


@dataclass(frozen=True, repr=False)
class Verification(Result):
    """How each stage fared, in each way that it can run."""

    verdicts: Sequence[Verdict]
    #: The cases and stages that were not tried, and why.
    left_out: Sequence[str]
    #: What a stage that passed is, in relation to the reference.
    sameness: str

    @property
    def ok(self) -> bool:
        """True if no stage failed."""
        return not any(verdict.fault for verdict in self.verdicts)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each stage and way to run it: `variant`, `label`, `result` (ok, FAIL or skip),
        the `cases` passed, and `detail`."""
        return pd.DataFrame(
            {
                "variant": verdict.way.variant,
                "label": verdict.way.label,
                "result": verdict.result,
                "cases": verdict.passed_cases,
                "detail": "; ".join(verdict.details),
            }
            for verdict in self.verdicts
        )

    def plot(self) -> Figure:
        """A matplotlib figure of the cases that each stage passed."""
        return plots.cases(self.table, self.summary())

    def _cells(self) -> tuple[Sequence[str], tables.Rows]:
        rows = [[v.way.label, v.result, "; ".join(v.details)] for v in self.verdicts]
        return ["variant", "result", "detail"], rows

    def _notes(self) -> list[str]:
        return self.summary()

    def __repr__(self) -> str:
        """It leads with what is wrong, since pytest shows only the ends of a long one."""
        faults = [f"{v.way.label} {v.details[0]}" for v in self.verdicts if v.fault]
        return f"<Verification: {'; '.join(faults) or self.summary()[-1]}>"

    def summary(self) -> list[str]:
        """The lines under the verdicts: what was left out, and the totals."""
        results = [verdict.result for verdict in self.verdicts]
        passed, failed = results.count(runner.OK), results.count(runner.FAIL)
        totals = f"{passed} {self.sameness} the reference, {failed} not"
        return [*(f"left out: {each}" for each in self.left_out), totals]


def _chosen(choice: Choice) -> list[tuple[Ladder, list[str]]]:
    """Each ladder that has some of the stages asked for, with those stages."""
    ladders, wanted = choice.ladders(), choice.variants_or(["all"])
    for word in wanted:
        if not any(words_for(ladder, [word]) for ladder in ladders):
            ladders[0].stage(word)  # refuses it
    chosen = [(ladder, select(ladder, words_for(ladder, wanted))) for ladder in ladders]
    return [
        (ladder, [name for name in names if not ladder.stages[name].is_peer])
        for ladder, names in chosen
        if names
    ]


def _tell_problems(verdict: Verdict) -> None:
    if verdict.result != runner.OK:
        print(verdict, file=sys.stderr)
    verdict.warn()


def verify(
    family: PathLike | None = None,
    *,
    variants: Words | None = None,
    cases: int = 60,
    seed: int = 0,
    case: str | None = None,
    limits: bool | None = None,
    sanitize: bool = False,
    timeout: int | None = None,
    on_verdict: Callable[[Verdict], None] = _tell_problems,
    **options: Any,
) -> Verification:
    """Holds every stage to the family's reference, under guards.

    `assert harness.verify("matvec").ok` is a whole test.

    Args:
        family: The name of one of ours, or your own folder. By default both of ours.
        variants: Stages, or groups of them. By default all.
        cases: How many random cases to add to the fixed ones.
        seed: The seed of the random cases.
        case: The name of one case to run alone, such as "n=17".
        limits: Whether to try the largest inputs. By default only for up to three stages.
        sanitize: Build with ASan and UBSan.
        timeout: The seconds after which a case has hung.
        on_verdict: Called as each stage ends. By default failures, skipped stages and warnings go
            to standard error.
        options: `cc`, `cflags`, `variant_file` and `image`, as the command's flags.
    """
    choice = Choice.of("verify", family, variants, **options)
    cases, seed = arguments.whole("cases", cases, 0) or 0, arguments.whole("seed", seed, 0) or 0
    case, timeout = arguments.text("case", case), arguments.whole("timeout", timeout, 1)
    sanitize = arguments.switch("sanitize", sanitize)
    limits = None if limits is None else arguments.switch("limits", limits)
    given, chosen = choice.given, _chosen(choice)
    if case:
        chosen = [each for each in chosen if each[0].family.case(case, 0, given)] or chosen
    flags = [*choice.build_flags, *(["--sanitize"] if sanitize else [])]
    flags += [word for name, value in given.items() for word in (f"--{name}", str(value))]
    verdicts, left_out = list[Verdict](), list[str]()
    for ladder, names in chosen:
        at_limits = len(names) <= _FEW if limits is None else limits
        listed = CaseList([case]) if case else ladder.family.case_list(cases, at_limits, given)
        prepared = runner.Cases(ladder.family, listed.names, seed, given)
        judged = runner.verify(ladder, names, prepared, sanitize, timeout, flags)
        with contextlib.closing(judged):  # an interruption in the callback ends the workers too
            for verdict in judged:
                verdicts.append(verdict)
                on_verdict(verdict)
        left_out += listed.left_out
        if peers := [n for n in choice.variants if n in ladder.stages and n not in names]:
            left_out.append(f"{' '.join(peers)}: a peer is checked only when it is timed")
    if all(verdict.result == runner.SKIP for verdict in verdicts):
        raise InputError("nothing was verified; choose stages that can run these cases here")
    return Verification(verdicts, left_out, chosen[0][0].family.sameness)
