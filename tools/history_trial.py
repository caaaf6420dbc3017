"""Tries `history` on generated repositories, whose steps are known.

Every commit makes a harmless edit to the starter's stages: a comment, a note, an unused function
before the kernel, or a check at its start. The last two move its code. One commit does not build.
"""

from __future__ import annotations

import argparse
import random
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from harness import families

STAGES = ("baseline", "two_sums", "lanes")
LOOP = "for (long row = 0; row < n; row++) {"


def _commit(folder: Path, subject: str) -> str:
    git = ["git", "-c", "user.name=trial", "-c", "user.email=trial@example.org"]
    for words in (["add", "-A"], ["commit", "-qm", subject]):
        subprocess.run([*git, *words], cwd=folder, check=True)
    return subprocess.check_output([*git, "rev-parse", "HEAD"], cwd=folder, text=True)[:12]


def _source(name: str, comment: int, unused: int, checks: int, tenths: int) -> str:
    """A stage that computes so many tenths of its rows twice."""
    text = (families.examples() / "starter" / f"{name}.c").read_text()
    head, kernel = text.split("void matvec")
    head += f"/* Edit {comment}. */\nunsigned unused(unsigned x) {{\n"
    head += "".join(f"x = x * x + {i + 1};\n" for i in range(unused)) + "return x;\n}\n"
    start = "".join(f"if (n == {-7 - 1000 * i}) y[{i}] = {i};\n" for i in range(checks))
    loop = (
        f"for (long i = 0; i < n + n * {tenths} / 10; i++) {{\nconst long row = i < n ? i : i - n;"
    )
    return f"{head}void matvec{kernel.replace(LOOP, start + loop)}"


def generate(
    folder: Path, seed: int, commits: int, has_steps: bool, stages: Sequence[str]
) -> tuple[set[str], str]:
    """Makes a repository. Returns its steps as "commit slower", and its broken commit."""
    rng = random.Random(seed)
    subprocess.run(["git", "init", "-q", folder], check=True)
    (folder / "family.py").write_text((families.examples() / "starter" / "family.py").read_text())
    edits = {name: {"comment": 0, "unused": 0, "checks": 0, "tenths": 0} for name in STAGES}
    *planted, broken = rng.sample(range(5, commits - 5, 12), 3)
    steps, broken_name, stepping = set(), "", rng.choice(stages)
    for number in range(commits):
        name, kind = rng.choice(stages), rng.choice(["comment", "note", "unused", "checks"])
        if kind != "note":
            edits[name][kind] = number if kind == "comment" else rng.randrange(12)
        if is_step := has_steps and number in planted:
            is_undone = edits[stepping]["tenths"] and rng.random() < 0.5
            edits[stepping]["tenths"] += -1 if is_undone else 1
        for each in STAGES:
            fault = "oops" if number == broken and each == name else ""
            (folder / f"{each}.c").write_text(_source(each, **edits[each]) + fault)
        (folder / "notes.txt").write_text(f"{number}\n")
        commit = _commit(folder, f"Edit {number}")
        if is_step:
            steps.add(f"{commit} {'faster' if is_undone else 'slower'}")
        broken_name = commit if number == broken else broken_name
    return steps, broken_name


def main() -> None:
    """Prints a line for each history."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=1)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--commits", type=int, default=200)
    parser.add_argument("--no-steps", action="store_true", help="plant none")
    parser.add_argument("--stages", nargs="+", choices=STAGES, default=STAGES, help="those to edit")
    options = parser.parse_args()
    for seed in range(options.first_seed, options.first_seed + options.histories):
        with tempfile.TemporaryDirectory() as folder:
            steps, broken = generate(
                Path(folder), seed, options.commits, not options.no_steps, options.stages
            )
            command = ["history", f"HEAD~{options.commits - 1}..", "--family", "."]
            start = time.monotonic()
            output = subprocess.check_output(
                [sys.executable, "-m", "harness", *command],
                cwd=folder,
                text=True,
                stderr=subprocess.DEVNULL,
            )
            seconds = time.monotonic() - start
        lines = re.findall(r"^(\w{12}) .* is (slower|faster|in doubt), (.*)", output, re.MULTILINE)
        named = {f"{commit} {word}" for commit, word, _ in lines}
        is_marked = bool(re.search(f"{broken} .* does not build", output))
        print(
            f"seed {seed}: {seconds:.0f} s, {len(named & steps)} of {len(steps)} steps, "
            f"{len(named - steps)} others, broken commit {'marked' if is_marked else 'MISSED'}",
            *(f"{word} {ratio}" for _, word, ratio in lines),
            sep="; ",
            flush=True,
        )


if __name__ == "__main__":
    main()
