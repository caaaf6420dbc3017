import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import noise, peak_bytes, python

import quilting
from quilting import samples

SOURCE = samples.load("flowers")


def quilt(seed, **options):
    return quilting.synthesize(SOURCE, (150, 170), block=24, seed=seed, **options)


@pytest.mark.parametrize("overlap", [4, 12, 19])
def test_any_thread_count_gives_the_same_bytes(overlap):
    wanted = quilt(1, overlap=overlap, threads=1)
    for threads in (2, 3, 16):
        np.testing.assert_array_equal(quilt(1, overlap=overlap, threads=threads), wanted)


def test_calls_from_several_python_threads_do_not_mix():
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(quilt, range(8))), [quilt(s) for s in range(8)])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_in_the_middle_of_a_call_can_quilt():
    wanted = quilt(5)
    with ThreadPoolExecutor(1) as busy:
        running = busy.submit(quilting.synthesize, SOURCE, 900, block=16, min_jump=4)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            np.testing.assert_array_equal(pool.apply_async(quilt, [5]).get(120), wanted)
        assert running.result().shape == (900, 900, 3)


@pytest.mark.parametrize("variant", ["auto", "baseline"])
def test_ctrl_c_stops_a_quilt_that_would_take_hours(variant):
    """The timer's thread can only fire if the call has released the GIL."""
    source = noise(2000, 2000, 3)
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        quilting.synthesize(source, 9000, block=200, overlap=190, min_jump=50, variant=variant)
    np.testing.assert_array_equal(quilt(0), quilt(0, variant="fft", threads=1))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_running_out_of_memory_is_an_error_and_no_crash():
    script = """
import resource, numpy, psutil, quilting
source = numpy.random.default_rng(0).integers(0, 256, (4096, 4096, 3), dtype="uint8")
quilting.synthesize(source[:99, :99], 99, threads=2)
used = psutil.Process().memory_info().vms
resource.setrlimit(resource.RLIMIT_AS, (used + (150 << 20),) * 2)
try:
    quilting.synthesize(source, 200, block=64, min_jump=9, threads=2)
except MemoryError as error:
    print(error)
"""
    assert "use a smaller source" in python("-c", script).stdout


def test_a_4096_pixel_source_stays_under_a_gibibyte():
    script = """
import numpy, quilting
source = numpy.random.default_rng(0).integers(0, 256, (4096, 4096, 3), dtype="uint8")
quilting.synthesize(source, 160, block=64, overlap=16, min_jump=16, threads=2)
"""
    assert peak_bytes(script) < 1 << 30
