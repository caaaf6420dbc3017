"""The old side of `check --against` is built from the old files, wherever they are."""

import ctypes

import pytest
from support import assert_refused, commit_all, edit, kernel, run, stage_file

from harness import families
from harness.family import Request
from harness.gate.against import Against
from quilting import QuiltError

DECLARATION = "int factor(int n)"


def family_with(folder, header="factor.h"):
    stage = f'#include "{header}"\n{DECLARATION} {{ return FACTOR * n; }}'
    return kernel(folder / "k", DECLARATION, "{}", "2 * n", baseline=stage)


def header_in(folder, name="factor.h"):
    folder.mkdir(exist_ok=True)
    (folder / name).write_text("#define FACTOR 2\n")
    return folder / name


def sides(family, cflags=""):
    return (
        families.named(str(family))
        .build(Request(cflags=f"-O1 {cflags}"))
        .at_revision("HEAD", ["baseline"])
    )


def assert_the_change_is_seen(family, header, cflags=""):
    same = sides(family, cflags)
    assert same.old.program_hash("baseline") == same.new.program_hash("baseline")
    edit(header, "2", "3")
    changed = sides(family, cflags)
    assert changed.old.program_hash("baseline") == same.old.program_hash("baseline")
    assert changed.new.program_hash("baseline") != same.new.program_hash("baseline")
    assert not changed.shared_headers["baseline"]


@pytest.mark.parametrize(
    "way", ["-Iinclude", "-I {}", "-isystem {}", "-iquote{}", "CPATH", "C_INCLUDE_PATH", "link"]
)
def test_headers_from_elsewhere_in_the_repository(tmp_path, monkeypatch, way):
    monkeypatch.chdir(tmp_path)
    family, header = family_with(tmp_path), header_in(tmp_path / "include")
    if way == "link":
        (family / "factor.h").symlink_to(header)
    elif way.isupper():
        monkeypatch.setenv(way, f"/nowhere:{header.parent}")
    commit_all(tmp_path)
    assert_the_change_is_seen(family, header, way.format(header.parent) if way[0] == "-" else "")


def test_a_header_of_any_name_that_is_export_ignore(tmp_path):
    family = family_with(tmp_path, "factor.def")
    (tmp_path / ".gitattributes").write_text("k/** export-ignore\n")
    header = header_in(family, "factor.def")
    commit_all(tmp_path)
    assert_the_change_is_seen(family, header)


def test_a_header_in_a_submodule(tmp_path):
    commit_all(header_in(tmp_path / "library").parent)
    (top := tmp_path / "top").mkdir()
    family = family_with(top, "../vendor/factor.h")
    run("git", "init", "-q", cwd=top)
    run(
        "git",
        "-c",
        "protocol.file.allow=always",
        "submodule",
        "add",
        tmp_path / "library",
        "vendor",
        cwd=top,
    )
    commit_all(top)
    assert_the_change_is_seen(family, top / "vendor" / "factor.h")

    run("git", "clone", "-q", top, "bare", cwd=tmp_path)
    header_in(tmp_path / "bare" / "vendor")
    with pytest.raises(QuiltError, match="submodule vendor, and this clone lacks its commit"):
        sides(tmp_path / "bare" / "k")


def test_a_changed_header_that_cannot_be_turned_is_refused(tmp_path):
    header = header_in(tmp_path / "include")
    family = family_with(tmp_path, header)
    commit_all(tmp_path)
    edit(header, "2", "3")
    with pytest.raises(QuiltError, match=r"would read today's .*factor\.h, which has changed"):
        sides(family)


@pytest.mark.parametrize("place", ["top/k", "outside"])
def test_a_header_that_git_does_not_have_is_named(harness, tmp_path, place):
    (top := tmp_path / "top").mkdir()
    family = family_with(top)
    commit_all(top)
    header = header_in(tmp_path / place)
    words = ["--family", family, "--against", "HEAD", f"--cflags=-I{header.parent}"]
    code, output, errors = harness("check", *words)
    assert (code, f"both sides read today's {place}/factor.h" in output) == (0, True), (
        output + errors
    )


def test_an_old_stage_that_does_not_compile_gets_one_line(harness, tmp_path):
    commit_all(family := kernel(tmp_path / "k", DECLARATION, "{}", "2 * n", baseline="oops"))
    edit(family / "baseline.c", "oops", "return 2 * n;")
    assert_refused(
        harness("check", "--family", family, "--against", "HEAD"),
        "baseline.c as it was at HEAD",
        "oops",
    )


def test_a_stage_that_has_vanished_or_been_renamed_is_named(harness, tmp_path, monkeypatch):
    monkeypatch.setattr(
        Against, "_round", lambda _, doubtful: [c.ratios.append(1) for c in doubtful]
    )
    monkeypatch.setattr(Against, "instructions", lambda _: [])
    stages = {"baseline": "return 2 * n;", "first": "return n + n;", "gone": "\n".join("n++;" * 9)}
    commit_all(family := kernel(tmp_path / "k", DECLARATION, "{}", "2 * n", **stages))
    (family / "first.c").rename(family / "second.c")
    (family / "gone.c").unlink()
    output = harness("check", "--family", family, "--against", "HEAD", "--seconds", 1)[1]
    assert "gone skip HEAD has it, and it has vanished" in " ".join(output.split())
    assert "first at HEAD (renamed)" in output


@pytest.mark.thorough
def test_a_quilting_stage_s_headers_are_the_old_ones_too(tmp_path, monkeypatch):
    header = header_in(tmp_path / "include")
    monkeypatch.setenv("CPATH", str(header.parent))
    uses_it = (
        '#include "scan.h"',
        '#include "scan.h"\n#include <factor.h>\n'
        '__attribute__((visibility("default"))) int factor = FACTOR;',
    )
    file = stage_file(tmp_path, uses_it)
    commit_all(tmp_path)
    edit(header, "2", "3")
    found = (
        families.named("quilting").build(Request(own_files=(file,))).at_revision("HEAD", ["mine"])
    )
    assert [
        ctypes.c_int.in_dll(ctypes.CDLL(side.library("mine")), "factor").value for side in found[:2]
    ] == [2, 3]
    assert found.shared_headers == {"mine": []}
