"""The picture tests, with the oldest libraries that pyproject.toml allows."""

import sys
import tomllib

import pytest
from support import ROOT, python

pytestmark = pytest.mark.thorough
LIBRARIES = ("imagecodecs", "isal", "netpbmfile", "numpy", "openexr", "pillow", "scipy", "tifffile")


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="the oldest have no wheels for this Python")
def test_pictures_are_read_and_written_at_the_declared_minimums(tmp_path):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    oldest = [each.replace(">=", "==") for each in declared if each.startswith(LIBRARIES)]
    assert len(oldest) == len(LIBRARIES)
    options = ["--no-deps", "--no-compile", "--only-binary=:all:", "--target", tmp_path]
    python("-m", "pip", "install", *options, *oldest)
    where = {"cwd": ROOT, "PYTHONPATH": tmp_path}
    found = python("-c", "import imagecodecs; print(imagecodecs.__file__)", **where).stdout
    assert found.startswith(str(tmp_path))
    tests = ["tests/quilting/pictures", "tests/quilting/cli/test_textures.py"]
    python("-m", "pytest", "-q", "-p", "no:cacheprovider", *tests, **where)
