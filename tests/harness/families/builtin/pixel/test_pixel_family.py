import re

import pytest
from support import EXAMPLE_PIXEL_STAGE, ONCE, RELEASED, ROOT, assert_refused, stage_file

from harness.papers import operations
from harness.storage.runs import read_timings
from quilting import InputError


@pytest.mark.parametrize(
    ("changes", "report"),
    [
        ([], "ok    pixel_mine"),
        ([("error <= least", "error < least")], r"FAIL  pixel_mine picks .* of level 1"),
        ([("best), least}", "best), least + 1}")], r"FAIL  pixel_mine picks .* with error"),
        ([("level, best)", "level, -9)")], "FAIL  pixel_mine picked a pixel that is no candidate"),
        ([("level) - 1;", "level);")], "FAIL  pixel_mine crashed"),
    ],
)
def test_verify_passes_the_documented_example_and_catches_its_faults(
    harness, tmp_path, changes, report
):
    stage = stage_file(tmp_path, *changes, example=EXAMPLE_PIXEL_STAGE)
    code, output, _ = harness(
        "verify", "--variant-file", stage, "--case", "pixel-golden/exact-ties"
    )
    assert (code, bool(re.match(report, output))) == (len(changes), True), output


def test_a_sweep_has_its_own_files_and_doubles_the_size(harness, tmp_path):
    variants = ["--variants", "pixel_baseline", "pixel_pruned"]
    code, output, _ = harness("sweep", "--param", "input", "--values", 8, *ONCE, *variants)
    assert (code, "output 16x16" in output) == (0, True)
    frame = read_timings(tmp_path / "results" / "sweep-input-pixel.csv")
    assert set(frame["output"]) == {"identical"}
    assert frame["operations"][0] == 190 * 32 * 24 * 8 * 8
    assert (tmp_path / "plots" / "sweep-input-pixel-speedup.png").exists()


def test_count_keeps_to_the_family(harness):
    code, output, _ = harness("count", "--family", "pixel", "--crop", 12)
    names = [line.split()[0] for line in output.split("\n\n")[0].splitlines()[1:]]
    assert (code, names[0]) == (0, "pixel_baseline")
    assert all(name.startswith("pixel_") for name in names)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["sweep", "--family", "pixel", "--param", "block"], "has no block"),
        (["sweep", "--family", "pixel", "--param", "input", "--target", "brick"], "--target"),
        (["count", "--family", "pixel", "--block", 8], "--block means nothing"),
        (["count", "--output", 8], "--output means nothing"),
        (["count", "--variants", "soa", "pixel_packed"], "one family at a time"),
    ],
)
def test_mixing_the_families_is_refused(harness, arguments, cause):
    assert_refused(harness(*arguments), cause)


def test_the_table_of_operations_extrapolates_only_what_the_counts_confirm():
    frame = read_timings(ROOT / "results" / "reference" / "datri.csv")
    _, rows, _ = operations.table(frame)
    # 32x32 to 64x64: 64 rows of 40 among 256 candidates, then 72 rows of 72 among 1024.
    assert rows[0][:3] == [
        "pixel_baseline",
        "190",
        f"{190 * (64 * 40 * 256 + 72 * 72 * 1024) / 1e9:.2f}",
    ]
    assert operations.table(read_timings(RELEASED / "datri.csv"))[1][0][-1] == f"{rows[0][-1]}*"
    frame.loc[0, "operations"] += 1
    with pytest.raises(InputError, match="no closed form"):
        operations.table(frame)
