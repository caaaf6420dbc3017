"""Compiles the variants into a wheel, beside the sources that `--cc` and `--variant-file` need."""

import os
import platform
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

if sys.platform == "win32":
    sys.exit("error: quiltbench cannot run on Windows itself; install it in WSL")

from setuptools import Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py

FLOORS = "results/reference/floors.csv"


class BuildWithVariants(build_py):
    """An editable install skips this, and loads what `make variants` builds."""

    def run(self) -> None:
        super().run()
        if self.editable_mode:
            return
        tree = Path(self.build_lib) / "quilting" / "_native"
        shutil.rmtree(tree, ignore_errors=True)
        for folder in ("csrc", "variants", "docs/examples"):
            shutil.copytree(folder, tree / folder, ignore=shutil.ignore_patterns("__pycache__"))
        (tree / FLOORS).parent.mkdir(parents=True)
        shutil.copy(FLOORS, tree / FLOORS)
        shutil.copy("Makefile", tree)
        # No -march: vector code is chosen at run time, so the wheel suits any processor.
        environment = {key: value for key, value in os.environ.items() if key != "MAKEFLAGS"}
        command = ["make", "libraries", "BUILD=build/current", "CFLAGS=-O3"]
        subprocess.run(command, cwd=tree, env=environment, check=True)
        runpy.run_path("quilting/core/declarations.py")["ffi_of"](tree / "build" / "current")
        for file in [*tree.rglob("*.o"), *tree.rglob("*.d")]:
            file.unlink()


class PlatformWheel(bdist_wheel):
    """The shared objects do not use Python's C interface, so any Python 3 can load them."""

    def get_tag(self) -> tuple[str, str, str]:
        # A universal Python on macOS says so, but the code is built for one architecture.
        return "py3", "none", super().get_tag()[2].replace("universal2", platform.machine())


class NativeDistribution(Distribution):
    """Marks the wheel as one for this platform."""

    def has_ext_modules(self) -> bool:
        return True


setup(
    cmdclass={"build_py": BuildWithVariants, "bdist_wheel": PlatformWheel},
    distclass=NativeDistribution,
)
