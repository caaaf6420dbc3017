"""The commits of a range such as v1..main, and the files that each changed."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from quilting import InputError, SetupError

from ..building.revisions import Commit, git

MOST_COMMITS = 20_000
_PLAIN_FILE = ("100644", "100755", "000000")


class Change(NamedTuple):
    """One path that a commit changed."""

    path: str
    #: False if it was edited, true if it was added or removed.
    is_new_or_gone: bool
    #: A link or a submodule, which may lead to any file.
    is_indirect: bool


class Logged(NamedTuple):
    """One commit of a range, and what sets it apart from the one before it there."""

    name: str
    subject: str
    changes: Sequence[Change]


def _output(repository: Path, *arguments: str, lines: Sequence[str] = ()) -> bytes:
    given = "".join(f"{line}\n" for line in lines).encode()
    if (output := git(repository, *arguments, given=given)) is None:
        raise SetupError(f"`git {arguments[0]}` fails in {repository}; fetch the whole history")
    return output


def _changes(repository: Path, names: Sequence[str]) -> dict[str, list[Change]]:
    pairs = [f"{name} {before}" for before, name in itertools.pairwise(names)]
    options = ["--stdin", "-r", "-z", "--always", "--no-renames", "--ignore-submodules=none"]
    fields = iter(_output(repository, "diff-tree", *options, lines=pairs).split(b"\0"))
    found: dict[str, list[Change]] = {}
    for field in map(os.fsdecode, fields):
        if not field.startswith(":"):
            found[field] = own = []
            continue
        old_mode, new_mode, *_, status = field[1:].split()
        is_indirect = not {old_mode, new_mode} <= {*_PLAIN_FILE}
        own.append(Change(os.fsdecode(next(fields)), status != "M", is_indirect))
    return found


def _subjects(repository: Path, names: Sequence[str]) -> dict[str, str]:
    """Each commit's subject, without characters that a terminal would obey."""
    options = ["--stdin", "--no-walk", "--encoding=UTF-8", "--format=%s%x00"]
    text = _output(repository, "rev-list", *options, lines=names).decode(errors="replace")
    return {
        name: "".join(c if c.isprintable() else " " for c in subject[:200]).strip()
        for name, subject in re.findall(r"commit (\w+)\n([^\0]*)\0", text)
    }


def commits_of(words: str, folder: Path) -> list[Logged]:
    """OLD, and then each commit up to NEW along first parents, in the repository that holds
    `folder`. NEW is by default HEAD."""
    first, _, last = words.partition("..")
    if not first or last.startswith("."):
        raise InputError(f"{words!r} is no range; write OLD..NEW, as in main~50..main")
    old, new = Commit.find(first, folder), Commit.find(last or "HEAD", folder)
    repository = old.repository
    if old == new or git(repository, "merge-base", "--is-ancestor", old.name, new.name) is None:
        raise InputError(f"{first} does not come before {last or 'HEAD'}; give the older one first")
    options = ["--first-parent", "--ancestry-path", f"--max-count={MOST_COMMITS + 1}"]
    later = _output(repository, "rev-list", *options, f"{old.name}..{new.name}").decode().split()
    if len(later) > MOST_COMMITS:
        raise InputError(f"{words} has over {MOST_COMMITS:,} commits; give a shorter range")
    names = [old.name, *reversed(later or [new.name])]
    subjects, changes = _subjects(repository, names), _changes(repository, names)
    return [Logged(name, subjects.get(name, ""), changes.get(name, ())) for name in names]
