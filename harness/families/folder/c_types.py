"""The types that a declaration names, as NumPy's. cffi reads their members, and the compiler says
where each lies."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import cffi
import numpy as np

from ...building import toolchain

INCLUDES = "#include <stdbool.h>\n#include <stddef.h>\n#include <stdint.h>\n"
#: cffi has no _Float16, so a struct of this name stands in for it.
_HALF = "quiltbench_half"
_ATTRIBUTE = re.compile(r"\b(?:__attribute__|_Alignas)\s*\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)")
_FLOAT_CLASS = 8


class Fact(NamedTuple):
    """A constant expression of C about a type's layout, and what it is about."""

    expression: str
    subject: str


def _compiled(words: Sequence[str], options: Sequence[str], text: str) -> str:
    """What a compiler writes for some of the declaration's C."""
    source = f'{INCLUDES}#line 1 "DECLARATION"\n{text}\n'
    process = toolchain.output_of([*words, *options, "-w", "-x", "c", "-", "-o", "-"], source)
    if process.returncode:
        cause = toolchain.first_complaint(process.stderr).partition("error: ")[2]
        raise ValueError(f"does not compile ({cause}); fix that")
    return process.stdout


def preprocessed(text: str, words: Sequence[str]) -> str:
    """Some C with its macros expanded, and with its headers but for the system's."""
    lines, of_system, file = [], set(), ""
    for line in _compiled(words, ["-E"], text).splitlines():
        if marker := re.match(r'# \d+ "(.*)"(.*)', line):
            file = marker[1]
            of_system |= {file} if marker[2].startswith(" 1 3") else set()
        elif file not in of_system and not line.startswith("#"):
            lines.append(line)
    return "\n".join(lines)


def statements(text: str) -> list[str]:
    """The declarations and the functions of some C, each on a line."""
    found, start, depth, is_function = [], 0, 0, False
    for mark in re.finditer(r"[{};]", text := _ATTRIBUTE.sub(" ", text) + ";"):
        if mark[0] == "{" and not depth:
            is_function = text[: mark.start()].rstrip().endswith(")")
        depth += {"{": 1, "}": -1, ";": 0}[mark[0]]
        if not depth and (mark[0] == ";" or is_function):
            found.append(" ".join(text[start : mark.start()].split()))
            start, is_function = mark.end(), False
    return list(filter(None, found))


def _for_cffi(text: str) -> str:
    return re.sub(r"\b(_Float16|__fp16)\b", _HALF, re.sub(r"\b__restrict(__)?\b", "", text))


def _is_half(kind: Any) -> bool:
    return bool(kind.cname == _HALF)


def _parts(kind: Any, spelled: str) -> Iterator[tuple[str, Any, str]]:
    """The members of a struct, or an array's element: each one's name, type, and type in C."""
    if kind.kind == "array":
        yield "", kind.item, f"__typeof__((*({spelled} *)0)[0])"
    elif kind.kind == "struct" and not _is_half(kind):
        for name, member in kind.fields:
            yield name, member.type, f"__typeof__((({spelled} *)0)->{name})"


def _refusal(kind: Any) -> str | None:
    """What a type is, if it cannot be in an array of NumPy's."""
    if kind.kind == "struct":
        if not kind.fields:
            return "a struct whose members are not declared"
        return "a bit-field" if any(member.bitsize >= 0 for _, member in kind.fields) else None
    if kind.kind == "array":
        return None if kind.length else "an array of no fixed length"
    if kind.kind in ("primitive", "enum"):
        return "a long double" if "long double" in kind.cname else None
    return f"a {kind.kind}"


class Types:
    """The types of C, and those that some statements define. Mistakes raise a ValueError whose
    words follow "DECLARATION"."""

    def __init__(self, definitions: Sequence[str]) -> None:
        self._ffi, self._unread = cffi.FFI(), list[str]()
        self._ffi.cdef(f"typedef struct {{ short bits; }} {_HALF};")
        for statement in definitions:
            try:
                if re.match(r"typedef|struct|enum|union", statement):
                    self._ffi.cdef(f"{_for_cffi(statement)};")
            except (cffi.CDefError, cffi.FFIError, NotImplementedError):
                self._unread.append(statement)  # it matters only if the kernel takes it
        #: What the compiler has said.
        self.layout: Mapping[Fact, int] = {}

    def _kind(self, c_type: str) -> Any:
        try:
            return self._ffi.typeof(_for_cffi(c_type))
        except (cffi.CDefError, cffi.FFIError, NotImplementedError, TypeError):
            if any(c_type.split()[-1] in re.findall(r"\w+", each) for each in self._unread):
                raise ValueError(
                    f"has the type {c_type!r}, which cannot be read; make it of C's numbers, "
                    "structs, and arrays whose lengths are numbers"
                ) from None
            raise ValueError(
                f"has the unknown type {c_type!r}; define it, or #include it, before the function"
            ) from None

    def decays(self, c_type: str) -> bool:
        """Whether an argument of this type is a pointer, though it is written with no star."""
        return self._kind(c_type).kind in ("pointer", "array")

    def _target(self, c_type: str) -> tuple[Any, str]:
        """A type, or what it points to, and that type in C."""
        if (kind := self._kind(c_type)).kind == "pointer":
            return kind.item, f"__typeof__(*({c_type})0)"
        return kind, c_type

    def _facts(self, kind: Any, spelled: str, subject: str) -> Iterator[Fact]:
        if refusal := _refusal(kind):
            raise ValueError(
                f"has {refusal} in {subject}; use numbers and structs of them, and pass each "
                "array as an argument of its own"
            )
        yield Fact(f"sizeof({spelled})", subject)
        if kind.kind == "primitive" and "omplex" not in kind.cname:
            yield Fact(f"(__builtin_classify_type(*({spelled} *)0) == {_FLOAT_CLASS})", subject)
        for name, inner, in_c in _parts(kind, spelled):
            place = f"{subject}.{name}" if name else subject
            yield from [Fact(f"__builtin_offsetof({spelled}, {name})", place)] if name else []
            yield from self._facts(inner, in_c, place)

    def measure(self, c_types: Collection[str], definitions: str, words: Sequence[str]) -> None:
        """Asks a compiler for the layout of some types, since attributes and pragmas change it."""
        targets = {name: self._target(name) for name in c_types}
        facts = [
            fact
            for name, target in targets.items()
            if target[0].kind != "void"
            for fact in self._facts(*target, name)
        ]
        if definitions:
            # Each is one more, since zeros are written in another way.
            values = "".join(f"1 + {fact.expression}, " for fact in facts)
            text = f"{definitions}\nconst long long quiltbench_layout[] = {{{values}1}};"
            table = _compiled(words, ["-S"], text).rpartition("quiltbench_layout:")[2]
            numbers = re.findall(r"\.(?:quad|xword)\s+(\d+)", table)
            self.layout = {fact: int(n) - 1 for fact, n in zip(facts, numbers, strict=False)}

    def _dtype(self, kind: Any, spelled: str) -> np.dtype[Any]:
        known = {fact.expression: value for fact, value in self.layout.items()}
        size = known.get(f"sizeof({spelled})") or self._ffi.sizeof(kind)
        parts = {name: self._dtype(inner, in_c) for name, inner, in_c in _parts(kind, spelled)}
        if kind.kind == "array":
            return np.dtype((parts[""].base, (kind.length, *parts[""].shape)))
        if parts:
            offsets = [known[f"__builtin_offsetof({spelled}, {name})"] for name in parts]
            return np.dtype(
                {
                    "names": [*parts],
                    "formats": [*parts.values()],
                    "offsets": offsets,
                    "itemsize": size,
                }
            )
        if kind.kind == "enum":
            return np.dtype(f"i{size}")
        letter = "u" if re.match(r"unsigned|uint|size_t", kind.cname) else "i"
        letter = {"float": "f", "double": "f", _HALF: "f", "_Bool": "b"}.get(kind.cname, letter)
        number = np.dtype(f"{'c' if 'omplex' in kind.cname else letter}{self._ffi.sizeof(kind)}")
        lanes = size // number.itemsize  # more than one under the attribute vector_size
        return number if lanes == 1 else np.dtype((number, (lanes,)))

    def dtype(self, c_type: str) -> np.dtype[Any] | None:
        """NumPy's type for one that has been measured, or for what it points to. None is void."""
        kind, spelled = self._target(c_type)
        return None if kind.kind == "void" else self._dtype(kind, spelled)
