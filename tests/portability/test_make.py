import os
import shutil
import sys

import pytest
from support import EXAMPLE_STAGE, ROOT, copy_of_project, python, require, run

from harness.families.builtin.making import Maker


@pytest.fixture
def project(tmp_path):
    return copy_of_project(tmp_path, only=["baseline"])


def rebuilt(project, *settings, **environment):
    return (
        "baseline.so"
        in run("make", "variants", "WITHOUT=count", *settings, cwd=project, **environment).stdout
    )


@pytest.mark.thorough
def test_a_change_of_flags_or_source_rebuilds_and_nothing_else_does(project):
    assert rebuilt(project)
    assert not rebuilt(project)
    assert rebuilt(project, CFLAGS="-O0")
    assert not rebuilt(project, "CFLAGS=-O0")
    (project / "csrc" / "scan.h").touch()
    assert rebuilt(project, "CFLAGS=-O0")
    (project / "csrc" / "planar.h").touch()  # which the baseline does not read
    assert not rebuilt(project, "CFLAGS=-O0")
    (project / "variants/quilting/baseline.c").rename(project / "variants/pixel/baseline.c")
    assert rebuilt(project, "CFLAGS=-O0")


@pytest.mark.thorough
def test_two_compilers_stand_side_by_side(project):
    require("gcc", "clang")
    for cc, is_new in (("gcc", True), ("clang", True), ("gcc", False)):
        assert rebuilt(project, f"CC={cc}", "CFLAGS=-O0") == is_new
        assert f"Built with {cc} " in python("-m", "harness", "list", cwd=project).stdout


def test_adding_a_stage_is_adding_a_file(project):
    rebuilt(project, "CFLAGS=-O0")
    (project / "variants" / "quilting" / "mine.c").write_text(EXAMPLE_STAGE.read_text())
    assert "stops between rectangles" in python("-m", "harness", "list", cwd=project).stdout


def test_a_compiler_that_does_not_work_is_named(project):
    assert (
        "cannot compile C" in run("make", "variants", "CC=false", cwd=project, check=False).stderr
    )


def test_an_old_python_is_passed_over_or_named(project, tmp_path):
    (folder := tmp_path / "old").mkdir()
    (folder / "python3").write_text("#!/bin/sh\nexit 1\n")
    (folder / "python3").chmod(0o755)
    (folder / "python3.11").symlink_to(sys.executable)
    path = f"{folder}{os.pathsep}{os.environ['PATH']}"
    assert "python3.11 -m venv" in run("make", "-n", "setup", cwd=project, PATH=path).stdout
    refused = run("make", "setup", "PYTHON=python3", cwd=project, PATH=path, check=False)
    assert "needs Python 3.11" in refused.stderr
    assert not (project / ".venv").exists()


def test_windows_is_pointed_to_wsl():
    script = "import runpy, sys; sys.platform = 'win32'; runpy.run_path('setup.py')"
    assert "WSL" in python("-c", script, cwd=ROOT, check=False).stderr


@pytest.mark.thorough
def test_a_command_builds_only_what_it_needs_and_nothing_twice(tmp_path):
    project = copy_of_project(tmp_path, only=["baseline", "aos_unrolled", "float_baseline"])
    run("make", "variants", "CFLAGS=-O0", "WITHOUT=count", cwd=project)

    def verify(cflags):
        """Returns when each library in the project was made."""
        words = ["--variants", "baseline", "--case", "random/0", f"--cflags={cflags}"]
        python("-m", "harness", "verify", *words, cwd=project)
        return {file: file.stat().st_mtime_ns for file in project.glob("build/*/*/*.so")}

    before = verify(" -O0")
    assert len({file.resolve().parent for file in before}) == 1
    after = verify("-O0 -g")
    assert sorted(file.name for file in after.keys() - before) == ["baseline.so", "libcore.so"]
    assert verify("-O0  -g") == after


def test_two_compilers_of_one_name_do_not_share_a_folder(tmp_path):
    (other := tmp_path / "cc").symlink_to(shutil.which("cc"))
    assert len({Maker.of(cc, "-O1", tmp_path).folder for cc in ("cc", str(other))}) == 2
