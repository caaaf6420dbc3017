import os
import sys
from pathlib import Path

import filelock
import pytest
from support import (
    CALL_TESTS,
    EXAMPLE_STAGE,
    IS_X86,
    ONCE,
    commit_all,
    copy_of_project,
    edit,
    python,
    python_examples,
    require,
    run,
)

pytestmark = pytest.mark.thorough
SCRIPT = """
import hashlib, quilting
from quilting import samples
print(quilting.__file__, *quilting.variants())
print(hashlib.sha256(quilting.synthesize(samples.load("berries"), 99, min_jump=5)).hexdigest())
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder with the package in it, by way of a git URL and a wheel. Workers share it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "wheel"
    folder.mkdir(exist_ok=True)
    with filelock.FileLock(folder / "lock"):
        if not (folder / "site").exists():
            install(folder)
    return folder / "site"


def install(folder):
    commit_all(project := copy_of_project(folder))
    python(
        "-m",
        "pip",
        "wheel",
        "--no-deps",
        f"git+file://{project}",
        cwd=folder,
        CFLAGS="-march=native",
    )
    (wheel,) = folder.glob("quiltbench-*-py3-none-linux_*.whl")
    python("-m", "pip", "install", "--no-deps", "--target", folder / "site", wheel)


@pytest.mark.skipif(sys.platform != "linux", reason="auditwheel is for Linux")
def test_the_wheel_passes_auditwheel(installed):
    (wheel,) = installed.parent.glob("*.whl")
    report = " ".join(python("-m", "auditwheel", "show", wheel).stdout.split())
    assert 'platform tag: "manylinux' in report


def test_the_installed_package_quilts_and_sweeps(installed, tmp_path):
    where = {"cwd": tmp_path, "PYTHONPATH": installed, "XDG_CACHE_HOME": tmp_path}
    lines = python("-c", SCRIPT, **where).stdout.splitlines()
    assert lines[0].startswith(str(installed))
    assert lines[1] == python("-c", SCRIPT).stdout.splitlines()[1]
    options = ["--values", 8, "--variants", "soa", *ONCE, "--variant-file", EXAMPLE_STAGE]
    output = python("-m", "harness", "sweep", "--param", "block", *options, **where).stdout
    assert "mine" in output
    assert "-march" not in output
    assert (tmp_path / "plots" / "sweep-block-speedup.png").exists()
    assert "-O0" in python("-m", "harness", "list", "--cflags=-O0", **where).stdout


def test_an_installed_copy_has_the_examples_and_the_floors(installed, tmp_path):
    where = {"cwd": tmp_path, "PYTHONPATH": installed, "XDG_CACHE_HOME": tmp_path}
    examples = python("-m", "harness", "list", **where).stdout.split()[-1]
    assert examples.startswith(str(installed))
    assert Path(examples, "mine.c").exists()
    script = "from harness import families; print(families.named('pixel').floors_paths()[0])"
    assert "pixel_pruned" in Path(python("-c", script, **where).stdout.strip()).read_text()


def test_a_user_s_family_works_from_an_installed_copy_in_their_own_repository(installed, tmp_path):
    def harness(*words, **more):
        return python("-m", "harness", *words, cwd=tmp_path, PYTHONPATH=installed, **more)

    harness("new", "k")
    commit_all(tmp_path)
    edit(tmp_path / "k" / "lanes.c", "LANES 16", "LANES 8")
    for words in (["sweep", "--param", "n", *ONCE], ["explain", "lanes"], ["report"]):
        harness(*words, "--family", "k")
    against = harness("check", "--family", "k", "--against", "HEAD", "--margin", 99, check=False)
    assert "over lanes at HEAD" in against.stdout, against.stderr


def test_the_docs_python_examples_run_from_the_wheel(installed, tmp_path):
    where = {"cwd": tmp_path, "PYTHONPATH": installed}
    assert (
        "quiltbench verify"
        in run(installed / "bin" / "quiltbench", "new", "matvec", **where).stdout
    )
    commit_all(tmp_path)
    examples = python_examples()
    assert examples.keys() >= {"README.md", "python.md"}
    for page in examples.values():
        script = "\n".join([*page, CALL_TESTS, "import quilting; print(quilting.__file__)"])
        assert python("-c", script, **where).stdout.splitlines()[-1].startswith(str(installed))
    assert (tmp_path / "out" / "plots" / "sweep-n-matvec-speedup.png").exists()


@pytest.mark.skipif(not IS_X86, reason="emulates an old x86 processor")
def test_the_wheel_runs_on_a_processor_without_avx(installed, tmp_path):
    require("qemu-x86_64")
    command = ["qemu-x86_64", "-cpu", "Nehalem", sys.executable, "-c", SCRIPT]
    lines = run(*command, cwd=tmp_path, PYTHONPATH=installed).stdout.splitlines()
    assert "color_perm" in lines[0]
    assert "avx2_i16" not in lines[0]
    assert lines[1] == python("-c", SCRIPT).stdout.splitlines()[1]
