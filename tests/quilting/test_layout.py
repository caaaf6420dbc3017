import functools

import numpy as np
import pytest
from support import RELEASED, noise

import quilting
from quilting import InputError, Layout
from quilting.pictures import Picture, write_picture, writing

SOURCES = [noise(30, 41, 3), noise(25, 20, 3, seed=1)]
OPTIONS = {"block": 12, "orientations": "all", "tile": "x", "method": "random"}


@pytest.fixture
def layout():
    return quilting.find_layout(SOURCES, (70, 90), **OPTIONS)


def test_a_stored_layout_replays_on_maps_of_any_depth(layout, tmp_path):
    layout.save(tmp_path / "my layout")
    loaded = Layout.load(tmp_path / "my layout")
    np.testing.assert_array_equal(
        loaded.apply(SOURCES), quilting.synthesize(SOURCES, (70, 90), **OPTIONS)
    )
    heights = [
        np.random.default_rng(2).normal(size=s.shape[:2]).astype(np.float32) for s in SOURCES
    ]
    which, y, x, turns = loaded.positions()
    wanted = [
        heights[i][at] for i, at in zip(which.flat, zip(y.flat, x.flat, strict=True), strict=True)
    ]
    assert loaded.apply(heights).tobytes() == np.array(wanted).tobytes()
    assert (set(turns.flat), loaded.wraps) == (set(range(8)), (False, True))


def test_a_layout_of_format_version_1_opens():
    stored = Layout.load(RELEASED / "layout-version-1.npz")
    np.testing.assert_array_equal(
        stored.origins, quilting.find_layout(SOURCES, (20, 30), **OPTIONS).origins
    )


@pytest.mark.parametrize(("convention", "green"), [("opengl", 1), ("directx", -1)])
def test_corrected_normals_are_the_normals_of_the_quilted_heights(layout, convention, green):
    def normals(height):
        down, across = np.gradient(height)
        return np.dstack([-across, green * down, np.ones_like(height)])

    heights = [source[..., 0].astype(float) for source in SOURCES]
    seams = layout.seams()
    inside = ~(seams | np.roll(seams, 1, 0) | np.roll(seams, 1, 1))[1:-1, 1:-1]
    wanted, maps = normals(layout.apply(heights))[1:-1, 1:-1][inside], list(map(normals, heights))
    np.testing.assert_array_equal(
        layout.apply(maps, normal_map=convention)[1:-1, 1:-1][inside], wanted
    )
    assert (layout.apply(maps)[1:-1, 1:-1][inside] != wanted).any()

    stored = [(m * 100 + 32767.5).round().astype(np.uint16) for m in maps]
    found = layout.apply(stored, normal_map=convention)[1:-1, 1:-1][inside]
    np.testing.assert_allclose(found, wanted * 100 + 32767.5, atol=0.5)


def test_seams_are_drawn_where_blocks_meet():
    layout = quilting.find_layout(
        SOURCES[0], (10, 18), block=10, overlap=2, method="match", min_jump=3
    )
    drawn = layout.draw_seams(np.zeros((10, 18), np.uint8))
    assert np.argwhere(drawn[..., 0]).tolist() == [[y, 7] for y in range(10)]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": 2}, "upgrade"),
        ({"origins": np.full((2, 2), 10**9, np.uint32)}, "not an intact"),
        ({"orientations": [9]}, "not an intact"),
        ({"sizes": [[10**6, 10**6]]}, "crop or shrink"),
        ({"wraps": np.array([{}, {}])}, "not an intact"),
    ],
)
def test_a_damaged_layout_is_refused(layout, tmp_path, changes, cause):
    layout.save(path := tmp_path / "layout.npz")
    np.savez(path, **dict(np.load(path)) | changes)
    with pytest.raises(InputError, match=cause):
        Layout.load(path)


def test_maps_of_another_size_are_refused(layout):
    with pytest.raises(InputError, match="41 wide and 30 high"):
        layout.apply(SOURCES[0])


def test_blending_and_writing_report_their_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "STREAMED_PIXELS", 20_000)
    source = np.random.default_rng(0).integers(0, 256, (48, 48, 3), np.uint8)
    prepared, calls = quilting.PreparedSource(source, block=24, blend="mend"), []
    layout = prepared.layout((1200, 40))
    for job in (
        functools.partial(layout.apply, source, blend="mend", normal_map="opengl"),
        functools.partial(prepared.paint, layout),
        functools.partial(write_picture, tmp_path / "a.png", Picture(layout.apply(source))),
        functools.partial(write_picture, tmp_path / "a.tif", Picture(layout.apply(source))),
    ):
        calls.clear()
        job(progress=lambda *counts: calls.append(counts))
        assert len(calls) > 2
        assert calls == sorted(set(calls))
        assert calls[-1] == (1200, 1200)
