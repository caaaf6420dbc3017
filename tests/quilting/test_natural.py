import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from support import noise

import quilting
from harness.families.builtin.quilting import looks, patterns
from harness.families.builtin.quilting.natural import mend, quilt
from quilting import InputError, PreparedSource, prepared, samples

NATURAL = {"preset": "natural"}
MADE = {
    "boards": patterns.boards(side=60, count=5),
    "plaid": patterns.plaid(side=60),
    "lattice": patterns.lattice((5.3, 3.1), (-1.2, 7.4), patterns.LATTICES["pennies"][2], 60),
}


@st.composite
def sources(draw):
    kind = draw(
        st.sampled_from(["wall", "turned wall", "noise", "flat", "berries", "brick", *MADE])
    )
    height, width = draw(st.integers(20, 60)), draw(st.integers(20, 60))
    if "wall" in kind:
        whole = looks.wall(draw(st.integers(5, 9)), 14, side=64)
        whole = np.array(Image.fromarray(whole).resize((64, draw(st.sampled_from([64, 71])))))
        whole = whole.swapaxes(0, kind != "wall")
    elif kind in MADE:
        whole = MADE[kind].swapaxes(0, draw(st.integers(0, 1)))
    elif kind in ("noise", "flat"):
        whole = noise(60, 60, draw(st.sampled_from([1, 3, 5]))) // (255 if kind == "flat" else 1)
    else:
        whole = np.atleast_3d(samples.load(kind))[::3, ::3]
    return whole[:height, :width]


@st.composite
def rules(draw):
    rule = {
        "shape": draw(st.tuples(st.integers(1, 50), st.integers(1, 50))),
        "seed": draw(st.integers(0, 2**64 - 1)),
        "min_jump": draw(st.sampled_from([0, 0, 3])),
    }
    if draw(st.booleans()):
        rule["block"] = draw(st.tuples(st.integers(6, 18), st.integers(6, 18)))
        rule["overlap"] = tuple(draw(st.integers(1, side // 2)) for side in rule["block"])
    changes = {
        "structure": st.sampled_from([0, 2.3]),
        "spread": st.sampled_from([0, 0.1, 100]),
        "tries": st.integers(1, 20),
        "keep_rows": st.just(False),
        "tile": st.sampled_from(["x", "y", "xy"]),
    }
    return rule | draw(st.fixed_dictionaries({}, optional=changes))


def held(source):
    """What the reference is given. test_patterns.py holds these to samples of known structure."""
    pattern = quilting.find_pattern(source)
    moves = pattern.lattice[:2] if pattern.is_more_than_rows else ()
    return {"moves": moves, "tilts": pattern.stripes}


@settings(max_examples=2 * settings.default.max_examples)
@given(sources(), rules(), st.integers(1, 3))
def test_the_preset_follows_the_reference(source, rule, threads):
    origins = quilt.origins(source, **rule, **(held(source) if rule.get("keep_rows", 1) else {}))
    layout = quilting.find_layout(source, **rule, **NATURAL, threads=threads)
    np.testing.assert_array_equal(layout.origins, origins)
    found = quilting.synthesize(source, **rule, **NATURAL, threads=threads)
    np.testing.assert_array_equal(found, mend.mended(source, origins, rule.get("tile", "")))


def test_a_quilt_wider_than_what_is_recalled_follows_the_reference():
    source, rule = samples.load("flowers")[:48:2, :48:2], {"block": (6, 6), "overlap": (2, 2)}
    found = quilting.find_layout(source, (50, 62), **rule, **NATURAL, threads=4)
    np.testing.assert_array_equal(found.origins, quilt.origins(source, (50, 62), **rule))


def test_large_cells_follow_the_reference():
    source = samples.load("meadow")[:170, :170, :1]
    rule = {"shape": (240, 240), "block": (150, 150), "overlap": (20, 20)}
    found = quilting.find_layout(source, **rule, **NATURAL)
    np.testing.assert_array_equal(found.origins, quilt.origins(source, **rule))


@pytest.mark.parametrize("tile", [None, "xy"])
def test_bands_and_windows_change_no_byte(monkeypatch, tile):
    source = PreparedSource(samples.load("berries")[:64, :64], tile=tile, **NATURAL)
    whole = mend.mended(
        samples.load("berries")[:64, :64], source.layout((1203, 90)).origins, tile or ""
    )
    monkeypatch.setattr(prepared, "BAND_PIXELS", 5000)
    np.testing.assert_array_equal(np.vstack(list(source.rows((1203, 90)))), whole)


def test_every_vector_level_gives_the_same_bytes(monkeypatch):
    def pictures():
        flowers, hole = samples.load("flowers"), np.pad(np.ones((40, 40), bool), 76)
        return [
            quilting.synthesize(flowers, 300, even_light=True, **NATURAL),
            quilting.transfer(flowers, samples.load("coffee")[:90, :90], **NATURAL),
            quilting.fill(flowers, hole),
            quilting.make_seamless(flowers),
        ]

    expected = pictures()
    for level in ("portable", "avx2", "avx512-no-vnni"):
        monkeypatch.setenv("QUILTBENCH_CPU", level)
        for found, wanted in zip(pictures(), expected, strict=True):
            np.testing.assert_array_equal(found, wanted)


def test_the_preset_is_its_ingredients_and_an_option_overrides_it():
    source = looks.wall(12, 30)[:128, :128]
    natural = PreparedSource(source, **NATURAL)
    choices = natural.choices()
    assert choices.pop("periods") == (12, 0)
    np.testing.assert_array_equal(
        quilting.synthesize(source, 200, **choices), natural.synthesize(200)
    )
    plain = {"structure": 0, "spread": 0, "tries": 1, "keep_rows": False, "blend": None}
    sizes = {"block": 30, "overlap": 5}
    np.testing.assert_array_equal(
        quilting.synthesize(source, 200, **NATURAL, **plain, **sizes),
        quilting.synthesize(source, 200, **sizes),
    )
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(natural)).synthesize(99), natural.synthesize(99)
    )


@pytest.mark.parametrize(("course", "length"), [(9, 40), (14, 26), (27, 60)])
def test_rows_stay_in_step(course, length):
    wall = looks.wall(course, length, seed=5)
    assert looks.of_wall(wall, course, 0, **NATURAL) == {"Out of step": 0, "Tiled": 0}
    assert min(looks.of_wall(wall, course, 0, method="random").values()) > 0.3


def test_a_tile_of_an_odd_height_shares_the_slip_among_its_rows_of_blocks():
    layout = quilting.find_layout(looks.wall(16, 48), (647, 200), tile="y", **NATURAL)
    rows = layout.positions()[1]
    slips = (np.roll(rows, -1, 0) - rows - 1 + 8) % 16 - 8
    assert abs(slips).max() == 1


def test_even_light_undoes_light_from_one_side_and_leaves_alpha():
    gravel = samples.load("gravel")
    lit = np.dstack([looks.lit_from_one_side(gravel), noise(256, 256)])
    plain, evened = (
        quilting.synthesize(lit, 256, block=256, even_light=on) for on in (False, True)
    )
    assert looks.unevenness(plain[..., 0]) > 4 * looks.unevenness(gravel)
    assert looks.unevenness(evened[..., 0]) < looks.unevenness(gravel)
    np.testing.assert_array_equal(evened[..., 1], lit[..., 1])
    layout = quilting.find_layout(lit, 99, even_light=True)
    np.testing.assert_array_equal(
        layout.apply(lit, even_light=True), quilting.synthesize(lit, 99, even_light=True)
    )


@given(
    st.tuples(st.integers(2, 30), st.integers(2, 30), st.integers(1, 6)),
    st.sampled_from(["bool", "uint8", "uint16", "int16", "float16", "float64"]),
    st.sampled_from(["none", "flip-x", "all"]),
    st.sampled_from(["ssd", "luminance"]),
    st.booleans(),
)
def test_any_source_works_and_masked_pixels_count_for_nothing(shape, dtype, turns, metric, masked):
    source, mask = (noise(*shape) // 64).astype(dtype), np.zeros(shape[:2], bool)
    mask[2:, 2:] = masked
    options = {"orientations": turns, "avoid": mask, "even_light": True, "tile": "x", **NATURAL}
    options["metric"] = metric if shape[2] < 5 else "ssd"
    found = quilting.synthesize(source, (9, 14), **options)
    assert (found.shape, found.dtype) == ((9, 14, shape[2]), source.dtype)
    if dtype == "uint8":
        source[mask] = 255
        np.testing.assert_array_equal(quilting.synthesize(source, (9, 14), **options), found)


def test_a_transfer_keeps_the_material_and_shows_the_target():
    gravel, cat = samples.load("gravel"), samples.load("chelsea")
    classic, natural = (quilting.transfer(gravel, cat, preset=p) for p in ("classic", "natural"))
    assert looks.softening(gravel, natural) < 0.15 < looks.softening(gravel, classic)
    small = [np.array(Image.fromarray(p).convert("L").reduce(12)).ravel() for p in (natural, cat)]
    assert np.corrcoef(small)[0, 1] > 0.9


def test_an_analogy_still_learns_its_filter():
    a, b = samples.load("gravel")[:160], samples.load("gravel")[160:]
    found = quilting.analogy(a, 255 - a, b, **NATURAL)
    assert np.corrcoef(found.ravel(), b.ravel())[0, 1] < -0.4


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"preset": "pretty"}, "classic, natural"),
        ({"structure": -1}, "0 to 8"),
        ({"spread": float("nan")}, "0 to 100"),
        ({"tries": 0}, "1 to 256"),
        ({"variant": "fft", **NATURAL}, "use auto"),
    ],
)
def test_bad_ingredients_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        quilting.RandomQuilt(**options)
