"""Which files of a family's folder are stages, and why the other sources are not."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from ...building import languages, toolchain
from .definition import Definition
from .fields import Fields, stage_name


class StageFiles(NamedTuple):
    """The file of each stage by its name, and what there is to say of other files."""

    by_name: dict[str, Path]
    warnings: dict[Path, str]


def _mentions_the_kernel(definition: Definition, file: Path) -> bool:
    """Whether a file may define the function, by itself or through what it includes."""
    name = re.compile(rb"(?<![A-Za-z0-9])%s\b" % definition.declaration.name.encode())
    if name.search(text := file.read_bytes()):
        return True
    if languages.is_shared_library(file) or b"include" not in text:
        return False
    command = [
        *toolchain.system_cc().split(),
        "-E",
        "-P",
        "-x",
        languages.of(file),
        file.absolute(),
    ]
    process = toolchain.output_of(command)
    return bool(process.returncode or name.search(process.stdout.encode()))


def _why_no_stage(definition: Definition, file: Path, fields: Fields) -> str | None:
    if fields.parent or fields.sources or fields.libraries or not file.is_file():
        return None
    if not _mentions_the_kernel(definition, file):
        return (
            f"it does not define {definition.declaration.name}; if a stage needs it, give that "
            f"stage the line `Sources: {file.name}`"
        )
    is_program = languages.of(file) != languages.C and re.search(
        rb"\bmain *[(:]", file.read_bytes()
    )
    return "it has a main; give it a `Parent:` if it is one all the same" if is_program else None


def _is_part_of_another(definition: Definition, file: Path, fields: dict[Path, Fields]) -> bool:
    """Whether another file takes it in. A C file that is only included may be a stage as well."""
    libraries = [*definition.libraries, *(n for each in fields.values() for n in each.libraries)]
    if fields[file].parent:
        return False
    if any(file.resolve() == path.resolve() for each in fields.values() for path in each.sources):
        return True
    if languages.is_shared_library(file):
        return stage_name(file) in libraries
    included = re.compile(rb'include\s*"%s"' % re.escape(bytes(Path(file.name))))
    return file.suffix != ".c" and any(
        other.is_file() and included.search(other.read_bytes()) for other in fields
    )


def stage_files(definition: Definition, folder: Path) -> StageFiles:
    """The stages of the family's folder, or of an old copy of it."""
    present = sorted(file for file in folder.glob("[!.]*") if not file.is_dir())
    kinds = [*languages.COMPILED]
    # Of files with one name, the others are probably made from the first.
    code = sorted((f for f in present if f.suffix in kinds), key=lambda f: kinds.index(f.suffix))
    code += filter(languages.is_shared_library, present)
    fields = {file: Fields.of(file) if file.is_file() else Fields() for file in code}
    found = StageFiles({}, {})
    for file in (file for file in code if not _is_part_of_another(definition, file, fields)):
        name, why = stage_name(file), _why_no_stage(definition, file, fields[file])
        if (first := found.by_name.get(name)) and first.resolve() == file.resolve():
            continue
        if why := f"{first.name} has its name; rename one" if first else why:
            found.warnings[file] = f"it is no stage, since {why}"
        else:
            found.by_name[name] = file
    built = {stage_name(file): file for file in filter(languages.is_shared_library, code)}
    linked = (path for each in fields.values() for path in each.sources)
    built |= {stage_name(path).removeprefix("lib").partition(".")[0]: path for path in linked}
    for file in filter(languages.is_foreign, present):
        if not (made := built.get(file.stem)):
            found.warnings[file] = (
                f"it is no stage, since only C, C++ and GNU assembly are compiled; build it into "
                f"{file.stem}.so beside it"
            )
        elif made.exists() and made.stat().st_mtime < file.stat().st_mtime:
            found.warnings[file] = (
                f"it is newer than {made.name}, which is what runs; build it again"
            )
    return StageFiles(dict(sorted(found.by_name.items(), key=lambda each: each[1])), found.warnings)
