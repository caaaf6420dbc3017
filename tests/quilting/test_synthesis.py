import numpy as np
import pytest
from support import noise, python

import quilting
from quilting import InputError, samples

SOURCE = noise(30, 40, 3)


@pytest.mark.parametrize("shape", [(30, 40), (30, 40, 1), (30, 40, 2), (30, 40, 4), (30, 40, 16)])
def test_the_output_has_the_size_asked_and_the_source_s_channels(shape):
    assert quilting.synthesize(noise(*shape), (51, 7)).shape == (51, 7, *shape[2:])


def test_views_and_read_only_arrays_give_the_bytes_of_a_copy():
    view = noise(60, 80, 4)[::-2, ::2, 2::-1]
    view.flags.writeable = False
    np.testing.assert_array_equal(
        quilting.synthesize(view, 50), quilting.synthesize(view.copy(), 50)
    )


def test_numpy_integers_are_numbers():
    found = quilting.synthesize(SOURCE, np.array([20, 30]), block=np.int64(8), seed=np.uint64(3))
    np.testing.assert_array_equal(found, quilting.synthesize(SOURCE, (20, 30), block=8, seed=3))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"block": 31}, "use a smaller block"),
        ({"block": 1}, "block is 1"),
        ({"block": 8.0}, "whole number"),
        ({"block": (8, 8, 8)}, "vertical, horizontal"),
        ({"block": 8, "overlap": (2, 8)}, "smaller than the block"),
        ({"overlap": 0}, "overlap is 0"),
        ({"shape": (0, 5)}, "size is 0"),
        ({"shape": 10**7}, "1 to 1048576"),
        ({"shape": 50000, "block": 30}, "limit is 4 GiB"),
        ({"shape": 20000, "block": 2}, "blocks"),
        ({"tolerance": float("nan")}, "finite"),
        ({"tolerance": -0.1}, "0 or more"),
        ({"seed": -1}, "seed is -1"),
        ({"seed": 2**64}, "seed is"),
        ({"min_jump": -1}, "min_jump"),
        ({"threads": 0}, "threads"),
        ({"variant": "fastest"}, "choose from"),
        ({"source": noise(9, 9, 4), "variant": "soa"}, "grey or RGB"),
        ({"source": noise(9)}, "H x W"),
        ({"source": noise(1, 9)}, "at least 2x2"),
        ({"source": noise(9, 9, 17)}, "17 channels"),
        ({"source": np.broadcast_to(np.uint8(0), (9000, 9000))}, "crop or shrink"),
    ],
)
def test_bad_input_gets_one_line_with_the_cause(options, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        quilting.synthesize(**{"source": SOURCE, "shape": 20, **options})
    assert "\n" not in str(refusal.value)


def test_the_library_loads_no_heavy_package():
    script = "import quilting, sys; quilting.variants(); print(*sys.modules)"
    assert not {"pandas", "matplotlib", "harness"} & set(python("-c", script).stdout.split())


def test_missing_variants_are_named_with_the_fix(tmp_path):
    script = "import quilting; quilting.variants()"
    assert (
        "run `make variants`" in python("-c", script, check=False, QUILTBENCH_BUILD=tmp_path).stderr
    )


def test_a_variant_that_the_processor_lacks_is_refused(monkeypatch):
    monkeypatch.setenv("QUILTBENCH_CPU", "portable")
    assert "baseline" in quilting.variants()
    assert "avx2_i16" not in quilting.variants()
    with pytest.raises(quilting.SetupError, match="use auto"):
        quilting.synthesize(SOURCE, 20, variant="avx2_i16")


def test_the_coloured_samples_have_their_dominant_channel():
    assert samples.load("berries").sum((0, 1)).argmax() == 0
    assert samples.load("flowers").sum((0, 1)).argmax() == 2
    assert samples.load("meadow").shape == (683, 1024, 3)
