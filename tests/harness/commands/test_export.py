import json
import re
import shutil
import statistics

import pytest
from support import RELEASED, ROOT, assert_refused, python, require

from harness import read_run
from harness.storage.runs import TIMINGS

SWEEP = ROOT / "results" / "reference" / "sweep-block.csv"
COMPARE = "/usr/share/benchmark/compare.py"


def test_google_s_compare_py_finds_the_change_that_was_made_and_no_other(harness, tmp_path):
    require(COMPARE)
    slower = [
        row | {"seconds": 3 * row["seconds"]} if row["label"] == "soa" else row
        for row in TIMINGS.read(SWEEP)
    ]
    TIMINGS.write(tmp_path / "slower.csv", slower)
    assert harness("export", SWEEP, "--format", "json", "-o", "a.json")[:2] == (0, "")
    (tmp_path / "b.json").write_text(harness("export", "slower.csv")[1])

    def compare(*words):
        python(COMPARE, "--no-color", "--dump_to_json", "diff.json", *words, cwd=tmp_path)
        return {each["name"]: each for each in json.loads((tmp_path / "diff.json").read_text())}

    found = compare("benchmarks", "a.json", "b.json")
    for name, change in (("quilting/soa/block:16", 2), ("quilting/auto/block:16", 0)):
        for entry in (name, f"{name}_mean", f"{name}_median"):
            assert found[entry]["measurements"][0]["time"] == pytest.approx(change, abs=1e-5)
        assert (found[name]["utest"]["time_pvalue"] < 0.001) == bool(change)
    found = compare("filters", "a.json", "/baseline/", "/auto/")
    assert found["quilting[/baseline/ vs. /auto/]block:64_mean"]["measurements"][0]["time"] < -0.9


@pytest.mark.parametrize(
    "path", [SWEEP, RELEASED / "steiner-red.csv", RELEASED / "sweep-n-matvec.csv"]
)
def test_every_round_is_a_repetition_with_its_time_its_rates_and_its_marks(harness, path):
    timings = read_run(path).timings
    timings = timings[~timings["label"].str.endswith("(again)")]
    exported = json.loads(harness("export", path)[1], parse_constant=pytest.fail)["benchmarks"]
    repetitions = [each for each in exported if each["run_type"] == "iteration"]
    assert sorted(e["real_time"] for e in repetitions) == pytest.approx(
        sorted(1e9 * timings["seconds"])
    )
    first, row = repetitions[0], timings.iloc[0]
    assert first["items_per_second"] == pytest.approx(row["operations"] / row["seconds"])
    assert first["bytes_per_second"] == pytest.approx(row["bytes"] / row["seconds"])
    assert (first.get("label") == "estimated") == (row["method"] == "estimate")
    times = [each["real_time"] for each in repetitions if each["name"] == first["name"]]
    median = next(each for each in exported if each["name"] == f"{first['name']}_median")
    assert median["real_time"] == statistics.median(times)


def test_markdown_has_the_table_and_its_conditions_and_text_stays_text(harness, tmp_path):
    rows = [row | {"label": row["label"].replace("soa", "<b>|x")} for row in TIMINGS.read(SWEEP)]
    TIMINGS.write(tmp_path / "run.csv", rows)
    assert harness("export", "run.csv", "-o", "new/run.md")[0] == 0
    text = (tmp_path / "new" / "run.md").read_text()
    assert text == harness("export", "run.csv", "--format", "markdown")[1]
    table = [line for line in text.splitlines() if line.startswith("|")]
    assert len({len(re.findall(r"(?<!\\)\|", line)) for line in table}) == 1
    assert (r"\<b\>\|x" in text, "\n- Speedups are over baseline.\n" in text) == (True, True)


def test_a_run_is_never_written_over(harness, tmp_path):
    shutil.copy(SWEEP, "run.csv")
    assert_refused(harness("export", "run.csv", "-o", "./run.csv"), "the run itself")
    assert_refused(harness("export", RELEASED / "floors.csv"), "name the right file")
    assert (tmp_path / "run.csv").read_bytes() == SWEEP.read_bytes()
