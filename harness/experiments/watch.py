"""Verifies a stage, and times it beside its parent, each time that one of its files is saved."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from quilting import InputError, QuiltError

from ..building.stage_tree import select
from ..family import Ladder
from ..verification.runner import Verdict
from .choice import Choice
from .run import Run
from .run_options import RunOptions
from .sweep import sweep
from .verify import verify

_POLL_SECONDS, _RANDOM_CASES = 0.15, 12
#: When each file was last written, and its size. A file that is missing has no entry.
_Stamps = Mapping[Path, tuple[int, int]]


def _stamps(files: Collection[Path], folders: Collection[Path]) -> _Stamps:
    """The stamps of some files, and of all files in some folders, which may be new stages."""
    found = {}
    for file in {*files, *(file for folder in folders for file in folder.glob("[!.]*.*"))}:
        try:
            found[file] = (status := file.stat()).st_mtime_ns, status.st_size
        except OSError:  # an editor may remove a file before it writes the new one
            continue
    return found


class Watch:
    """The stages that a user has chosen, as their files change."""

    def __init__(self, param: Any, values: Any, define: Any, preset: str, **options: Any) -> None:
        self._how = RunOptions.taken_from(options)
        if define or self._how.resume or self._how.reference or param == "compiler":
            raise InputError(
                "--watch times each save afresh on one build; leave out --define, --resume, "
                "--reference and --param compiler"
            )
        self._choice, self._options = Choice.of("sweep", **options), options
        self._varied = {"param": param, "values": values, "preset": preset}
        self._sources: dict[str, set[Path]] = {}
        self._ladder = self._look()
        if param:  # refuses now what no save would put right
            self._choice.varied(self._ladder.family, param, values, preset)

    def _look(self) -> Ladder:
        """Reads the family again, and notes the files of each chosen stage."""
        ladder = self._choice.ladder()
        names = select(ladder, self._choice.variants_or(["all"]))
        # A stage that lacks a header lists no others, so the old ones are kept.
        self._sources = {
            name: {*self._sources.get(name, ()), *map(Path.absolute, ladder.sources(name))}
            for name in names
            if not ladder.stages[name].is_peer
        }
        if not self._sources:
            raise InputError("--watch needs a stage with a file; name one with --variants")
        return ladder

    def _stamps(self) -> _Stamps:
        stages = (self._ladder.stages[name] for name in self._sources)
        folders = {stage.source.parent for stage in stages if stage.source}
        return _stamps(set().union(*self._sources.values()), folders)

    def saved(self, on_error: Callable[[QuiltError], None]) -> Iterator[list[str]]:
        """Yields the stage that was saved last, and then without end those that a save changes."""
        seen = self._stamps()
        own_files = {name: self._ladder.stages[name].source or Path() for name in self._sources}
        yield [max(own_files, key=lambda name: seen.get(own_files[name], (0, 0)))]
        changed: set[Path] = set()
        while True:
            time.sleep(_POLL_SECONDS)
            before, seen = seen, self._stamps()
            if new := {file for file in seen if seen[file] != before.get(file)}:
                changed |= new  # and wait until the editor has finished
            elif changed:
                try:
                    self._ladder = self._look()
                except QuiltError as error:
                    on_error(error)
                else:
                    seen = {**self._stamps(), **seen}
                    if names := [name for name, own in self._sources.items() if own & changed]:
                        yield names
                changed = set()

    def try_stage(self, name: str, on_verdict: Callable[[Verdict], None]) -> Run | None:
        """Verifies a stage, and if it is right and can run here, times it beside its parent."""
        stage, request, how = self._ladder.stages[name], self._choice.request, self._how
        build: dict[str, Any] = {
            "cc": request.cc,
            "cflags": request.cflags,
            "variant_file": request.own_files,
        }
        cases: dict[str, Any] = {"cases": _RANDOM_CASES, "limits": False, "on_verdict": on_verdict}
        if not verify(self._choice.family, variants=[name], **cases, **build).ok or stage.obstacle:
            return None
        options = self._options | self._varied | vars(how) | {"out": None}
        options["variants"] = [*filter(None, [stage.parent]), name]
        options["quick"] = how.quick or not (how.seeds or how.repeats)
        options["param"] = options["param"] or next(iter(self._ladder.family.parameters("default")))
        return sweep(**options)
