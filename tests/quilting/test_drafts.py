"""`search_size`: the layout from a smaller copy, refined at full size."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support import noise

import quilting
from harness.families.builtin.quilting import extensions, looks
from quilting import InputError, PreparedSource, prepared, samples

BERRIES = samples.load("berries")


@dataclass
class NearProposals:
    """Allows what is near the picks of a quilt that is `factor` times smaller."""

    small: np.ndarray
    width: int
    factor: int
    straight = (False, False)

    def allowed(self, allowed, grid, place, _):
        # No later block covers the middle of a block.
        middle = [(grid.starts[i][place[i]] + grid.block[i] // 2) // self.factor for i in (0, 1)]
        origin = divmod(self.small[tuple(middle)], self.width)
        ys, xs = (
            abs(each - (origin[i] - grid.block[i] // 2 // self.factor) * self.factor)
            for i, each in enumerate(np.indices(allowed.shape))
        )
        reach = self.factor * (place != (0, 0))
        return allowed & (ys <= reach) & (xs <= reach)

    def penalties(self, *_):
        return 0


@pytest.mark.parametrize(("factor", "channels"), [(2, 3), (3, 1), (4, 5)])
def test_it_follows_the_reference(factor, channels):
    source, side = noise(24 * factor, 20 * factor, channels), 20 * factor
    squares = source.reshape(24, factor, 20, factor, channels).mean((1, 3))
    small = extensions.quilt(np.uint8(squares + 0.5), (26, 26), (8, 8), (2, 2), seed=factor)
    sizes = [(factor * n, factor * n) for n in (26, 8, 2)]
    wanted = extensions.quilt(
        source, *sizes, tolerance=0, steering=NearProposals(small, 20, factor)
    )
    found = quilting.find_layout(
        source, sizes[0], block=sizes[1], overlap=sizes[2], seed=factor, search_size=24
    )
    assert found.atlas.shape[1] == side
    np.testing.assert_array_equal(found.origins, wanted)


@given(
    st.tuples(st.integers(1, 150), st.integers(1, 150)),
    st.integers(16, 90),
    st.sampled_from([None, "x", "xy"]),
    st.sampled_from(["none", "all"]),
    st.integers(10, 30),
)
def test_it_keeps_off_a_mask_at_any_size_and_thread_count(shape, size, tile, orientations, block):
    source, mask = BERRIES[:83, :77], np.zeros((83, 77), bool)
    mask[35:45, 31:40] = True
    options = {"tile": tile, "orientations": orientations, "block": block, "search_size": size}
    made = PreparedSource(source, preset="natural", avoid=mask, **options)
    layout = made.layout(shape, threads=1)
    _, y, x, _ = layout.positions()
    assert layout.shape == shape
    assert not mask[y, x].any()
    copy = pickle.loads(pickle.dumps(made))
    np.testing.assert_array_equal(copy.synthesize(shape, threads=3), made.paint(layout))


def test_bands_change_no_byte_and_progress_counts_both_passes(monkeypatch):
    made, calls = PreparedSource(BERRIES, preset="natural", tile="y", search_size=64), []
    whole = made.synthesize((900, 200), progress=lambda *counts: calls.append(counts))
    assert calls == sorted(calls)
    assert calls[-1][0] == calls[-1][1]
    monkeypatch.setattr(prepared, "BAND_PIXELS", 5000)
    np.testing.assert_array_equal(np.vstack(list(made.rows((900, 200)))), whole)


def test_it_keeps_rows_in_step_and_seams_hidden():
    wall = np.asarray(Image.fromarray(looks.wall(12, 30, side=128)).resize((384, 384)))
    layout = quilting.find_layout(wall, (720, 500), preset="natural", tile="xy", search_size=80)
    assert looks.out_of_step(layout, 36) == 0
    made = PreparedSource(BERRIES, preset="natural", search_size=64)
    layout = made.layout(640)
    assert looks.seam_ratio(layout, made.paint(layout)) < looks.MEASURES["Seam ratio"].target


def test_the_size_in_use_is_told():
    def in_use(size, **options):
        return PreparedSource(BERRIES, search_size=size, **options).choices()["search_size"]

    assert (in_use(100), in_use(16, block=12, overlap=4)) == (100, len(BERRIES) // 2)
    np.testing.assert_array_equal(
        quilting.synthesize(BERRIES, 99, search_size=5000), quilting.synthesize(BERRIES, 99)
    )
    with pytest.raises(InputError, match="search_size"):
        in_use(3)


def test_many_small_blocks_are_spread_over_the_whole_source():
    source = quilting.synthesize(samples.load("gravel"), 384, preset="natural")
    layout = quilting.find_layout(source, 768, preset="natural", block=24, search_size=192)
    assert looks.peak_reuse(layout) < looks.MEASURES["Peak reuse"].target


def test_tall_blocks_find_their_place_to_the_pixel():
    cell = np.asarray(Image.fromarray(noise(10, 11)).resize((43, 39), Image.Resampling.BICUBIC))
    source = np.tile(cell, (12, 12))
    grown = quilting.synthesize(source, 600, block=240, overlap=60, tolerance=0, search_size=130)
    np.testing.assert_array_equal(grown[39:], grown[:-39])
    np.testing.assert_array_equal(grown[:, 43:], grown[:, :-43])
