import multiprocessing
import pickle
import random
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from PIL import Image, ImageOps

import quilting
from quilting import InputError, RandomQuilt, samples

SOURCE = samples.load("flowers")[:60, :70]


def test_a_seed_or_python_s_generator_fixes_it():
    transform = pickle.loads(pickle.dumps(RandomQuilt(block=16, tile="x")))
    wanted = quilting.synthesize(SOURCE, (60, 70), block=16, tile="x", seed=5)
    np.testing.assert_array_equal(transform(SOURCE, seed=5), wanted)
    random.seed(1)
    first, second = transform(SOURCE), transform(SOURCE)
    random.seed(1)
    np.testing.assert_array_equal(transform(SOURCE), first)
    assert not np.array_equal(first, second)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_workers_do_not_repeat_each_other():
    context, transform = multiprocessing.get_context("fork"), RandomQuilt(block=16)
    transform(SOURCE)
    outputs = context.SimpleQueue()
    workers = [
        context.Process(target=lambda: outputs.put(transform(SOURCE).tobytes())) for _ in range(2)
    ]
    for worker in workers:
        worker.start()
    assert outputs.get() != outputs.get()
    for worker in workers:
        worker.join()


def test_spawned_workers_can_use_it():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(RandomQuilt((20, 30)), SOURCE).result().shape == (20, 30, 3)


def test_labels_follow_the_picture_unblended_and_keep_their_palette():
    classes = Image.fromarray(SOURCE[..., 2] // 64)
    classes.putpalette([0, 0, 0, 255, 0, 0, 0, 255, 0, 0, 0, 255])
    plain = RandomQuilt(90, block=16)(SOURCE, seed=3)
    quilt, labels = RandomQuilt(90, block=16, blend="feather")(
        Image.fromarray(SOURCE), classes, seed=3
    )
    assert (quilt.mode, quilt.size, labels.mode) == ("RGB", (90, 90), "P")
    assert labels.getpalette() == classes.getpalette()
    np.testing.assert_array_equal(labels, plain[..., 2] // 64)


def test_the_probability_is_kept():
    transform = RandomQuilt(4, probability=0.25)
    assert 30 < sum(transform(SOURCE, seed=seed) is not SOURCE for seed in range(200)) < 70


@pytest.mark.parametrize(
    "options", [{"probability": 2}, {"shape": 0}, {"tile": "z"}, {"block": 8, "overlap": 8}]
)
def test_bad_options_are_refused_before_the_first_picture(options):
    with pytest.raises(InputError):
        RandomQuilt(**options)


def with_orientation(pixels, orientation, mode=None):
    image = Image.fromarray(pixels)
    image = image.convert(mode) if mode else image
    image.getexif()[274] = orientation
    return image


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("side", [60, 70])
def test_labels_turn_with_a_photo_that_has_an_exif_orientation(orientation, side):
    photo = with_orientation(SOURCE[:, :side], orientation)
    labels = SOURCE[:, :side, 0]
    keyed = Image.fromarray(labels)
    keyed.info["transparency"] = 0
    maps = [labels, keyed, Image.fromarray(labels).convert("P")]
    maps += [with_orientation(labels, orientation, mode) for mode in ("L", "P")]
    if side != 60 and orientation > 4:
        maps.append(np.asarray(ImageOps.exif_transpose(photo))[..., 0])
    quilt, *replayed = RandomQuilt(50, block=16)(photo, *maps, seed=1)
    np.testing.assert_array_equal(quilt, quilting.synthesize(photo, 50, block=16, seed=1))
    for each in replayed:
        np.testing.assert_array_equal(each, np.asarray(quilt)[..., 0])
