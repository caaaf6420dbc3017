import numpy as np
import pytest
from support import noise

from harness.families.builtin.quilting import looks, patterns
from quilting import Layout, samples
from quilting.sources.atlas import Atlas


def test_the_measures_give_what_can_be_worked_out_by_hand():
    ramp = np.tile(np.arange(0, 256, 4, dtype=np.uint8), (64, 1))
    indexes = np.arange(64 * 64, dtype=np.uint32).reshape(64, 64)
    layout = Layout(np.tile(indexes[:, :32], 4), Atlas(((64, 64),), (0,)))
    output = layout.apply(ramp)
    assert looks.drift(ramp, output) == 0.5
    assert looks.peak_reuse(layout) == pytest.approx(2)
    assert looks.seam_ratio(layout, output) == pytest.approx(
        124 / (4 * 124 * 64 / (124 * 64 + 63 * 128))
    )
    assert looks.softening(ramp, ramp // 4) == 0.75
    slipped = Layout(np.vstack([indexes[:30], indexes[31:41], indexes[42:52]]), layout.atlas)
    assert looks.out_of_step(slipped, 8) == 0.2
    assert looks.off_lattice(slipped, [(8, 0), (0, 8)]) > 0 == looks.off_lattice(slipped, np.eye(2))


def test_the_measures_of_boards_and_fills_on_known_pictures():
    picture, hole = (
        np.full((20, 60, 3), 100, np.uint8),
        np.pad(np.ones((4, 4), bool), ((2, 14), (2, 54))),
    )
    picture[:10], picture[2:6, 2:6, 0] = 140, 170
    assert (looks.off_colour(picture), looks.rim_step(picture, hole)) == (16 / 1200, 30)
    assert (looks.off_level(picture, 10), looks.off_level(picture, 11)) == (0, 1)


def test_the_command_fails_where_a_target_is_missed(harness, monkeypatch):
    monkeypatch.setattr(looks, "WALLS", looks.WALLS[:1])
    monkeypatch.setattr(looks, "FLOORS", looks.FLOORS[:1])
    monkeypatch.setattr(looks, "SCENES", looks.SCENES[:1])
    monkeypatch.setattr(patterns, "LATTICES", {"pennies": patterns.LATTICES["pennies"]})
    monkeypatch.setattr(looks, "SIDE", 120)
    monkeypatch.setattr(looks, "peak_reuse", lambda layout: 3 + noise(1)[0])
    code, said, _ = harness("looks", samples.path("berries"), "--seeds", 1)
    assert code == 1
    assert "2.8, missed" in said


@pytest.mark.thorough
def test_natural_meets_every_target_on_the_bundled_samples(harness):
    code, said, _ = harness("looks")
    assert code == 0, said
