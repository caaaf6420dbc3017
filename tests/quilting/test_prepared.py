import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import peak_bytes

import quilting
from quilting import InputError, PreparedSource, prepared, samples
from quilting.pictures import Picture, read_picture, write_rows

SOURCE = samples.load("flowers")[:70, :80]
OPTIONS = {"block": 20, "min_jump": 5, "orientations": "flips", "tile": "x"}


def test_outputs_equal_those_of_synthesize_whatever_came_before():
    source = SOURCE.copy()
    ready = PreparedSource(source, **OPTIONS)
    source[:] = 0
    for seed, shape in enumerate([60, (30, 47), 60, 9]):
        wanted = quilting.synthesize(SOURCE, shape, seed=seed, **OPTIONS)
        np.testing.assert_array_equal(ready.synthesize(shape, seed=seed), wanted)
        np.testing.assert_array_equal(
            pickle.loads(pickle.dumps(ready)).synthesize(shape, seed=seed), wanted
        )


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("start", ["thread", "fork", "spawn"])
def test_workers_of_every_kind_can_use_it(start):
    ready, shapes = PreparedSource(SOURCE, **OPTIONS), [90] * 6
    wanted = ready.synthesize(90)
    pool = (
        ThreadPoolExecutor(3)
        if start == "thread"
        else ProcessPoolExecutor(2, multiprocessing.get_context(start))
    )
    with pool:
        np.testing.assert_array_equal(list(pool.map(ready.synthesize, shapes)), [wanted] * 6)


def test_rows_are_written_to_png_and_tiff_and_to_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr(prepared, "BAND_PIXELS", 1500)
    ready, shape = PreparedSource(SOURCE, **OPTIONS), (90, 50)
    for name in ("out.png", "out.tif"):
        write_rows(tmp_path / name, Picture(SOURCE), shape, ready.rows(shape))
        np.testing.assert_array_equal(read_picture(tmp_path / name).pixels, ready.synthesize(shape))
    with pytest.raises(InputError, match="in bands"):
        write_rows(tmp_path / "out.jpg", Picture(SOURCE), shape, ready.rows(shape))


def test_it_still_works_after_an_interrupted_call():
    def interrupt(*_):
        raise KeyboardInterrupt

    ready = PreparedSource(SOURCE, **OPTIONS)
    with pytest.raises(KeyboardInterrupt):
        ready.synthesize(3000, progress=interrupt)
    np.testing.assert_array_equal(ready.synthesize(60), quilting.synthesize(SOURCE, 60, **OPTIONS))


@given(
    st.integers(1, 300),
    st.integers(1, 15),
    st.sampled_from([None, "y", "xy"]),
    st.sampled_from([None, "feather", "poisson"]),
    st.sampled_from([1, 1500]),
)
def test_rows_in_bands_are_the_pixels_of_the_whole(height, overlap, tile, blend, band_pixels):
    ready = PreparedSource(SOURCE, block=16, overlap=overlap, min_jump=2, tile=tile, blend=blend)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(prepared, "BAND_PIXELS", band_pixels)
        patch.setattr(prepared, "_STORED_PIXELS", 4 * band_pixels)
        np.testing.assert_array_equal(
            np.vstack(list(ready.rows((height, 25)))), ready.synthesize((height, 25))
        )


def test_tiles_of_many_sizes_do_not_pile_up_tables():
    script = """
import quilting, quilting.samples
prepared = quilting.PreparedSource(quilting.samples.load("meadow")[:512, :512], block=96, tile="xy")
for size in {}:
    prepared.synthesize(size, threads=1)
"""
    one, many = (peak_bytes(script.format(sizes)) for sizes in ([201], range(201, 262)))
    assert many - one < 50 << 20
