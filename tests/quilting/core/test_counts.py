"""The operation counts against the closed forms of docs/measuring.md."""

import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import noise

import quilting
from quilting import samples
from quilting.core.blocks import quilt_plainly
from quilting.core.builds import AVX2, LEVELS, open_build
from quilting.options.sizes import BlockPlan

BRUTE_FORCE = "baseline aos_unrolled aos_blocked seam_direct fused_min soa seam_avx2 unrolled "
BRUTE_FORCE += "avx2_i16 avx2_i32 avx512 float_ilp"


def counting_at(level):
    """A build that counts at that level, in emulation where this processor lacks it."""
    build = open_build(flavour="count", level=level)
    if build.cpu == LEVELS[level]:
        return build
    if not (build.cpu & AVX2 and build.emulated):
        pytest.skip(f"{level} needs AVX2, and beyond that SIMDe")
    return open_build(flavour="emulated", level=level)


def _is_emulated(level):
    return open_build(level=level).cpu != LEVELS[level]


@pytest.fixture(
    params=[
        pytest.param(n, marks=[pytest.mark.thorough] if _is_emulated(n) else []) for n in LEVELS
    ]
)
def engine(request):
    """Counts with each choice of kernels that the engine makes by processor."""
    return functools.partial(count, build=counting_at(request.param))


def count(name, source, block, overlap, blocks, build=None, **options):
    side = np.multiply(blocks, block - overlap) + overlap
    settings = BlockPlan.checked(source.shape, side, block, overlap, **options)
    return quilt_plainly(
        (build or open_build(flavour="count")).stage(name), source, settings
    ).counts


def runnable(names):
    build = open_build()
    return [name for name in names if name in build.names and not build.stage(name).obstacle]


@given(st.integers(20, 40), st.integers(20, 40), st.integers(2, 19), st.integers(1, 4), st.data())
def test_fixed_work_matches_its_closed_form(height, width, b, n, data):
    o = data.draw(st.integers(1, b - 1))
    candidates, searches = (height - b + 1) * (width - b + 1), n * n - 1
    strips, corners = 2 * n * (n - 1), (n - 1) ** 2
    area = strips * o * b - corners * o * o
    samples_compared = 3 * area * candidates
    steps = strips * (b - 1) * o
    adds, multiplies = 6 * strips * o * b + steps, 3 * strips * o * b  # of the seams
    compares = 2 * candidates * searches + 2 * steps

    def counted(name):
        return count(name, noise(height, width, 3), b, o, n)

    brute_force = (adds + 2 * samples_compared, multiplies + samples_compared, compares)
    for name in runnable(BRUTE_FORCE.split()):
        assert counted(name)[:3] == brute_force, name
    seam_bytes = strips * o * b * 30 + 40 * steps
    assert (
        counted("baseline").bytes == 2 * samples_compared + 24 * candidates * searches + seam_bytes
    )
    assert counted("loop_reorder")[:3] == (brute_force[0] + strips * candidates, *brute_force[1:])

    thrice = 3 * (strips * o * b + corners * o * o) * candidates
    sweeps = (strips + corners) * candidates
    assert counted("float_baseline")[:3] == (
        adds + 2 * thrice + sweeps,
        multiplies + thrice,
        compares,
    )

    products, pixels = samples_compared + 3 * area, height * width
    for name in runnable(["integral", "integral_avx2"]):
        assert counted(name)[:3] == (
            adds + products + 6 * strips * candidates + 4 * pixels,
            multiplies + products + strips * candidates + 3 * pixels,
            compares,
        )


@pytest.mark.parametrize("name", runnable(["early_stop", "early_stop_avx2"]))
def test_early_stopping_counts_the_rows_that_it_really_reads(name):
    from harness.families.builtin.quilting.reference import draw

    source, b, o = samples.load("berries")[:40, :40].astype(int), 12, 5
    y, x = divmod(draw(0, 0, 0) % 29**2, 29)
    target, limit, rows_read = source[y : y + b, x + b - o : x + b], np.inf, 0
    for y, x in np.ndindex(29, 29):
        sums = ((source[y : y + b, x : x + o] - target) ** 2).sum((1, 2)).cumsum()
        rows_read += min(b, (sums <= limit).sum() + 1)
        limit = min(limit, sums[-1] + sums[-1] // 10)
    assert rows_read < b * 29**2
    found = count(name, source.astype(np.uint8), b, o, (1, 2))
    assert found.multiplies == 3 * o * rows_read + 3 * o * b


def test_colour_permutation_saves_work_on_blue_alone():
    def saving(picture):
        source = samples.load(picture)[:96, :96]
        new, old = (
            count(n, source, 24, 12, 4, min_jump=6) for n in ("color_perm", "early_stop_planes")
        )
        return 1 - new.operations / old.operations

    assert saving("flowers") > 0.1
    assert abs(saving("berries")) < 0.01


def test_the_fft_s_work_hardly_grows_with_the_overlap_and_grey_costs_less(engine):
    colour = samples.load("berries")
    narrow, wide = (engine("fft", colour, 48, o, 6, min_jump=12).operations for o in (8, 32))
    assert wide < 1.3 * narrow
    assert engine("fft", colour[..., :1], 48, 8, 6, min_jump=12).operations < 0.6 * narrow


@pytest.mark.parametrize("period", [1, 2, 7, 37])
def test_ties_cost_the_engine_no_more_than_a_photograph(engine, period):
    photograph = samples.load("meadow")[:300, :400]
    periodic = np.tile(noise(period, period, 3), (300, 400, 1))[:300, :400]
    work, usual = (
        engine("auto", s, 48, 16, 6, min_jump=12).operations for s in (periodic, photograph)
    )
    assert work < usual


def test_the_rim_of_a_white_half_does_not_force_full_searches(engine):
    photograph = samples.load("meadow")
    half_white = np.where(np.arange(683)[:, None, None] < 341, 255, photograph).astype(np.uint8)
    usual = engine("auto", photograph, 64, 32, 12, min_jump=16).operations
    # This seed's quilt stays in the white half.
    assert engine("auto", half_white, 64, 32, 12, seed=4).operations < usual / 4


def test_auto_gives_up_bounds_that_do_not_pay(engine):
    brick = samples.load("brick")[..., None]
    auto, fft, bounds = (
        engine(name, brick, 16, 8, 12, min_jump=4).multiplies for name in ("auto", "fft", "bounds")
    )
    assert abs(auto - fft) < abs(bounds - fft) / 4


def projected_and_plain(level, source):
    build = counting_at(level)
    return [count(n, source, 48, 8, 8, build, min_jump=12) for n in ("fft_projected", "fft")]


@pytest.mark.parametrize("level", LEVELS)
def test_a_projection_saves_work_and_is_not_used_on_noise(level):
    photograph = samples.load("meadow")[:300, :400]
    projected, plain = projected_and_plain(level, photograph)
    assert projected.bytes < 0.9 * plain.bytes
    if level == "avx512-no-vnni":
        # It makes VNNI's comparisons, through the same lens, but each product of bytes takes two.
        with_vnni, _ = projected_and_plain("avx512", photograph)
        assert projected.compares == with_vnni.compares
        assert with_vnni.operations < projected.operations < plain.operations
    else:
        assert projected.operations < 0.9 * plain.operations
    projected, plain = projected_and_plain(level, noise(300, 400, 3))
    assert projected.operations < 1.02 * plain.operations


@pytest.mark.parametrize("levels", [2, 4])
def test_paper_with_faint_noise_costs_about_as_much_as_a_photograph(engine, levels):
    photograph = samples.load("meadow")[:256, :256]
    scan = np.vstack([255 - noise(128, 256, 3) % levels, photograph[128:]])
    for seed in range(3):
        work, usual = (
            engine("fft", s, 32, 16, 12, min_jump=8, seed=seed) for s in (scan, photograph)
        )
        assert work.operations < 1.5 * usual.operations


def test_auto_indexes_a_large_source_for_many_small_blocks(engine):
    source = samples.load("meadow")[:400, :400]
    auto, fft = (
        engine(n, source, 4, 2, 30, min_jump=2).operations for n in ("auto", "fft_projected")
    )
    assert auto < 0.7 * fft
    sizes = {"shape": 50, "block": 4, "overlap": 2, "min_jump": 2}
    np.testing.assert_array_equal(
        *(quilting.synthesize(source, variant=n, **sizes) for n in ("auto", "fft"))
    )


def test_the_timed_build_counts_nothing():
    for name in quilting.variants():
        assert not any(count(name, noise(20, 20, 3), 8, 3, 2, open_build(), min_jump=2)), name
