"""Helpers that several test files share."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from harness import families
from quilting.core.builds import open_build

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE_STAGE = ROOT / "docs" / "examples" / "mine.c"
EXAMPLE_PIXEL_STAGE = EXAMPLE_STAGE.with_name("pixel_mine.c")
#: Files that a release wrote.
RELEASED = ROOT / "tests" / "released"
EXAMPLES = EXAMPLE_STAGE.parent
#: Stages that are faulty on purpose, and an honest one.
FAULTS = ROOT / "tests" / "harness" / "faults"
#: The least measuring that still gives a row.
ONCE = ["--seeds", "1", "--repeats", "1", "--budget", "0.004"]
IS_X86 = os.uname().machine == "x86_64"


def require(*programs):
    """Skip without them, except in CI, which has to test everything."""
    for program in programs:
        if not (shutil.which(program) or os.path.isfile(program)):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")


def noise(*shape, seed=0, dtype=np.uint8):
    return np.random.default_rng(seed).integers(0, np.iinfo(dtype).max + 1, shape, dtype=dtype)


def smooth(side, blur, seed=0):
    """A field of unit variance, with features about `blur` wide."""
    field = gaussian_filter(
        np.random.default_rng(seed).normal(size=(side, side)), blur, mode="wrap"
    )
    return field / field.std()


def run(*command, cwd=None, check=True, **environment):
    """Run a program, with none of the settings of a `make` that may have started the tests."""
    ignored = ("MAKEFLAGS", "MAKELEVEL", "CFLAGS", "CC", "PYTHONPATH")
    inherited = {key: value for key, value in os.environ.items() if key not in ignored}
    process = subprocess.run(
        [str(word) for word in command],
        cwd=cwd,
        env=inherited | {key: str(value) for key, value in environment.items()},
        capture_output=True,
        text=True,
    )
    assert not check or process.returncode == 0, process.stdout + process.stderr
    return process


def python(*arguments, **options):
    return run(sys.executable, *arguments, **options)


def peak_bytes(script):
    """A small parent asks, since a child's peak starts from its parent's."""
    parent = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = int(python("-c", parent, sys.executable, "-c", script).stdout)
    return peak if sys.platform == "darwin" else peak << 10


def copy_of_project(folder, only=()):
    """The sources alone, as a fresh clone has them. With `only` a few stages, it builds quickly."""
    ignored = shutil.ignore_patterns(
        ".*", "build", "plots", "*.pyperf.json", "__pycache__", "*.egg-info", "tests", "gallery"
    )
    project = Path(shutil.copytree(ROOT, folder / "project", ignore=ignored))
    for stale in (project / "results").glob("*.*"):
        stale.unlink()
    for file in (project / "variants").glob("*/*.c"):
        if only and file.stem not in only:
            file.unlink()
    return project


def starter(folder, *changes):
    """The family that `new` writes, with each (file, old, new) replaced."""
    family = Path(shutil.copytree(EXAMPLES / "starter", folder / "kernel"))
    for name, old, new in changes:
        edit(family / name, old, new)
    return family


def stage_of(name, flavour="timed"):
    """One of our stages, emulated if this processor cannot run it."""
    for each in [flavour, "emulated"] if open_build().emulated else [flavour]:
        build = open_build(flavour=each)
        if name in build.names and not build.stage(name).obstacle:
            return build.stage(name)
    pytest.skip(f"{name} needs AVX2, and beyond that SIMDe")


def case_named(name):
    return next(filter(None, (family.case(name, 0, {}) for family in families.built_in())))


def commit_all(folder, subject="test"):
    run("git", "init", "-q", cwd=folder)
    run("git", "add", "-A", cwd=folder)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.org")
    run("git", *identity, "commit", "-qm", subject, cwd=folder)


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def stage_file(folder, *changes, example=EXAMPLE_STAGE):
    """The documented example of a stage, with each (old, new) replaced."""
    path = Path(shutil.copy(example, folder / "my stage.c"))
    for old, new in changes:
        edit(path, old, new)
    return path


def assert_refused(result, *words):
    """Exit code 2, and a last line that names the cause."""
    code, _, errors = result
    lines = [
        line
        for line in errors.splitlines()
        if not line.startswith(("Skipping", "Building", "note: "))
    ]
    assert code == 2, errors
    assert len(lines) == 1, errors
    assert lines[0].startswith("error: ")
    assert all(word in lines[0] for word in words), errors


def kernel(folder, declaration, inputs, reference, more="", sizes=(64,), types="", **stages):
    """A user's family of one parameter, n. `inputs` and `reference` are what those functions
    return, and each stage is a file's text, or just the body of the function. `types` stand before
    the declaration."""
    folder.mkdir(exist_ok=True)
    (folder / "family.py").write_text(
        f"import numpy as np\nDECLARATION = {types + declaration!r}\n"
        f"PARAMETERS = {{'n': {list(sizes)}}}\n"
        f"def inputs(rng, n, seed): return {inputs}\n"
        f"def reference(n, x=None): return {reference}\n"
        f"def operations(n): return n\n{more}\n"
    )
    for name, code in stages.items():
        text = code if declaration in code else f"{declaration} {{\n{code}\n}}\n"
        (folder / f"{name}.c").write_text(f"#include <math.h>\n#include <stdlib.h>\n{text}")
    return folder


def verdicts(output):
    """What `verify` said of each stage: "ok", or how it failed."""
    found = re.findall(r"^(ok|FAIL) +(\w+):? (.*)$", output, re.MULTILINE)
    return {name: "ok" if word == "ok" else rest for word, name, rest in found}


def newest_clang():
    """The newest that is installed, as distributions name it."""
    require("clang")
    return next(
        filter(shutil.which, (f"clang-{version}" for version in range(40, 13, -1))), "clang"
    )


def python_examples():
    """The Python blocks of each page of the manual that has some, in their order."""
    pages = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    blocks = {
        page.name: re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text()) for page in pages
    }
    return {name: found for name, found in blocks.items() if found}


#: Follows a page's examples, and calls the tests that they define.
CALL_TESTS = "for name in [name for name in dir() if name.startswith('test_')]: globals()[name]()"
