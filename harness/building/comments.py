"""What the comments of a stage's file say: its idea, and fields such as `Parent:`."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

PARENT, NEEDS, SOURCES, FLAGS, LIBRARIES = _NAMES = (
    "Parent",
    "Needs",
    "Sources",
    "Flags",
    "Libraries",
)
_NAME = re.compile(rf"\b({'|'.join(_NAMES)})[ \t]*:", re.IGNORECASE)
_DIRECTIVE = r"[ \t]*(?:include|define|undef|if|else|elif|endif|pragma|error|warning|line)"
#: In assembly, a line that starts with # and is no directive is a comment.
_TOKEN = re.compile(
    rf"""/\*(?P<block>.*?)\*/ | (?P<lines>(?:(?://|\#(?!{_DIRECTIVE}))[^\n]*\s*)+)
    | \#(?:\\\n|/(?![/*])|[^\n/])* | (?P<code>"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])'|\w+|\S)""",
    re.DOTALL | re.VERBOSE,
)
_LICENCE = re.compile(
    r"copyright|\blicen[cs]ed?\b|warrant(y|ies)|all rights reserved", re.IGNORECASE
)


class Field(NamedTuple):
    """A name with its value. One that `is_certain` has its capital and stands before the code, and
    any other may be mere prose."""

    name: str
    value: str
    is_certain: bool


def _comments(source: Path) -> Iterator[tuple[str, bool]]:
    """The words of each comment, and whether it stands before all code."""
    is_leading, text = True, source.read_text("utf-8-sig", "replace")
    for token in _TOKEN.finditer("" if "\0" in text else text):
        is_leading = is_leading and not token["code"]
        if comment := token["block"] or token["lines"]:
            lines = (re.sub(r"^\s*(\*+|//+|#+)?\s*", "", line) for line in comment.splitlines())
            yield "\n".join(line for line in lines if "SPDX-" not in line).strip(), is_leading


def _split(line: str) -> tuple[str, list[tuple[str, str]]]:
    """A line's prose, and then each field's name as written and its value. A field starts a line or
    a sentence, or follows another. `Parent:` and `Needs:` may stand anywhere."""
    names = list(
        itertools.dropwhile(
            lambda name: (
                name[1] not in (PARENT, NEEDS) and line[: name.start()].rstrip()[-1:] not in ".;"
            ),
            _NAME.finditer(line),
        )
    )
    starts = [*(name.start() for name in names), len(line)]
    values = (line[name.end() : end].strip() for name, end in zip(names, starts[1:], strict=True))
    # A full stop ends the sentence, unless it is a folder, as in -I.
    stop = r"(?<!-[IL])(?<![./])[.;,]$"
    return line[: starts[0]], [
        (n[1], re.sub(stop, "", v)) for n, v in zip(names, values, strict=True)
    ]


def fields(source: Path) -> list[Field]:
    """A file's fields. Before the code they may be in any letter case."""
    return [
        Field(name.capitalize(), value, is_leading and name in _NAMES)
        for comment, is_leading in _comments(source)
        for line in comment.splitlines()
        for name, value in _split(line)[1]
        if is_leading or (name in _NAMES and line.startswith(_NAMES))
    ]


def prose(comment: str) -> str:
    """A comment's words without its fields, on one line."""
    words = " ".join(_split(line)[0] for line in comment.splitlines()).split()
    return " ".join(words).removeprefix("Change: ")


def opening_comment(source: Path) -> str:
    """The words of the first comment before a file's code, which says what the stage changes. A
    licence is passed over."""
    for comment, _ in itertools.takewhile(lambda each: each[1], _comments(source)):
        if not _LICENCE.search(comment):
            if comment:
                return comment
        elif any(_split(line)[1] for line in comment.splitlines()):
            return "\n\n".join(p for p in comment.split("\n\n") if not _LICENCE.search(p))
    return ""
