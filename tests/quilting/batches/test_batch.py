import errno
import functools
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
import tifffile
from PIL import Image
from support import RELEASED, assert_refused, noise

import quilting
from quilting import InputError, cli, samples
from quilting.batches import manifest, recipe
from quilting.batches.pool import ProcessPool
from quilting.cli import executors
from quilting.pictures import Picture, read_picture, write_picture
from quilting.system import files, processors

#: Long enough to be interrupted half way.
LONG = {"count": 60, "size": 160, "min_jump": 4}
LONG_WORDS = ["--count", "60", "--size", "160", "--min-jump", "4"]


@pytest.fixture
def quilt(command):
    Path("in/sub dir").mkdir(parents=True)
    Image.fromarray(samples.load("berries")[:64, :64]).save("in/a.png")
    Image.fromarray(samples.load("gravel")[:50, :70]).save("in/a.JPG")
    tifffile.imwrite("in/sub dir/é.tif", noise(30, 30).astype(np.float32))
    Path("in/notes.txt").write_text("no picture")
    Path("in/._a.png").write_text("no picture")
    return functools.partial(command, cli.main, "batch")


def contents(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def records(folder):
    return [json.loads(line) for line in Path(folder, "manifest.jsonl").read_text().splitlines()]


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def has_outputs(folder, least):
    return lambda: len(list(Path(folder).glob("*.png"))) >= least


def test_the_manifest_says_how_to_make_each_output_again(quilt):
    assert quilt("in", "-o", "out", "--count", 2, "--size", "50x40", "--tile", "x")[0] == 0
    names = ["a.JPG.0000.png", "a.JPG.0001.png", "a.png.0000.png", "a.png.0001.png"]
    names += ["sub dir/é.tif.0000.tif", "sub dir/é.tif.0001.tif"]
    assert [record["output"] for record in records("out")] == names
    assert contents("out").keys() == {*names, "manifest.jsonl"}
    for record in records("out"):
        assert record["options"] == {"size": [40, 50], "tile": "x"}
        source = read_picture(Path("in", record["source"])).pixels
        wanted = quilting.synthesize(source, (40, 50), tile="x", seed=record["seed"])
        np.testing.assert_array_equal(read_picture(Path("out", record["output"])).pixels, wanted)


def test_a_stored_manifest_of_version_1_is_read_and_its_seed_is_still_given(quilt):
    Path("out").mkdir()
    stored = Path(shutil.copy(RELEASED / "manifest-version-1.jsonl", "out/manifest.jsonl"))
    before = records("out")
    stored.write_bytes(b"\xef\xbb\xbf" + stored.read_bytes().replace(b"\n", b"\r\n"))
    quilting.batch("in/a.png", "out", seed=7)
    assert records("out")[0]["seed"] == before[0]["seed"]
    assert records("out")[1:] == before[1:]


def test_workers_order_company_and_task_size_change_nothing(quilt, monkeypatch):
    quilting.batch("in", "all", count=5, workers=1)
    monkeypatch.setattr(recipe, "MOST_PIXELS_A_TASK", 1)
    with ThreadPoolExecutor(3) as pool:
        quilting.batch(["in/a.png", "in/a.JPG"], "some", count=4, executor=pool, workers=1)
    some = contents("some")
    del some["manifest.jsonl"]
    assert len(set(some.values())) == 8
    assert some.items() <= contents("all").items()


def test_a_rerun_makes_only_what_is_missing_damaged_or_different(quilt):
    def made(**options):
        return quilting.batch("in", "in/out", **{"count": 2} | options).made

    assert (made(), made(), made(tolerance=0.1, scale=2, method="cut")) == (6, 0, 0)
    finished = contents("in/out")
    Path("in/out/a.png.0000.png").unlink()
    Path("in/out/a.png.0001.png").write_bytes(finished["a.png.0000.png"])
    assert (made(), contents("in/out")) == (2, finished)
    assert (made(count=3), made(block=8), made(block=(8, 8)), made(block=8, seed=1)) == (3, 6, 0, 6)
    Image.fromarray(noise(40, 40)).save("in/a.png")
    assert made(block=8, seed=1) == 2


def test_another_mask_is_another_option(quilt):
    masks = [np.arange(64 * 64).reshape(64, 64) < end for end in (9, 9, 99)]
    assert [quilting.batch("in/a.png", "out", avoid=mask).made for mask in masks] == [1, 0, 1]


def test_bad_pictures_are_reported_and_the_rest_go_on(quilt):
    Path("in/cut.png").write_bytes(Path("in/a.png").read_bytes()[:500])
    Path("in/gone.png").symlink_to("nowhere")
    Path("in/sub dir/loop").symlink_to("..")
    code, output, errors = quilt("in", "-o", "out", "--count", 20, "--block", 32, "--workers", 2)
    assert (code, output.split(",")[0]) == (2, "40 made")
    assert sorted(line.split()[1] for line in errors.splitlines()) == ["cut.png", "gone.png", "sub"]
    assert "the block is 32 wide" in errors


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nowhere", "-o", "out"], "there is no nowhere"),
        (["in", "-o", "in"], "both an input and the output"),
        (["in", "-o", "in/a.png"], "cannot write"),
        (["in", "-o", "out", "--block", 8, "--overlap", 8], "overlap"),
        (["in", "-o", "out", "--scale", "nan"], "scale"),
        (["in", "-o", "out", "--count", 10**7], "at most"),
        (["in", "-o", "out", "--scheduler", "nonsense://x"], "cannot reach"),
    ],
)
def test_what_is_wrong_for_all_is_refused_before_any_work(quilt, arguments, cause):
    assert_refused(quilt(*arguments), cause)
    assert not Path("out").exists()


def test_colliding_names_a_foreign_manifest_and_a_busy_folder_are_refused(quilt):
    shutil.copytree("in", "twin")
    assert_refused(quilt("in", "twin", "-o", "out"), "the same outputs")
    with manifest.Manifest.opened(Path("out")):
        assert_refused(quilt("in", "-o", "out"), "another batch")
    Path("out/manifest.jsonl").write_text('{"format": "quiltbench-manifest/2", "output": "x"}\n')
    assert_refused(quilt("in", "-o", "out"), "line 1", "upgrade")
    assert records("out")[0]["output"] == "x"


def test_a_full_disk_is_named_and_leaves_no_broken_file(quilt, monkeypatch):
    quilting.batch("in", "whole", count=3)
    room, real_open = [4], Path.open

    def open_with_little_room(path, *arguments, **options):
        file = real_open(path, *arguments, **options)
        room[0] -= path.suffix == ".part"
        if path.suffix == ".part" and room[0] < 0:
            file.write(b"half")
            file.close()
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return file

    with monkeypatch.context() as patch, pytest.raises(InputError, match="no space left"):
        patch.setattr(files.Path, "open", open_with_little_room)
        quilting.batch("in", "out", count=3)
    pictures = {name: data for name, data in contents("out").items() if "manifest" not in name}
    assert len(pictures) == 4
    assert pictures.items() <= contents("whole").items()
    assert quilting.batch("in", "out", count=3).skipped == 4
    assert contents("out") == contents("whole")


def start(*arguments, **options):
    return subprocess.Popen([sys.executable, "-m", *arguments], text=True, **options)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_batch_stopped_half_way_ends_with_the_same_files(quilt, stop):
    quilting.batch("in", "whole", **LONG)
    process = start("quilting", "batch", "in", "-o", "out", *LONG_WORDS, stderr=subprocess.PIPE)
    until(has_outputs("out", 20))
    process.send_signal(stop)
    # The pipe closes only when the workers have gone too.
    errors = process.communicate(timeout=60)[1]
    assert process.returncode in (130, -signal.SIGKILL)
    assert "Traceback" not in errors
    if stop == signal.SIGKILL:
        Path("out/.0123456789abcdef.part").write_text("half")
        with open("out/.manifest.journal", "a") as journal:
            journal.write('{"format": "quilt')
    result = quilting.batch("in", "out", **LONG)
    assert result.made > 0
    assert result.skipped >= 19
    assert contents("out") == contents("whole")


def workers_of(process):
    return psutil.Process(process.pid).children()


@pytest.mark.parametrize("victim", ["all", "worker"])
def test_ctrl_c_or_a_death_amid_large_results_hangs_nothing(quilt, victim):
    words = ["--count", "16", "--size", "1024", "--format", "bmp", "--method", "random"]
    command = ["quilting", "batch", "in/a.png", "-o", "out", *words, "--workers", "4"]
    process = start(*command, stderr=subprocess.PIPE, start_new_session=True)
    until(lambda: list(Path("out").glob("*.bmp")))
    # With the parent held, workers fill their pipes and stop half way through a result.
    process.send_signal(signal.SIGSTOP)
    time.sleep(0.5)
    if victim == "worker":
        for worker in workers_of(process):
            worker.kill()
    else:
        os.killpg(process.pid, signal.SIGINT)
    process.send_signal(signal.SIGCONT)
    errors = process.communicate(timeout=60)[1]
    assert (process.returncode, "Traceback" in errors) == (130 * (victim == "all"), False)
    options = {"count": 16, "size": 1024, "format": "bmp", "method": "random"}
    for folder in ("out", "whole"):
        quilting.batch("in/a.png", folder, **options)
    assert contents("out") == contents("whole")


def test_a_task_that_kills_every_worker_is_given_up():
    with ProcessPool(1) as pool:
        with pytest.raises(ChildProcessError, match="code 9"):
            pool.submit(os._exit, 9).result(60)
        with pytest.raises(ValueError, match="invalid literal"):
            pool.submit(int, "x").result(60)
        assert pool.submit(int, "7").result(60) == 7


def test_a_container_s_quota_decides_the_number_of_workers(monkeypatch):
    monkeypatch.setattr(processors, "_quota", lambda: 1)
    with executors.processes(None) as (_, workers):
        assert workers == 1


def test_a_batch_takes_game_formats_and_keeps_floats_as_floats(quilt):
    Path("game").mkdir()
    for kind in ("tga", "dds", "gif"):
        Image.fromarray(noise(20, 20, 3)).save(f"game/a.{kind}")
    write_picture("game/a.exr", Picture(noise(20, 20, 3).astype(np.float16)))
    assert quilting.batch("game", "out").made == 4
    assert read_picture("out/a.exr.0000.exr").pixels.dtype == np.float16


def test_dask_is_sent_each_source_once(quilt, monkeypatch):
    from distributed import Client

    options = {"processes": False, "n_workers": 1, "dashboard_address": None}
    with Client(set_as_default=False, **options) as client:
        sent, submit = [], client.submit

        def noting(function, *arguments, **keywords):
            sent.extend(each for each in arguments if isinstance(each, bytes))
            return submit(function, *arguments, **keywords)

        monkeypatch.setattr(client, "submit", noting)
        executor = client.get_executor(pure=False)
        result = quilting.batch("in", "out", count=6, size=20, executor=executor, workers=4)
    assert len(sent) == len(set(sent)) == result.made // 6 > 0


def test_a_lost_dask_scheduler_gets_one_line(quilt, tmp_path):
    card = tmp_path / "scheduler.json"
    where = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", str(card)]
    where += ["--dashboard-address", "127.0.0.1:0"]
    cluster = [
        start("dask", "scheduler", *where, "--port", "0", stderr=subprocess.DEVNULL),
        start("dask", "worker", *where, "--nthreads", "1", "--no-nanny", stderr=subprocess.DEVNULL),
    ]
    try:
        until(lambda: card.exists() and card.read_text().endswith("}"))
        words = [*LONG_WORDS, "--scheduler", json.loads(card.read_text())["address"]]
        cluster.append(
            start("quilting", "batch", "in", "-o", "out", *words, stderr=subprocess.PIPE)
        )
        until(has_outputs("out", 3))
        cluster[0].kill()
        errors = cluster[-1].communicate(timeout=100)[1]
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    assert_refused((cluster[-1].returncode, "", re.sub("Waiting.*\n", "", errors)), "scheduler")


@pytest.mark.thorough
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_files(quilt, tmp_path):
    quilting.batch("in", "whole", **LONG)
    (elsewhere := tmp_path / "elsewhere").mkdir()
    card = tmp_path / "scheduler.json"
    where = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", str(card)]
    away = {"cwd": elsewhere, "stderr": subprocess.DEVNULL}
    ports = ["--port", "0", "--dashboard-address", "127.0.0.1:0"]
    cluster = [start("dask", "scheduler", *where, *ports, **away)]
    try:
        worker = ["dask", "worker", *where, *ports[2:], "--nthreads", "1", "--no-nanny"]
        cluster.append(start(*worker, **away))
        until(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        client = start("quilting", "batch", "in", "-o", "out", *LONG_WORDS, "--scheduler", address)
        cluster.append(client)
        until(has_outputs("out", 10))
        cluster[1].kill()
        assert not has_outputs("out", 120)()
        cluster.append(start(*worker, **away))
        assert client.wait(120) == 0
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    assert contents("out") == contents("whole")
    assert not contents(elsewhere)


def test_the_preset_does_not_blend_a_palette(quilt):
    Path("few").mkdir()
    Image.fromarray(samples.load("berries")[:64, :64]).quantize(20).save("few/p.png")
    assert quilt("few", "-o", "out", "--preset", "natural", "--count", 1, "--workers", 1)[0] == 0
    (made,) = Path("out").rglob("*.png")
    assert len(np.unique(read_picture(made).pixels.reshape(-1, 3), axis=0)) <= 20
