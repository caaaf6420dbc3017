"""The fields of a stage's file, checked."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

from quilting import InputError

from ...building import comments
from ...building.comments import NEEDS, PARENT

#: What each field's words look like, and an example.
_FORMS = {
    PARENT: (r"\w[\w.-]*", "baseline"),
    NEEDS: (r"(?i)neon|fma|f16c|popcnt|lzcnt|aes|sha|gfni|(avx|ss?se|bmi)[a-z\d.]*", "avx2 fma"),
}


@dataclass(frozen=True)
class Fields:
    """What a stage's comments say of its place, and of how to build it."""

    parent: str | None = None
    #: The processor's features, such as avx2.
    needs: list[str] = field(default_factory=list)
    #: A warning for each line that looks like a field, and is none.
    ignored: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, source: Path) -> Fields:
        """Reads a file's fields. One that is given twice has the words of both."""
        found: dict[str, list[str]] = {name: [] for name in _FORMS}
        ignored = []
        for name, value, is_certain in comments.fields(source):
            if name not in _FORMS:
                continue
            (form, example), words = _FORMS[name], value.replace(",", " ").split()
            words = [value] if name == PARENT and value else words
            if not (odd := [word for word in words if not re.fullmatch(form, word)]):
                found[name] += words
            elif is_certain:
                verb = "needs" if name == NEEDS else "has the parent"
                raise InputError(f"{source} {verb} {odd[0]!r}; write it like `{name}: {example}`")
            else:
                ignored.append(f"`{name}: {value}` is ignored; write it like `{name}: {example}`")
        parent = found[PARENT][-1].removesuffix(".c") if found[PARENT] else None
        return cls(parent, [feature.lower() for feature in found[NEEDS]], ignored)
