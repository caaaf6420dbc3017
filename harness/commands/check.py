"""The regression gate: exact output, exact operation counts, and speedups above their floors.

Exit codes: 0 all pass, 1 a regression, 2 nothing could be measured, 3 inconclusive.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from quilting import InputError, SetupError
from quilting.system.files import check_writable, make_folder, write_text
from quilting.system.terminal import FINE, at_least

from .. import families
from ..building import flag_sets, toolchain
from ..building.stage_tree import runnable
from ..family import Family, Job, Ladder, Purpose, Request
from ..gate import findings, floors
from ..gate.against import Against
from ..gate.findings import Finding
from ..gate.gates import Gates, Pair
from ..gate.jobs import GatedJobs
from ..measuring import machine
from ..storage import tables
from ..storage.csv_files import Row
from . import options as shared
from . import running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--update", action="store_true", help="measure, and rewrite the floors")
    mode.add_argument("--against", metavar="REV", help="compare speed with this git revision")
    parser.add_argument(
        "--margin",
        type=at_least(0),
        metavar="PERCENT",
        help="--update: how far floors lie below the measurement (default: 50); "
        "--against: how much slower a variant may get (default: 10)",
    )
    parser.add_argument(
        "--floors",
        type=Path,
        metavar="FILE",
        help="default: results/reference/floors.csv, or floors.csv in your family's folder",
    )
    parser.add_argument(
        "--instruction-set",
        choices=flag_sets.INSTRUCTION_SETS,
        help="default: for each variant, the widest here that has a floor for it",
    )
    parser.add_argument(
        "--seconds",
        type=at_least(1),
        default=160,
        metavar="N",
        help="give up on doubt after this much timing (default: 160)",
    )
    parser.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="write to DIR/results/check.*"
    )
    parser.add_argument("--param", metavar="NAME", help="gate each value of this parameter alone")
    parser.add_argument("--values", nargs="+", action=shared.Words, metavar="V", help="its values")
    shared.add_variants(parser)
    shared.add_family(parser)
    shared.add_job(parser, "check")
    shared.add_build(parser)


def _instruction_sets(options: argparse.Namespace, path: Path, compiler: str) -> list[str]:
    """Those to gate on, the widest first."""
    here, stored = toolchain.instruction_sets(), floors.read(path)
    if options.instruction_set and options.instruction_set not in here:
        raise SetupError(
            f"this processor lacks {options.instruction_set}; choose {' or '.join(here)}"
        )
    here = [options.instruction_set] if options.instruction_set else here
    with_floors = [level for level in here if any(key[:2] == (level, compiler) for key in stored)]
    if not with_floors and not (options.update or options.against):
        raise InputError(f"{path} has no floors for {compiler} on {here[-1]}; run check --update")
    return here[-1:] if options.update or not with_floors else with_floors[::-1]


def _summaries(options: argparse.Namespace, suffix: str) -> list[Path]:
    return [options.out / "results" / f"check{suffix}.{kind}" for kind in ("md", "xml")]


def _forget(options: argparse.Namespace, suffixes: list[str]) -> None:
    """CI must not take an earlier run's summary for this one's."""
    for path in (path for suffix in suffixes for path in _summaries(options, suffix)):
        if path.is_file():
            path.unlink()


def _ladder(options: argparse.Namespace, family: Family, cc: str, level: str) -> Ladder:
    cflags = floors.FLAGS[level] if options.cflags is None else options.cflags
    request = Request(cc, cflags, tuple(options.variant_file), level)
    if options.family and not options.variant_file:
        return family.build(request)
    return shared.ladder(options, request)


def _built(options: argparse.Namespace) -> tuple[Ladder, tuple[Path, Path], list[str], str]:
    """The gate's widest build, the files of its floors, their instruction sets and compiler."""
    try:
        # Our families share their floors and their compiler, so the first can stand for them.
        family = families.named(options.family) if options.family else families.built_in()[0]
        paths = (options.floors, options.floors) if options.floors else family.floors_paths()
        cc = options.cc or family.usual_cc()
        compiler = toolchain.compiler_name(cc).split()[0]
        levels = _instruction_sets(options, paths[0], compiler)
        ladder = _ladder(options, family, cc, levels[0])
    except BaseException:
        _forget(options, families.suffixes(options.family))
        raise
    _forget(options, [ladder.family.suffix])
    return ladder, paths, levels, compiler


def _gated(options: argparse.Namespace, family: Family) -> GatedJobs:
    given = shared.settings(options)
    if not options.param:
        if options.values:
            raise InputError("--values needs to know what varies; give --param")
        return GatedJobs(family, given, family.gated_settings(given))
    if options.param == "compiler":
        raise InputError("check gates one build; choose it with --cc and --cflags")
    varied = running.parameter(family, options.param)
    return GatedJobs(
        family, given, [{varied.setting: v} for v in running.swept_values(options, varied)]
    )


def _is_plain(options: argparse.Namespace) -> bool:
    """Whether the jobs are the family's usual ones."""
    return not (options.param or shared.settings(options))


def _update(
    options: argparse.Namespace, gates: Gates, paths: tuple[Path, Path], key: tuple[str, str]
) -> list[Finding]:
    margin = 50 if options.margin is None else options.margin
    rows, failed = gates.new_floors(margin)
    if not failed:
        named = dict(zip(("instruction_set", "compiler"), key, strict=True))
        unnamed = [(*key, name, "") for name, _ in rows if _is_plain(options)]
        floors.update(
            paths[1], paths[0], {(*key, *pair): row | named for pair, row in rows.items()}, unnamed
        )
        cells = [
            [" at ".join(filter(None, pair)), f"{row['measured']:g}", f"{row['floor']:g}"]
            for pair, row in rows.items()
        ]
        print(tables.plain(["variant", "speedup", "floor"], cells))
        print(f"Wrote floors for {key[1]} on {key[0]}, {margin} % below those, to {paths[1]}")
    return failed


def _floors_of(path: Path, level: str, compiler: str) -> dict[Pair, Row]:
    stored = floors.read(path).items()
    return {(name, job): row for (*where, name, job), row in stored if where == [level, compiler]}


def _by_level(
    path: Path, levels: list[str], compiler: str, ladder: Ladder, variants: list[str]
) -> tuple[dict[str, list[str]], list[Finding]]:
    """Gives each variant the widest instruction set that has a floor for it, or else the widest
    of all. The findings name the floors of no stage."""
    known, strangers = {*ladder.stages, *families.siblings(ladder)}, []
    chosen: dict[str, str] = {}
    for level in levels:
        if left := [name for name in variants if name not in chosen]:
            stored = dict.fromkeys(name for name, _ in _floors_of(path, level, compiler))
            strangers += floors.strangers(path, stored, known, left)
            chosen |= {name: level for name in left if name in stored}
    shares = {level: [n for n in variants if chosen.get(n, levels[0]) == level] for level in levels}
    return {level: names for level, names in shares.items() if names}, [
        Finding("floors", name, findings.SKIP, f"{path.name} has it, and there is no such stage")
        for name in dict.fromkeys(strangers)
    ]


def _gate(
    options: argparse.Namespace,
    ladder: Ladder,
    variants: list[str],
    paths: tuple[Path, Path],
    key: tuple[str, str],
) -> tuple[list[Finding], dict[str, Job]]:
    """Runs the gates on one build. Returns the findings, none after an update, and the jobs."""
    own, gated = _floors_of(paths[0], *key), _gated(options, ladder.family)
    jobs = due = gated.by_name(Purpose.FLOORS)
    if _is_plain(options) and not options.update and any(job == "" for _, job in own):
        jobs = {"": gated.unnamed()} | due
    gates = Gates(ladder, variants, jobs)
    found = gates.output([f"--cc={ladder.cc}", f"--cflags={ladder.cflags}"])
    if options.update:
        is_sound = findings.exit_code(found) == FINE
        return _update(options, gates, paths, key) if is_sound else found, jobs
    found += [
        Finding("floors", name, findings.SKIP, f"{paths[0].name} has a job that is not gated", job)
        for name, job in own
        if _is_plain(options) and name in variants and job not in jobs
    ]
    found += gates.counts(own)
    if not options.against:
        return found + gates.speed_over_floors(own, options.seconds, due), jobs
    against = Against(ladder, gates.variants, options.against, gated)
    slowdown = 1 + (10 if options.margin is None else options.margin) / 100
    return found + against.instructions() + against.speed(slowdown, options.seconds), against.jobs


def _report(
    found: list[Finding], builds: list[str], jobs: dict[str, Job], summaries: list[Path]
) -> None:
    timed = {f.job for f in found if f.gate == "speed" and f.status != findings.SKIP}
    described = [", ".join(job.facts()) for name, job in jobs.items() if name in timed]
    conditions = [["build", each] for each in builds] + [["job", each] for each in described]
    write_text(
        summaries[0], findings.markdown(found, [["machine", machine.description()], *conditions])
    )
    write_text(summaries[1], findings.junit(found))
    shown = [
        f.cells for f in found if f.gate not in ("output", "counts") or f.status != findings.PASS
    ]
    print(tables.plain(findings.HEADER, shown))
    for name, text in conditions:
        print(f"{name.capitalize()}: {text}")
    print(findings.tally(found), f"Summary: {summaries[0]}, {summaries[1]}", sep="\n")


def run(options: argparse.Namespace) -> int:
    """Run the gates, and write their summary. With --variant-file alone, only those stages run."""
    widest, paths, levels, compiler = _built(options)
    if options.margin is not None and (
        options.margin > 99 or not (options.update or options.against)
    ):
        raise InputError(
            "--margin is a percentage for --update or --against; give 0 to 99 with one"
        )
    summaries = _summaries(options, widest.family.suffix)
    for target in [summaries[0], paths[1]] if options.update else summaries[:1]:
        make_folder(target.parent)
        check_writable(target)
    variants = runnable(widest, options.variants or ([] if options.variant_file else ["all"]))
    variants = [name for name in variants if not widest.stages[name].is_peer]
    shares, found = (
        ({levels[0]: variants}, [])
        if options.update
        else _by_level(paths[0], levels, compiler, widest, variants)
    )
    builds, jobs = [], dict[str, Job]()
    for level, names in shares.items():
        ladder = widest if level == levels[0] else _ladder(options, widest.family, widest.cc, level)
        more, gated = _gate(options, ladder, names, paths, (level, compiler))
        found, jobs = found + more, jobs | gated
        whose = f", for {', '.join(names)}" if len(shares) > 1 else ""
        builds.append(f"{toolchain.compiler_name(ladder.cc)} {ladder.cflags}{whose}")
    if options.update and not found:
        return FINE
    is_measured = any(f.gate == "speed" and f.status != findings.SKIP for f in found)
    if not is_measured and findings.exit_code(found) == FINE:
        print(tables.plain(findings.HEADER, [f.cells for f in found if f.status == findings.SKIP]))
        lacking = f"is in {options.against}" if options.against else "has a floor over the baseline"
        raise InputError(
            f"nothing was measured: no chosen variant {lacking}; choose others, or --update"
        )
    _report(found, builds, jobs, summaries)
    return findings.exit_code(found)
