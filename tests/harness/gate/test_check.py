import itertools
import re
import shutil
from xml.etree import ElementTree

import pytest
from support import (
    FAULTS,
    RELEASED,
    ROOT,
    assert_refused,
    commit_all,
    copy_of_project,
    edit,
    kernel,
    python,
    require,
    run,
    stage_file,
    stage_of,
    starter,
)

import harness as from_python
from harness import families
from harness.building import rebuilds, toolchain
from harness.explaining import assembly
from harness.family import Purpose, Request
from harness.gate import floors, gates
from harness.gate.against import Against


@pytest.fixture
def made_up_times(monkeypatch):
    """Every stage is four times as fast as the baseline."""

    def run_round(_, comparisons):
        for comparison in comparisons:
            comparison.ratios.append(4)

    monkeypatch.setattr(gates.Gates, "_round", run_round)


@pytest.fixture
def check(harness, tmp_path, made_up_times):
    starter(tmp_path, ("family.py", "[16, 64, 256, 1024]", "[3, 20]"))
    return lambda *options: harness("check", "--family", "kernel", *options)


def change_floors(path, **changes):
    rows = [row | changes for row in floors.FLOORS.read(path)]
    floors.FLOORS.write(path, rows)


def test_floors_are_written_and_then_held(check, tmp_path):
    path, lanes = tmp_path / "kernel" / "floors.csv", ["--variants", "lanes"]
    assert_refused(check(*lanes), "no floors", "--update")
    assert check(*lanes, "--update", "--margin", 25)[0] == 0
    rows = floors.read(path).values()
    assert [(r["job"], r["measured"], r["floor"]) for r in rows] == [("n=20", 4, 3), ("n=3", 4, 3)]
    assert check(*lanes)[0] == 0
    assert_refused(check("--variants", "two_sums"), "nothing was measured")

    change_floors(path, floor=4.1)
    assert check(*lanes)[0] == 1
    assert "| speed | lanes | FAIL |" in (tmp_path / "results" / "check-kernel.md").read_text()
    failed = ElementTree.parse(tmp_path / "results/check-kernel.xml").findall(
        ".//testcase[failure]"
    )
    assert [case.attrib for case in failed] == [
        {"classname": "speed", "name": f"lanes at n={n}"} for n in (3, 20)
    ]

    change_floors(path, floor=3, adds=2 * 3 * 3 + 1)
    code, output, _ = check(*lanes)
    assert (code, "adds" in output) == (1, True)


def test_each_variant_is_gated_on_the_widest_set_that_has_its_floor(check, tmp_path):
    if "avx2" not in toolchain.instruction_sets():
        pytest.skip("this needs two instruction sets")
    check("--update", "--instruction-set", "portable")
    check("--update", "--instruction-set", "avx2", "--variants", "lanes")
    code, output, _ = check()
    assert (code, {name for name, _, _ in speed_findings(output)}) == (0, {"lanes", "two_sums"})
    assert "-mavx2 -mfma, for lanes\n" in output
    assert "-O3, for baseline, two_sums\n" in output


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"variant": "lanse"}, "'lanse', which is no stage; write lanes"),
        ({"compiler": "gc"}, "'gc'"),
    ],
)
def test_a_misspelt_name_in_the_floors_is_named(check, tmp_path, change, cause):
    check("--variants", "lanes", "--update")
    change_floors(tmp_path / "kernel" / "floors.csv", **change)
    assert_refused(check(), cause)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("lanes.c", "Parent: two_sums", "Parent: oops"),
        ("family.py", "import numpy", "import nothing"),
        ("floors.csv", "format", ""),
    ],
)
def test_a_failed_set_up_leaves_no_earlier_summary(check, tmp_path, name, old, new):
    check("--update")
    assert check()[0] == 0
    edit(tmp_path / "kernel" / name, old, new)
    assert check()[0] == 2
    assert list((tmp_path / "results").glob("check*")) == []


def speed_findings(output):
    return re.findall(r"^speed +(\w+) +(\w+) .*rounds(?:, at (.*))?$", output, re.MULTILINE)


def test_a_floor_of_the_release_holds_its_one_job_until_it_is_updated(check, tmp_path):
    path = tmp_path / "kernel" / "floors.csv"
    edit(tmp_path / "kernel" / "family.py", "[3, 20]", "[3, 256]")
    shutil.copy(RELEASED / "floors-matvec.csv", path)
    require("gcc")
    stored = floors.read(path)
    assert len(stored) == 3
    floors.write(
        path, {k: row | {"instruction_set": "portable", "floor": 1} for k, row in stored.items()}
    )
    options = ["--cc", "gcc", "--instruction-set", "portable", "--variants", "lanes"]
    code, output, _ = check(*options)
    assert (code, speed_findings(output)) == (0, [("lanes", "pass", "")])
    assert "Job: n 256, warm caches, same inputs" in output
    assert "no floor at n=3 or n=256" in output
    assert check(*options, "--update")[0] == 0
    assert {key[2:] for key in floors.read(path)} == {
        ("baseline", ""),
        ("two_sums", ""),
        ("lanes", "n=3"),
        ("lanes", "n=256"),
    }


@pytest.fixture
def slow_when_large(tmp_path, monkeypatch):
    """A family whose stage has changed. Its times are made up: past n * k = 900 it has lost."""
    more = "PARAMETERS = {'n': [8, 64, 512], 'k': [1, 2]}"
    commit_all(
        family := kernel(tmp_path / "k", "int same(int n)", "{}", "n", more, baseline="return n;")
    )
    edit(family / "baseline.c", "return n;", "volatile int m = n; return m;")

    def run_round(self, comparisons):
        for comparison in comparisons:
            settings = self.jobs[comparison.job].settings
            comparison.ratios.append(0.1 if settings["n"] * settings["k"] > 900 else 1)

    monkeypatch.setattr(Against, "_round", run_round)
    monkeypatch.setattr(Against, "_build", lambda _: None)
    monkeypatch.setattr(Against, "instructions", lambda _: [])
    return family


@pytest.mark.parametrize(
    ("options", "passed", "failed"),
    [
        ([], ["n=8,k=2", "n=64,k=2", "n=64,k=1"], ["n=512,k=2"]),
        (["--set", "k=1"], ["n=8,k=1", "n=64,k=1", "n=512,k=1"], []),
        (["--param", "k", "--set", "n=600"], ["n=600,k=1"], ["n=600,k=2"]),
        (["--param", "n", "--values", 5, "--cache", "cold"], ["n=5,k=2,cache=cold"], []),
    ],
)
def test_each_listed_or_chosen_size_is_gated_and_named(
    harness, slow_when_large, options, passed, failed
):
    code, output, _ = harness("check", "--family", slow_when_large, "--against", "HEAD", *options)
    found = speed_findings(output)
    assert [job for _, status, job in found if status == "pass"] == passed
    assert (code, [job for _, status, job in found if status == "FAIL"]) == (bool(failed), failed)


def test_the_gate_s_plot_has_each_speedup_and_its_floor(check, tmp_path):
    check("--variants", "lanes", "--update", "--margin", 25)
    found = from_python.check("kernel", variants="lanes")
    _, speedups, marks = found.plot().axes[0].collections
    assert (list(speedups.get_offsets()[:, 0]), list(marks.get_offsets()[:, 0])) == (
        pytest.approx([4, 4]),
        [3, 3],
    )
    assert not (tmp_path / "results" / "check-kernel.md").exists()


def test_only_the_build_that_is_asked_for_is_made(check, tmp_path):
    edit(tmp_path / "kernel" / "lanes.c", "#define LANES 16", "#error LANES has to be given")
    assert check("--update", "--cflags=-DLANES=4")[0] == 0
    assert check("--update", "--cc", f"{toolchain.system_cc()} -DLANES=4")[0] == 0


SLOWER = ("        y[row] = sum;", "for (volatile int i = 0; i < 40 * n; i++) {}\n y[row] = sum;")


@pytest.mark.thorough
def test_against_times_what_changed_and_counts_its_instructions(check, tmp_path):
    require("valgrind")
    assert_refused(check("--against", "HEAD"), "git repository")
    commit_all(tmp_path)
    edit(tmp_path / "kernel" / "lanes.c", *SLOWER)
    shutil.copy(tmp_path / "kernel" / "two_sums.c", tmp_path / "kernel" / "later.c")
    code, output, _ = check("--against", "HEAD", "--seconds", 1)
    assert code in (1, 3)
    assert re.search(r"instructions +lanes +pass +\+\d{3,}\.\d\d %", output), output
    assert re.search(r"two_sums +pass +the same bytes", output)
    assert re.search(r"later +skip +HEAD does not have it", output)
    assert "over lanes at HEAD" in output
    assert_refused(check("--against", "no-such-thing"), "no revision")


def test_a_shallow_clone_is_named(harness, tmp_path):
    commit_all(family := starter(tmp_path))
    edit(family / "lanes.c", "LANES 16", "LANES 8")
    commit_all(family)
    run("git", "clone", "-q", "--depth", 1, f"file://{family}", "shallow", cwd=tmp_path)
    assert_refused(harness("check", "--family", "shallow", "--against", "HEAD~1"), "--unshallow")


def test_shifted_code_is_the_same_code_at_each_offset(tmp_path):
    ladder, offsets = families.named(str(starter(tmp_path))).build(Request()), [0, 8, 40]
    starts = [
        next(i.address for i in assembly.listing(each.libraries["lanes"]) if i.function == "matvec")
        for each in rebuilds.shifted(ladder, "lanes", offsets)
    ]
    assert [start % 64 for start in starts] == offsets


def test_the_committed_floors_cover_both_compilers_and_every_stage():
    stored = floors.read(ROOT / "results" / "reference" / "floors.csv")
    assert {key[:2] for key in stored} >= set(
        itertools.product(["portable", "avx2"], ["gcc", "clang"])
    )
    stages = {file.stem for file in ROOT.glob("variants/*/*.c")}
    widest = {"avx512", "tiled_avx512"}
    assert {key[2] for key in stored if key[:2] == ("avx2", "gcc")} == stages - widest
    assert {key[2] for key in stored if key[:2] == ("avx512", "gcc")} >= widest


@pytest.mark.parametrize("name", ["avx512", "tiled_avx512"])
def test_the_counts_in_the_floors_for_avx512_hold_on_any_processor(name):
    family = families.named("quilting")
    _, counts = family.job(family.defaults(Purpose.FLOORS), {}).run(
        stage_of(name, "count"), gates.SEED
    )
    stored = floors.read(ROOT / "results" / "reference" / "floors.csv")
    for compiler in ("gcc", "clang"):
        assert counts._asdict().items() <= stored["avx512", compiler, name, ""].items()


@pytest.mark.thorough
def test_our_families_share_a_file_of_floors_that_a_release_wrote(harness, tmp_path, made_up_times):
    def check(*options):
        return harness("check", "--floors", "floors.csv", *options)

    shutil.copy(RELEASED / "floors.csv", tmp_path)
    assert check("--variants", "soa")[0] == 0
    assert check("--variant-file", FAULTS / "narrow_x.c", "--update")[0] == 1
    for chosen in (["--variant-file", stage_file(tmp_path)], ["--variants", "pixel_packed"]):
        assert check(*chosen, "--update")[0] == 0
        assert check(*chosen)[0] == 0
    assert "over pixel_baseline" in (tmp_path / "results" / "check-pixel.md").read_text()
    assert "| speed | mine | pass |" in (tmp_path / "results" / "check.md").read_text()
    names = {key[2] for key in floors.read(tmp_path / "floors.csv")}
    assert names == {"baseline", "soa", "mine", "pixel_packed"}


@pytest.mark.thorough
def test_against_takes_our_stages_a_user_s_and_a_changed_library(tmp_path):
    project = copy_of_project(tmp_path, only=("baseline", "fft"))
    commit_all(project)
    (theirs := tmp_path / "theirs").mkdir()
    mine = stage_file(theirs)
    commit_all(theirs)
    edit(mine, "stops between", "halts between")
    edit(project / "variants/quilting/baseline.c", "brute force over", "brute force on")
    run("make", "variants", "CFLAGS=-O0", "WITHOUT=count emulated", cwd=project)

    def against(*options):
        command = ["-m", "harness", "check", "--cflags=-O1", "--seconds", 1, "--margin", 90]
        command += ["--instruction-set", "portable"]  # or each run verifies every level
        process = python(*command, *options, "--against", "HEAD", cwd=project, check=False)
        assert process.returncode in (0, 3), process.stdout + process.stderr
        return process.stdout

    output = against("--variants", "baseline", "fft")
    assert "over baseline at HEAD" in output
    assert "the same bytes of code as HEAD" in output
    assert "over mine at HEAD" in against("--variant-file", mine)
    edit(project / "quilting/errors.py", "The base of", "The root of")
    assert "over fft at HEAD" in against("--variants", "fft")
