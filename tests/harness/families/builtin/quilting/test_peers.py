import numpy as np
import pytest
from support import ONCE

from harness.families.builtin.quilting import peers, reference
from harness.storage.runs import read_timings
from quilting import samples


@pytest.mark.parametrize("peer", peers.PEERS)
def test_a_peer_computes_the_rule_s_errors(peer):
    source = samples.load("berries")[:50, :70]
    target = samples.load("flowers")[:12, :16]
    rects = ((0, 0, 4, 16, 0, 3, 1), (4, 0, 8, 5, 0, 3, 1), (0, 0, 12, 16, 1, 1, 3))
    found = peers.PEERS[peer][2](source, target.shape)(target, rects)
    np.testing.assert_allclose(found, reference.errors(source, target, rects), rtol=1e-4)


def test_peers_and_variants_run_side_by_side(harness, tmp_path, monkeypatch):
    monkeypatch.setitem(peers.PEERS, "scipy_fft", ("not_installed", "scipy", None))
    options = ["--crop", 60, "--blocks", 2, *ONCE, "--no-copying", "--variants", "auto"]
    code, output, errors = harness("peers", *options)
    assert (code, "Speedups are over opencv." in output) == (0, True)
    assert "Skipping scipy_fft: it needs `pip install scipy`" in errors
    frame = read_timings(tmp_path / "results" / "peers-no-copying.csv")
    assert list(frame["label"]) == ["opencv", "opencv_ccorr", "auto"]
    assert set(frame["min_jump"]) == {8}
    assert (tmp_path / "plots" / "peers-no-copying.png").exists()


def test_transfer_is_timed_beside_a_peer_and_in_sweeps(harness, tmp_path):
    options = ["--crop", 48, "--target", "coffee", "--target-side", 40, *ONCE]
    assert harness("peers", *options, "--block", 18, "--peers", "opencv")[0] == 0
    frame = read_timings(tmp_path / "results" / "peers-transfer.csv")
    assert list(frame["task"] + " " + frame["label"]) == ["transfer opencv", "transfer auto"]
    assert (
        harness("sweep", "--param", "block", "--values", 12, "--variants", "auto", *options)[0] == 0
    )
    assert (read_timings(tmp_path / "results" / "sweep-block-transfer.csv")["operations"] > 0).all()


@pytest.mark.parametrize(("more", "method"), [([], "estimate"), (["--whole"], "whole")])
def test_a_slow_peer_is_timed_on_a_sample_of_the_same_searches(harness, tmp_path, more, method):
    options = ["--crop", 70, "--block", 16, "--peers", "scipy_fft", "--variants", "auto", *ONCE]
    assert harness("peers", *options, "--budget", 0.0001, *more)[0] == 0
    peer = read_timings(tmp_path / "results" / "peers.csv").iloc[0]
    assert (peer["method"], peer["output"], peer["min_jump"]) == (method, "identical", 4)
