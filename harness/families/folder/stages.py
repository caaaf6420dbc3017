"""The stages in a family's folder."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from quilting import InputError

from ...building import languages, toolchain
from ...building.comments import opening_comment, prose
from ...building.stage_tree import check_ancestry
from ...family import Stage
from .definition import Definition
from .fields import Fields, stage_name
from .files import stage_files


def _stage(definition: Definition, source: Path, uses_floats: bool, is_own: bool) -> Stage:
    if not source.is_file():
        raise InputError(f"there is no file {source}; give the path of your stage's file")
    is_built = languages.is_shared_library(source)
    name = stage_name(source) if is_built else source.stem
    if not re.fullmatch(r"\w[\w.-]*", name, re.ASCII):
        raise InputError(f"{source} names its stage; rename it with letters, digits and _ only")
    fields = Fields.of(source)
    for warning in fields.ignored:
        definition.warn(warning, about=source)
    lacking = [feature for feature in fields.needs if not toolchain.processor_has(feature)]
    words = "a shared library, built elsewhere" if is_built else prose(opening_comment(source))
    return Stage(
        name,
        fields.parent,
        summary=words.partition(". ")[0].removesuffix("."),
        source=source.resolve(),
        obstacle=f"needs {' and '.join(lacking)}, which this processor lacks" if lacking else None,
        has_fixed_work=True,
        uses_floats=uses_floats,
        is_own=is_own,
        flags=None if is_built else " ".join(fields.flags),
    )


def _baseline(definition: Definition, stages: Sequence[Stage]) -> str:
    names = [stage.name for stage in stages]
    roots = [stage for stage in stages if not stage.parent]
    in_c = [stage for stage in roots if stage.source and stage.source.suffix == ".c"]
    usual: list[str] = [name for name in ("baseline", "naive") if name in names]
    chosen = (
        [definition.baseline]
        if definition.baseline
        else usual[:1] or [s.name for s in in_c or roots]
    )
    if len(chosen) != 1 or chosen[0] not in names:
        raise definition.mistake(
            f"no stage is the baseline; set BASELINE to one of {', '.join(names)}"
        )
    return chosen[0]


def read_stages(definition: Definition, own_files: Sequence[Path]) -> tuple[str, dict[str, Stage]]:
    """The baseline's name, and all stages and peers. One that names no parent has the baseline."""
    folder = definition.path.parent
    files, warnings = stage_files(definition, folder)
    for file, warning in warnings.items():
        definition.warn(warning, about=file)
    if not files:
        raise InputError(f"{folder} has no stage; add a file for each, such as baseline.c")
    slots = definition.declaration.slots
    uses_floats = any(each.kind in "fc" for s in slots if s.is_pointer for each in s.number_types)
    found = [_stage(definition, file, uses_floats, is_own=False) for file in files.values()]
    baseline = _baseline(definition, found)
    found += [_stage(definition, file, uses_floats, is_own=True) for file in own_files]
    found = [s if s.name == baseline else replace(s, parent=s.parent or baseline) for s in found]
    found += [
        Stage(str(name), summary="a peer, called from Python", uses_floats=uses_floats)
        for name in definition.peers
    ]
    stages: dict[str, Stage] = {}
    for stage in found:
        if stages.setdefault(stage.name, stage) is not stage:
            raise InputError(f"{folder} has two stages or peers called {stage.name}; rename one")
    for stage in found:
        if stage.parent and stage.parent not in stages:
            raise InputError(
                f"{stage.source} has `Parent: {stage.parent}`; name one of {', '.join(stages)}"
            )
    check_ancestry({s.name: s.parent for s in found}, {s.name: s.source for s in found})
    return baseline, stages
