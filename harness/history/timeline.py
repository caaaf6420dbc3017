"""One stage over a range of commits: where its code changes, and what it is like there."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePosixPath

from quilting import QuiltError
from quilting.system.terminal import one_line

from ..family import Ladder
from ..storage.commits import PASSED_OVER, State
from ..verification import runner
from ..workers.threads import on_all_cores
from .commit_range import Logged


def evenly(items: Sequence[int], count: int) -> list[int]:
    """At most so many of some items, evenly spaced from the first to the last."""
    if len(items) <= count:
        return list(items)
    return [items[round(i * (len(items) - 1) / (count - 1))] for i in range(count)]


class Timeline:
    """Commits are known by their position in the range. Each is built when it is asked for."""

    def __init__(
        self,
        today: Ladder,
        name: str,
        commits: Sequence[Logged],
        cases: runner.Cases,
        timeout: int | None,
    ) -> None:
        self.today, self.name, self.commits = today, name, commits
        self._cases, self._timeout = cases, timeout
        self.ladders: dict[int, Ladder] = {}
        self.code_hashes: dict[int, str] = {}
        #: The commits that are passed over, with the reason.
        self.failures: dict[int, tuple[State, str]] = {}
        self.verified: set[int] = set()
        #: Headers that git does not have, so that old commits read today's.
        self.shared_headers: set[Path] = set()
        self._path_ends: set[str] = set()
        self._note_sources(today.sources(name))

    def _note_sources(self, files: Iterable[Path]) -> None:
        """A file's path in the repository is one of the ends of its path in any exported tree."""
        for file in files:
            for parts in (file.parts, file.resolve().parts):
                self._path_ends.update("/".join(parts[i:]) for i in range(1, len(parts)))

    def _may_change(self, position: int) -> bool:
        """A new file may hide one of the same name. What a broken commit reads is unknown."""
        if position == 0 or self.failures.get(position - 1, ("",))[0] == State.BROKEN:
            return True
        return any(
            change.is_indirect
            or change.path in self._path_ends
            or (change.is_new_or_gone and PurePosixPath(change.path).name in self._path_ends)
            for change in self.commits[position].changes
        )

    def states(self) -> list[State]:
        """What is known of each commit before any timing. New code is NOT_TIMED or NOT_BUILT."""
        found: list[State] = []
        last_hash = None
        for position in range(len(self.commits)):
            if position in self.failures:
                state = self.failures[position][0]
            elif position in self.code_hashes:
                is_same, last_hash = (
                    self.code_hashes[position] == last_hash,
                    self.code_hashes[position],
                )
                state = State.SAME_CODE if is_same else State.NOT_TIMED
            elif self._may_change(position):
                state, last_hash = State.NOT_BUILT, None
            else:
                state = found[-1] if found[-1] in PASSED_OVER else State.SAME_CODE
            found.append(state)
        return found

    def with_state(self, *states: State) -> list[int]:
        """The positions that `states` gives one of these."""
        return [position for position, state in enumerate(self.states()) if state in states]

    def versions(self, after: int = -1, before: float = math.inf) -> list[int]:
        """The commits between two others whose code is new, or may be."""
        return [p for p in self.with_state(State.NOT_TIMED, State.NOT_BUILT) if after < p < before]

    def build(self, position: int) -> None:
        """Compiles the stage at a commit, unless that has been tried."""
        if position in self.ladders or position in self.failures:
            return
        name = self.commits[position].name
        try:
            sides = self.today.at_revision(name, [self.name], is_apart=True)
        except QuiltError as error:
            self.failures[position] = State.BROKEN, getattr(error, "cause", one_line(error))
            return
        if self.name not in sides.old.stages:
            self.failures[position] = State.ABSENT, ""
            return
        self._note_sources(sides.old.sources(self.name))
        self.shared_headers.update(sides.shared_headers.get(self.name, ()))
        self.code_hashes[position] = sides.old.program_hash(self.name)
        self.ladders[position] = sides.old

    def verify(self, position: int) -> None:
        """Builds a commit, and holds it to today's reference. One that brings its own library
        cannot take today's cases, so only its timed answers are checked."""
        self.build(position)
        if position in self.failures or position in self.verified:
            return
        if (ladder := self.ladders[position]).runs_pieces:
            for verdict in runner.verify(ladder, [self.name], self._cases, timeout=self._timeout):
                if verdict.fault:
                    self.mark_wrong(position, verdict.details[0])
        self.verified.add(position)

    def mark_wrong(self, position: int, fault: str) -> None:
        """Passes over a commit, and all others that have its code."""
        for other, code in list(self.code_hashes.items()):
            if code == self.code_hashes[position]:
                self.failures[other] = State.WRONG, fault

    def pick(self, count: int, after: int = -1, before: float = math.inf) -> list[int]:
        """At most so many versions, evenly spread between two commits, that build and are right.
        One that fails, or is the same code as an earlier one, gives way to its nearest."""
        targets = evenly(self.versions(after, before), count)
        while versions := self.versions(after, before):
            nearest = (min(versions, key=lambda p: abs(p - target)) for target in targets)
            chosen = versions if len(versions) <= count else sorted(set(nearest))
            if not (unknown := [p for p in chosen if p not in self.verified]):
                return chosen
            on_all_cores(self.verify, unknown)
        return []
