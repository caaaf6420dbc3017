"""Check every variant against a NumPy reading of the rule, search by search."""

from __future__ import annotations

import argparse

from quilting import InputError
from quilting.terminal import FAILED, FINE, at_least

from .. import ladder
from ..verification import cases, runner
from . import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    shared.add_variants(parser, None)
    shared.add_family(parser)
    shared.add_build(parser)
    parser.add_argument(
        "--cases",
        type=at_least(0),
        default=60,
        metavar="N",
        help="random cases, besides the golden and hard ones (default: 60)",
    )
    parser.add_argument("--seed", type=at_least(0), default=0, help="of the random cases")
    parser.add_argument("--case", metavar="NAME", help="run only this case, such as random/7")
    parser.add_argument("--sanitize", action="store_true", help="build with ASan and UBSan")
    parser.add_argument(
        "--timeout",
        type=at_least(1),
        default=60,
        metavar="SECONDS",
        help="a case that takes longer is a hang (default: 60)",
    )


def run(options: argparse.Namespace) -> int:
    """Print a line for each variant. With --variant-file alone, only those stages are checked."""
    toolkit = shared.toolkit(options)
    wanted = options.variants or ([] if toolkit.own else ["all"])
    variants = ladder.select(toolkit, wanted, options.family)
    families = {toolkit.stage(name).family for name in variants}
    names = [options.case] if options.case else cases.names(options.cases, families)
    verdicts = runner.verify(
        toolkit,
        variants,
        names,
        seed=options.seed,
        sanitize=options.sanitize,
        timeout=min(options.timeout, 10**6),
    )
    passed = failed = 0
    for verdict in verdicts:
        label = verdict.subject.label
        if verdict.fault:
            words = shared.build_words(options) + ["--sanitize"] * options.sanitize
            print(f"FAIL  {label} {verdict.fault}, in case {verdict.case}")
            print(f"      replay: {runner.replay_command(toolkit, verdict, options.seed, words)}")
            failed += 1
        elif verdict.passed_cases:
            print(f"ok    {label}: {verdict.passed_cases} cases", flush=True)
            passed += 1
        else:
            print(f"skip  {label} {verdict.subject.obstacle or 'takes none of these cases'}")
    if not passed + failed:
        raise InputError("nothing was verified; choose variants that can run these cases here")
    print(f"{passed} identical to the reference, {failed} not")
    return FAILED if failed else FINE
