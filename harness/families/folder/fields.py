"""The fields of a stage's file, checked."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from quilting import InputError

from ...building import comments, languages
from ...building.comments import FLAGS, LIBRARIES, NEEDS, PARENT, SOURCES
from . import flags

#: What each field's words look like, and an example.
_FORMS = {
    PARENT: (r"\w[\w.-]*", "baseline"),
    NEEDS: (r"(?i)neon|fma|f16c|popcnt|lzcnt|aes|sha|gfni|(avx|ss?se|bmi)[a-z\d.]*", "avx2 fma"),
    SOURCES: (r".+\.(\w|c\+\+|cc|cpp|cxx|sx|so(\.\d+)*|dylib)", "helper.c libfast.so"),
    FLAGS: (r".+", "-fopenmp"),
    LIBRARIES: (r"(?!(?i:none)$)(-l)?\w[\w+.-]*", "openblas"),
}


def stage_name(file: Path) -> str:
    """The stage that a file's name stands for: fast.cpp and libfast.so are both `fast`."""
    if languages.is_shared_library(file):
        return re.sub(r"^lib(?=\w)|\.(so[.\d]*|dylib)$", "", file.name)
    return file.stem if file.suffix in languages.COMPILED else file.name


def _words(name: str, value: str) -> list[str]:
    if name == PARENT:
        return [value] if value else []
    return flags.split(value if name == FLAGS else value.replace(",", " "))


@dataclass(frozen=True)
class Fields:
    """What a stage's comments say of its place, and of how to build it."""

    parent: str | None = None
    #: The processor's features, such as avx2.
    needs: list[str] = field(default_factory=list)
    #: More files to compile or to link, from the stage's folder.
    sources: list[Path] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    #: As after -l.
    libraries: list[str] = field(default_factory=list)
    #: A warning for each line that looks like a field, and is none.
    ignored: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, source: Path) -> Fields:
        """Reads a file's fields. One that is given twice has the words of both."""
        found: dict[str, list[str]] = {name: [] for name in _FORMS}
        ignored = []
        for name, value, is_certain in comments.fields(source):
            (form, example), words = _FORMS[name], _words(name, value)
            odd = [word for word in words if not re.fullmatch(form, word)]
            if not odd and (name != FLAGS or value.startswith("-")):
                found[name] += words
            elif is_certain and name in (PARENT, NEEDS):  # "Sources:" may well cite papers
                verb = "needs" if name == NEEDS else "has the parent"
                raise InputError(f"{source} {verb} {odd[0]!r}; write it like `{name}: {example}`")
            else:
                ignored.append(f"`{name}: {value}` is ignored; write it like `{name}: {example}`")
        return cls(
            stage_name(Path(found[PARENT][-1])) if found[PARENT] else None,
            [feature.lower() for feature in found[NEEDS]],
            [Path(os.path.normpath(source.resolve().parent / each)) for each in found[SOURCES]],
            found[FLAGS],
            [library.removeprefix("-l") for library in found[LIBRARIES]],
            ignored,
        )
