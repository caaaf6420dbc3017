"""Check every variant against the family's NumPy reference, under guards."""

from __future__ import annotations

import argparse
import collections

from quilting import InputError
from quilting.system.terminal import FAILED, FINE, at_least

from ..building.stage_tree import select, words_for
from ..family import CaseList, Ladder
from ..verification import runner
from . import options as shared

#: The cases at the limits of size run for so few stages of a family without being asked for.
_FEW = 3
_MOST_PRINTED_LINES = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    shared.add_variants(parser)
    shared.add_family(parser)
    shared.add_build(parser)
    parser.add_argument(
        "--cases",
        type=at_least(0),
        default=60,
        metavar="N",
        help="random cases, besides the fixed ones (default: 60)",
    )
    parser.add_argument("--seed", type=at_least(0), default=0, help="of the random cases")
    parser.add_argument("--case", metavar="NAME", help="run only this case, such as random/7")
    shared.add_job(parser, "verify")
    parser.add_argument(
        "--limits",
        action=argparse.BooleanOptionalAction,
        help=f"the largest inputs, which take gigabytes (default: for up to {_FEW} variants)",
    )
    parser.add_argument("--sanitize", action="store_true", help="build with ASan and UBSan")
    parser.add_argument(
        "--timeout",
        type=at_least(1),
        metavar="SECONDS",
        help="a case that takes longer is a hang (default: 60, and more for a large size)",
    )


def _chosen(options: argparse.Namespace) -> list[tuple[Ladder, list[str]]]:
    """With --variant-file alone, only those stages."""
    ladders = shared.ladders(options, shared.request(options))
    wanted = options.variants or ([] if options.variant_file else ["all"])
    for word in wanted:
        if not any(words_for(ladder, [word]) for ladder in ladders):
            ladders[0].stage(word)
    chosen = [(ladder, select(ladder, words_for(ladder, wanted))) for ladder in ladders]
    return [
        (ladder, [n for n in names if not ladder.stages[n].is_peer])
        for ladder, names in chosen
        if names
    ]


def _print(options: argparse.Namespace, ladder: Ladder, verdict: runner.Verdict) -> str:
    """Returns how it ended."""
    label, lines = verdict.way.label, verdict.printed.splitlines()
    if not options.case and len(lines) > _MOST_PRINTED_LINES:
        lines = ["... (--case NAME shows all that one case prints)", *lines[-_MOST_PRINTED_LINES:]]
    for line in lines:
        print(f"{verdict.way.variant}> {line}")
    if verdict.fault:
        words = shared.build_words(options) + (["--sanitize"] if options.sanitize else [])
        words += ["--image", options.image] if options.image else []
        print(f"FAIL  {label} {verdict.fault}, in case {verdict.case}")
        print(f"      replay: {runner.replay_command(ladder, verdict, options.seed, words)}")
        return "failed"
    if not verdict.passed_cases:
        print(f"skip  {label} {verdict.way.obstacle or 'takes none of these cases'}")
        return "skipped"
    notes = [remark.text for remark in verdict.remarks if not remark.is_warning]
    summary = ", ".join([f"ok    {label}: {verdict.passed_cases} cases", *notes[:1]])
    print(summary, *notes[1:], sep="\n      ", flush=True)
    verdict.warn()
    return "passed"


def run(options: argparse.Namespace) -> int:
    """Print a line for each variant, after what it printed itself."""
    given, chosen = shared.settings(options), _chosen(options)
    if options.case:
        chosen = [each for each in chosen if each[0].family.case(options.case, 0, given)] or chosen
    ends: collections.Counter[str] = collections.Counter()
    for ladder, variants in chosen:
        at_limits = len(variants) <= _FEW if options.limits is None else options.limits
        names, left_out = (
            CaseList([options.case])
            if options.case
            else ladder.family.case_list(options.cases, at_limits, given)
        )
        cases = runner.Cases(ladder.family, names, options.seed, given)
        for verdict in runner.verify(ladder, variants, cases, options.sanitize, options.timeout):
            ends[_print(options, ladder, verdict)] += 1
        if peers := [
            name
            for name, stage in ladder.stages.items()
            if stage.is_peer and name in (options.variants or ())
        ]:
            left_out = [*left_out, f"{' '.join(peers)}: a peer is checked only when it is timed"]
        for each in left_out:
            print(f"left out: {each}")
    if not ends["passed"] + ends["failed"]:
        raise InputError("nothing was verified; choose variants that can run these cases here")
    print(f"{ends['passed']} {chosen[0][0].family.sameness} the reference, {ends['failed']} not")
    return FAILED if ends["failed"] else FINE
