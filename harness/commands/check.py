"""The regression gate: exact output, exact operation counts, and speedups above their floors.

Exit codes: 0 all pass, 1 a regression, 2 nothing could be measured, 3 inconclusive.
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path

from quilting import InputError, SetupError
from quilting.files import check_writable, make_folder, write_text
from quilting.native import IS_INSTALLED, LEVELS, SOURCE_TREE
from quilting.terminal import FINE, at_least

from .. import builds, ladder, tables
from ..csv_files import Row
from ..gate import findings, floors
from ..gate.gates import Gates
from ..measuring import machine
from ..measuring.contender import MeasurementError
from . import measuring
from . import options as shared

DEFAULT_FLOORS = (Path() if IS_INSTALLED else SOURCE_TREE) / "results" / "reference" / "floors.csv"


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
        default=DEFAULT_FLOORS,
        metavar="FILE",
        help="default: results/reference/floors.csv",
    )
    parser.add_argument(
        "--instruction-set", choices=LEVELS, help="default: the widest here that has floors"
    )
    parser.add_argument(
        "--seconds",
        type=at_least(1),
        default=160,
        metavar="N",
        help="give up on doubt this long after the start (default: 160)",
    )
    parser.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="write to DIR/results/check.*"
    )
    shared.add_variants(parser, None)
    shared.add_family(parser)
    shared.add_build(parser)


def _instruction_set(
    options: argparse.Namespace, stored: dict[floors.Key, Row], compiler: str
) -> str:
    cpu = builds.get().open().cpu
    here = [level for level, needs in LEVELS.items() if not needs & ~cpu]
    if options.instruction_set and options.instruction_set not in here:
        raise SetupError(
            f"this processor lacks {options.instruction_set}; choose {' or '.join(here)}"
        )
    here = [options.instruction_set] if options.instruction_set else here
    with_floors = [level for level in here if any(key[:2] == (level, compiler) for key in stored)]
    if not with_floors and not (options.update or options.against):
        raise InputError(
            f"{options.floors} has no floors for {compiler} on {here[-1]}; run check --update"
        )
    return str((here if options.update else with_floors or here)[-1])


def _update(
    options: argparse.Namespace, gates: Gates, stored: dict[floors.Key, Row], compiler: str
) -> int:
    level, margin = str(gates.toolkit.level), 50 if options.margin is None else options.margin
    rows = gates.new_floors(margin)
    for name, row in rows.items():
        stored[level, compiler, name] = {**row, "instruction_set": level, "compiler": compiler}
    floors.write(options.floors, stored)
    cells = [[name, f"{row['measured']:g}", f"{row['floor']:g}"] for name, row in rows.items()]
    print(tables.plain(["variant", "speedup", "floor"], cells))
    print(
        f"Wrote floors for {compiler} on {level}, {margin} % below the medians, to {options.floors}"
    )
    return FINE


def _speed(
    options: argparse.Namespace, gates: Gates, own: dict[str, Row], deadline: float
) -> list[findings.Finding]:
    try:
        if not options.against:
            return gates.speed_over_floors(own, deadline)
        slowdown = 1 + (10 if options.margin is None else options.margin) / 100
        return gates.speed_against(options.against, slowdown, deadline)
    except MeasurementError as error:
        return [findings.Finding("speed", "all", findings.FAIL, str(error))]


def run(options: argparse.Namespace) -> int:
    """Run the gates, and write their summary. With --variant-file alone, only those stages run."""
    deadline = time.monotonic() + options.seconds
    if options.margin is not None and (
        options.margin > 99 or not (options.update or options.against)
    ):
        raise InputError(
            "--margin is a percentage for --update or --against; give 0 to 99 with one"
        )
    summary = options.out / "results" / "check.md"
    for target in [summary, options.floors] if options.update else [summary]:
        make_folder(target.parent)
        check_writable(target)
    stored, cc = floors.read(options.floors), options.cc or builds.default_cc()
    compiler = builds.compiler_name(cc).split()[0]
    level = _instruction_set(options, stored, compiler)
    cflags = floors.FLAGS[level] if options.cflags is None else options.cflags
    toolkit = builds.get(cc, cflags, options.variant_file, level)
    family, wanted = (
        shared.family(options, toolkit),
        options.variants or ([] if toolkit.own else ["all"]),
    )
    gates = Gates(toolkit, family, ladder.runnable(toolkit, wanted, family))

    found = gates.output([f"--cc={cc}", f"--cflags={cflags}"])
    if options.update and findings.exit_code(found) == FINE:
        return _update(options, gates, stored, compiler)
    if not options.update:
        own = {key[2]: row for key, row in stored.items() if key[:2] == (level, compiler)}
        found += gates.counts(own) + _speed(options, gates, own, deadline)
        is_measured = any(f.gate == "speed" and f.status != findings.SKIP for f in found)
        if not is_measured and findings.exit_code(found) == FINE:
            lacking = (
                f"is in {options.against}" if options.against else "has a floor over the baseline"
            )
            raise InputError(
                f"nothing was measured: no chosen variant {lacking}; choose others, or --update"
            )

    summary = summary.with_stem(measuring.run_name(summary.stem, family))
    conditions = [["machine", machine.description()], ["build", f"{toolkit.compiler} {cflags}"]]
    write_text(summary, findings.markdown(found, conditions))
    write_text(summary.with_suffix(".xml"), findings.junit(found))
    shown = [f.cells for f in found if f.gate == "speed" or f.status != findings.PASS]
    print(tables.plain(findings.HEADER, shown), findings.tally(found), sep="\n")
    print(f"Summary: {summary}, {summary.with_suffix('.xml')}")
    return findings.exit_code(found)
