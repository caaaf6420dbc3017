import itertools

import numpy as np
import pytest
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve
from support import noise

import quilting
from quilting import samples
from quilting.core import painting

SOURCE = noise(24, 28, 2, dtype=np.uint16).astype(np.float64)
SHAPE = (30, 35)


@pytest.fixture(params=[None, "xy"])
def quilt(request):
    options = {"block": 10, "overlap": 4, "min_jump": 3, "tile": request.param}
    layout = quilting.find_layout(SOURCE, SHAPE, **options)
    return Quilt(layout, lambda blend: quilting.synthesize(SOURCE, SHAPE, blend=blend, **options))


class Quilt:
    def __init__(self, layout, blended):
        self.wraps, self.blended, self.pixels = layout.wraps[0], blended, layout.apply(SOURCE)
        self.where = np.dstack(layout.positions()[1:3])

    def neighbour(self, place, move):
        moved = np.add(place, move)
        return tuple(moved % SHAPE) if self.wraps or (moved == moved % SHAPE).all() else None

    def continued(self, place, move):
        moved = self.where[place] + move
        return SOURCE[tuple(moved)] if (moved == moved % SOURCE.shape[:2]).all() else None


def test_median_changes_only_the_pixels_beside_a_seam(quilt):
    medians = ndimage.median_filter(
        quilt.pixels, (3, 3, 1), mode="wrap" if quilt.wraps else "nearest"
    )
    wanted = quilt.pixels.copy()
    for place, move in itertools.product(np.ndindex(SHAPE), [(0, 1), (1, 0), (0, -1), (-1, 0)]):
        other = quilt.neighbour(place, move)
        if other and (quilt.where[other] != quilt.where[place] + move).any():
            wanted[place] = medians[place]
    np.testing.assert_array_equal(quilt.blended("median"), wanted)


def test_feather_is_the_mean_of_the_pieces_nearby(quilt):
    wanted = np.empty_like(quilt.pixels)
    for place in np.ndindex(SHAPE):
        moves = itertools.product(range(-3, 4), repeat=2)
        others = [(quilt.neighbour(place, move), np.negative(move)) for move in moves]
        votes = [quilt.continued(other, back) for other, back in others if other]
        wanted[place] = np.mean([vote for vote in votes if vote is not None], axis=0)
    np.testing.assert_allclose(quilt.blended("feather"), wanted, atol=0.05)


def test_poisson_solves_its_least_squares_problem(quilt):
    pixels, index = quilt.pixels, np.arange(np.prod(SHAPE)).reshape(SHAPE)
    steps, guides = sparse.lil_array((2 * index.size, index.size)), np.zeros((2 * index.size, 2))
    for row, (place, move) in enumerate(itertools.product(np.ndindex(SHAPE), [(0, 1), (1, 0)])):
        if other := quilt.neighbour(place, move):
            ahead, behind = quilt.continued(place, move), quilt.continued(other, np.negative(move))
            opinions = [ahead - pixels[place]] if ahead is not None else []
            opinions += [pixels[other] - behind] if behind is not None else []
            steps[row, index[other]], steps[row, index[place]] = 1, -1
            guides[row] = np.mean(opinions or [pixels[other] - pixels[place]], axis=0)
    matrix = (steps.T @ steps + sparse.eye_array(index.size) / 64).tocsc()
    wanted = spsolve(matrix, steps.T @ guides + pixels.reshape(-1, 2) / 64).reshape(pixels.shape)
    assert abs(quilt.blended("poisson") - wanted).max() < 0.02 * abs(wanted - pixels).max()


@pytest.mark.parametrize("blend", ["median", "feather", "poisson"])
@pytest.mark.parametrize("tile", [None, "xy"])
def test_windows_and_threads_do_not_change_a_blend(blend, tile, monkeypatch):
    def blended(threads):
        source = samples.load("gravel")[:90, :90].astype(np.float32)
        return quilting.synthesize(
            source, (260, 70), block=20, blend=blend, tile=tile, threads=threads
        )

    monkeypatch.setattr(painting, "_WINDOW_ROWS", 1000)
    whole = blended(1)
    monkeypatch.setattr(painting, "_WINDOW_ROWS", 70)
    np.testing.assert_array_equal(blended(3), whole)


def _blended(source, origins, blend):
    regions = np.ones(source.shape[:2], np.uint8)
    bands = painting.blended(source, regions, lambda: [origins], blend, (False, False), 1)
    return painting.joined(bands, len(origins))


@pytest.mark.parametrize("blend", ["median", "feather", "poisson", "mend"])
@pytest.mark.parametrize("seed", range(4))
def test_leaving_out_a_middle_with_no_seam_changes_nothing(blend, seed):
    rng = np.random.default_rng(seed)
    width, (left, right) = int(rng.integers(700, 900)), rng.integers(1, 150, 2)
    source = rng.random((40, width, 3), np.float32)
    origins = np.arange(30 * width, dtype=np.uint32).reshape(30, width)
    for row in origins:
        row[: rng.integers(left + 1)] += 3 * width + 5
        row[width - rng.integers(right + 1) :] += 7 * width - 9
    parted = origins.copy()
    parted[15, width // 2] = 0  # so that every column is blended
    wanted = _blended(source, parted, blend)
    near = np.s_[:, width // 2 - 64 : width // 2 + 65]
    assert (wanted[near] != painting.gather(source, parted)[near]).any()
    wanted[near] = source[:30][near]
    np.testing.assert_array_equal(_blended(source, origins, blend), wanted)


@pytest.mark.parametrize("blend", ["median", "feather", "poisson", "mend"])
def test_bytes_are_blended_as_their_floats_are(blend):
    source = samples.load("berries")[:64, :64]
    origins = quilting.find_layout(source, 100, block=16).origins
    wanted = np.rint(_blended(source.astype(np.float32), origins, blend)).clip(0, 255)
    np.testing.assert_array_equal(_blended(source, origins, blend), wanted)
