"""A ladder's stages as a tree, and the choice among them."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from quilting import InputError

from ..family import Ladder, Stage


def tree(stages: Iterable[Stage]) -> list[tuple[int, Stage]]:
    """Each stage with its depth, after its parent, and with the shorter branches first."""
    every = {stage.name: stage for stage in stages}

    def line(stage: Stage, depth: int) -> list[tuple[int, Stage]]:
        branches = [line(kid, depth + 1) for kid in every.values() if kid.parent == stage.name]
        return [(depth, stage), *(kin for branch in sorted(branches, key=len) for kin in branch)]

    return [kin for root in every.values() if root.parent not in every for kin in line(root, 0)]


def in_order(ladder: Ladder) -> list[Stage]:
    """The tree's stages, from the baseline on, with the peers last."""
    baseline = ladder.family.baseline
    stages = sorted(ladder.stages.values(), key=lambda s: (s.is_peer, s.name != baseline))
    return [stage for _, stage in tree(stages)]


def ancestry(ladder: Ladder, name: str | None) -> list[str]:
    """A stage, its parent, and so on."""
    names = []
    while name and name in ladder.stages:
        names.append(name)
        name = ladder.stages[name].parent
    return names


def members(ladder: Ladder, word: str) -> list[str] | None:
    """The stages of a group, or None if the word names no group."""
    groups = ladder.family.groups
    if word in ladder.stages:
        return None
    if word in groups:
        return [name for name in groups[word] if name in ladder.stages]
    if word in ("all", "main"):
        return [stage.name for stage in in_order(ladder) if not stage.is_peer]
    return None


def select(ladder: Ladder, wanted: Sequence[str]) -> list[str]:
    """The stages and groups named, then the user's own stages, each once."""
    names: list[str] = []
    for word in wanted:
        group = members(ladder, word)
        names += [ladder.stage(word).name] if group is None else group
    return list(dict.fromkeys([*names, *(s.name for s in ladder.stages.values() if s.is_own)]))


def runnable(ladder: Ladder, wanted: Sequence[str]) -> list[str]:
    """The stages that `select` gives, less those that cannot run here. Those are named, with the
    reason."""
    names = []
    for name in select(ladder, wanted):
        if obstacle := ladder.stages[name].obstacle:
            print(f"Skipping {name}: it {obstacle}.", file=sys.stderr)
        else:
            names.append(name)
    if not names:
        raise InputError("none of these stages runs here; `quiltbench list` shows which do")
    return names


def unbuildable(ladder: Ladder, names: Iterable[str]) -> dict[str, str]:
    """The fault of each of these stages that cannot be built, so that the others can go on. If none
    can be, the first one's error is raised."""
    stages = [stage for stage in map(ladder.stages.__getitem__, names) if not stage.obstacle]
    errors = ladder.build_errors([stage.name for stage in stages])
    if errors and all(stage.name in errors for stage in stages):
        raise next(iter(errors.values()))
    return {name: f"{error.fault}; {error.fix}" for name, error in errors.items()}


def check_ancestry(parents: Mapping[str, str | None], files: Mapping[str, Path | None]) -> None:
    """Refuse stages that descend from themselves."""
    for name in parents:
        ancestor = parents[name]
        for _ in parents:
            if ancestor == name:
                raise InputError(
                    f"{files[name]}: {name} is its own ancestor; give it another parent"
                )
            ancestor = parents.get(ancestor or "")


def words_for(ladder: Ladder, wanted: Sequence[str]) -> list[str]:
    """The words that name stages or groups of this ladder."""
    return [word for word in wanted if word in ladder.stages or members(ladder, word)]
