"""The regression gate: exact output, exact operation counts, and speedups above their floors.

Exit codes: 0 all pass, 1 a regression, 2 nothing could be measured, 3 inconclusive.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from quilting import InputError, SetupError
from quilting.system.files import check_writable, make_folder, write_text
from quilting.system.terminal import FINE, at_least

from .. import families, tables, toolchain
from ..csv_files import Row
from ..family import Ladder, Request
from ..gate import findings, floors
from ..gate.against import Against
from ..gate.findings import Finding
from ..gate.gates import Gates
from ..ladder import runnable
from ..measuring import machine
from . import options as shared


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
        choices=toolchain.INSTRUCTION_SETS,
        help="default: the widest here that has floors",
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
    shared.add_variants(parser)
    shared.add_family(parser)
    shared.add_build(parser)


def _instruction_set(options: argparse.Namespace, path: Path, compiler: str) -> str:
    here, stored = toolchain.instruction_sets(), floors.read(path)
    if options.instruction_set and options.instruction_set not in here:
        raise SetupError(
            f"this processor lacks {options.instruction_set}; choose {' or '.join(here)}"
        )
    here = [options.instruction_set] if options.instruction_set else here
    with_floors = [level for level in here if any(key[:2] == (level, compiler) for key in stored)]
    if not with_floors and not (options.update or options.against):
        raise InputError(f"{path} has no floors for {compiler} on {here[-1]}; run check --update")
    return str((here if options.update else with_floors or here)[-1])


def _summaries(options: argparse.Namespace, suffix: str) -> list[Path]:
    return [options.out / "results" / f"check{suffix}.{kind}" for kind in ("md", "xml")]


def _forget(options: argparse.Namespace, suffixes: list[str]) -> None:
    """CI must not take an earlier run's summary for this one's."""
    for path in (path for suffix in suffixes for path in _summaries(options, suffix)):
        if path.is_file():
            path.unlink()


def _usual_ladder(options: argparse.Namespace) -> Ladder:
    """Its family decides which floors, and so which flags, the gate's own build has."""
    try:
        ladder = shared.ladder(options, shared.request(options, will_verify=True))
    except BaseException:
        _forget(options, families.suffixes(options.family))
        raise
    _forget(options, [ladder.family.suffix])
    return ladder


def _update(
    options: argparse.Namespace, gates: Gates, paths: tuple[Path, Path], key: tuple[str, str]
) -> list[Finding]:
    margin = 50 if options.margin is None else options.margin
    rows, failed = gates.new_floors(margin)
    if not failed:
        named = dict(zip(("instruction_set", "compiler"), key, strict=True))
        floors.update(paths[1], paths[0], {(*key, name): row | named for name, row in rows.items()})
        cells = [[name, f"{row['measured']:g}", f"{row['floor']:g}"] for name, row in rows.items()]
        print(tables.plain(["variant", "speedup", "floor"], cells))
        print(f"Wrote floors for {key[1]} on {key[0]}, {margin} % below those, to {paths[1]}")
    return failed


def _judge(options: argparse.Namespace, gates: Gates, own: dict[str, Row]) -> list[Finding]:
    if not options.against:
        return gates.counts(own) + gates.speed_over_floors(own, options.seconds)
    against = Against(gates.ladder, gates.variants, options.against)
    slowdown = 1 + (10 if options.margin is None else options.margin) / 100
    return gates.counts(own) + against.instructions() + against.speed(slowdown, options.seconds)


def _strangers(path: Path, own: dict[str, Row], gates: Gates) -> list[Finding]:
    known = {*gates.ladder.stages, *families.siblings(gates.ladder)}
    return [
        Finding("floors", name, findings.SKIP, f"{path.name} has it, and there is no such stage")
        for name in floors.strangers(path, own, known, gates.variants)
    ]


def run(options: argparse.Namespace) -> int:
    """Run the gates, and write their summary. With --variant-file alone, only those stages run."""
    usual = _usual_ladder(options)
    if options.margin is not None and (
        options.margin > 99 or not (options.update or options.against)
    ):
        raise InputError(
            "--margin is a percentage for --update or --against; give 0 to 99 with one"
        )
    family, summaries = usual.family, _summaries(options, usual.family.suffix)
    paths = (options.floors, options.floors) if options.floors else family.floors_paths()
    for target in [summaries[0], paths[1]] if options.update else summaries[:1]:
        make_folder(target.parent)
        check_writable(target)
    cc = options.cc or usual.cc
    compiler = toolchain.compiler_name(cc).split()[0]
    key = _instruction_set(options, paths[0], compiler), compiler
    cflags = floors.FLAGS[key[0]] if options.cflags is None else options.cflags
    ladder = family.build(Request(cc, cflags, tuple(options.variant_file), key[0]))
    variants = runnable(ladder, options.variants or ([] if options.variant_file else ["all"]))
    gates = Gates(ladder, [name for name in variants if not ladder.stages[name].is_peer])
    own = {name: row for (*where, name), row in floors.read(paths[0]).items() if where == [*key]}

    found = [] if options.update else _strangers(paths[0], own, gates)
    found += gates.output([f"--cc={cc}", f"--cflags={cflags}"])
    if not options.update:
        found += _judge(options, gates, own)
    elif findings.exit_code(found) == FINE and not (found := _update(options, gates, paths, key)):
        return FINE
    is_measured = any(f.gate == "speed" and f.status != findings.SKIP for f in found)
    if not is_measured and findings.exit_code(found) == FINE:
        print(tables.plain(findings.HEADER, [f.cells for f in found if f.status == findings.SKIP]))
        lacking = f"is in {options.against}" if options.against else "has a floor over the baseline"
        raise InputError(
            f"nothing was measured: no chosen variant {lacking}; choose others, or --update"
        )

    build = f"{toolchain.compiler_name(cc)} {cflags}"
    write_text(
        summaries[0],
        findings.markdown(found, [["machine", machine.description()], ["build", build]]),
    )
    write_text(summaries[1], findings.junit(found))
    shown = [
        f.cells for f in found if f.gate not in ("output", "counts") or f.status != findings.PASS
    ]
    print(tables.plain(findings.HEADER, shown), findings.tally(found), sep="\n")
    print(f"Summary: {summaries[0]}, {summaries[1]}")
    return findings.exit_code(found)
