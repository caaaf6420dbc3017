"""Time the variants while one parameter varies, and plot runtime, speedup and performance."""

from __future__ import annotations

import argparse
import shutil
import sys
from collections.abc import Sequence
from typing import Any

from quilting import InputError, SetupError
from quilting.native import PIXEL, QUILTING
from quilting.settings import MAX_THREADS, thread_count, whole_number
from quilting.terminal import FINE

from .. import builds
from ..measuring import summary
from ..measuring.contender import Contender
from ..measuring.experiment import AGAIN, Experiment, Point, measure
from ..measuring.workload import Source
from ..plotting import curves
from . import measuring
from . import options as shared

_SMALL = {"image": "berries", "block": 32, "blocks": 4}
_STEINER = {"image": "berries", "block": 64, "blocks": 12}
_LEUTENEGGER = {"image": "meadow", "crop": 239, "block": 48, "overlap": 8, "blocks": 8}
_THREADS = {"image": "meadow", "block": 64, "blocks": 12}
_PIXELS = {"image": "berries", "crop": 32}
#: For each family, parameter and preset: the values, and the workload that they vary.
PRESETS: dict[str, dict[str, dict[str, tuple[Sequence[object], dict[str, Any]]]]] = {
    QUILTING: {
        "block": {"default": ((8, 16, 32, 64), _SMALL), "paper": ((16, 32, 64, 128), _STEINER)},
        "overlap": {"default": ((4, 8, 16, 24), _SMALL), "paper": ((16, 24, 32), _STEINER)},
        "input": {
            "default": ((64, 96, 144, 192), _SMALL),
            "paper": (range(63, 240, 16), _LEUTENEGGER),
        },
        "blocks": {"default": ((2, 3, 4, 6), _SMALL), "paper": (range(5, 31, 5), _LEUTENEGGER)},
        "threads": {"default": ((), _THREADS), "paper": ((), _THREADS)},
        "compiler": {"default": ((), _SMALL), "paper": ((), {**_STEINER, "block": 32})},
    },
    PIXEL: {
        "input": {
            "default": ((16, 24, 32, 48), _PIXELS),
            "paper": ((32, 64, 128, 256), {"image": "meadow"}),
        },
        "output": {"default": ((32, 48, 64, 96), _PIXELS), "paper": ((64, 128, 256, 512), _PIXELS)},
        "compiler": {"default": ((), _PIXELS), "paper": ((), {**_PIXELS, "crop": 64})},
    },
}
_OPTION_OF = {"input": "crop"}
FLAG_SETS = {
    "O2": "-O2",
    "O3": "-O3",
    "native": "-O3 -march=native",
    "scalar": "-O3 -march=native -fno-tree-vectorize -fno-tree-slp-vectorize",
    "fast-math": "-O3 -march=native -ffast-math",
}
_DEFAULT_VARIANTS = {
    (QUILTING, "threads"): ["auto", "fft"],
    (QUILTING, "compiler"): [
        "baseline",
        "fused_min",
        "soa",
        "color_perm",
        "integral",
        "integral_avx2",
        "auto",
    ],
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    params = PRESETS[QUILTING] | PRESETS[PIXEL]
    parser.add_argument("--param", required=True, choices=params, help="what varies")
    parser.add_argument(
        "--values",
        nargs="+",
        action=shared.Words,
        metavar="V",
        help=f"numbers; for compiler, CC:SET with a set from {', '.join(FLAG_SETS)}",
    )
    parser.add_argument(
        "--preset", choices=("default", "paper"), default="default", help="paper: the papers' sizes"
    )
    shared.add_variants(parser, None)
    shared.add_family(parser)
    shared.add_workload(parser)
    shared.add_pixel_output(parser)
    shared.add_target(parser)
    shared.add_build(parser)
    shared.add_run(parser)


def _with_control(contenders: list[Contender]) -> list[Contender]:
    first = contenders[0]
    return [*contenders, Contender(first.label + AGAIN, first.variant, first.toolkit)]


def _compiler_points(
    options: argparse.Namespace, family: str, wanted: Sequence[str], fixed: dict[str, Any]
) -> list[Point]:
    if shared.build_words(options):
        raise InputError("--param compiler chooses the builds; give them in --values, as gcc:O2")
    found = [cc for cc in ("gcc", "clang") if shutil.which(cc)]
    if not options.values and len(found) < 2:
        print("Not both of gcc and clang are installed.", file=sys.stderr)
    values = options.values or [
        f"{cc}:{name}" for cc in found for name in ("O3", "native", "scalar")
    ]
    if not values:
        raise SetupError("neither gcc nor clang is on the PATH; install one")
    for value in values:
        if value.rpartition(":")[2] not in FLAG_SETS or ":" not in value:
            raise InputError(f"{value!r} is not CC:SET; the sets are {', '.join(FLAG_SETS)}")
    workload, points = measuring.workload(options, family, fixed), []
    for cc, _, name in (value.rpartition(":") for value in values):
        toolkit = builds.get(cc, FLAG_SETS[name], options.variant_file, without="emulated")
        label = f"{cc.rpartition('/')[2]} {name}"
        points.append(Point(label, workload, measuring.contenders(toolkit, wanted, family)))
    return points


def _number_points(
    options: argparse.Namespace,
    toolkit: builds.Toolkit,
    family: str,
    wanted: Sequence[str],
    fixed: dict[str, Any],
) -> list[Point]:
    param, option = options.param, _OPTION_OF.get(options.param, options.param)
    if getattr(options, option, None) is not None:
        raise InputError(f"--{option} is what --param {param} varies; give it in --values")
    values = options.values or PRESETS[family][param][options.preset][0]
    if param == "threads" and not values:
        cores = thread_count(None)
        values = [*(2**k for k in range(cores.bit_length())), max(cores, 2)]
    numbers = {
        whole_number("a value", int(word) if word.isdecimal() else word, 1, MAX_THREADS**2)
        for word in map(str, values)
    }
    fixed = {**fixed, "image": Source.load(fixed["image"])}
    workloads = {
        n: measuring.workload(options, family, {**fixed, option: n}) for n in sorted(numbers)
    }
    contenders = measuring.contenders(toolkit, wanted, family)
    contenders = contenders if param == "threads" else _with_control(contenders)
    return [Point(str(number), workload, contenders) for number, workload in workloads.items()]


def run(options: argparse.Namespace) -> int:
    """Measure, print the table, and draw the plots. Speedups are over the first variant."""
    param, toolkit = options.param, shared.toolkit(options)
    family = shared.family(options, toolkit)
    if param not in PRESETS[family]:
        raise InputError(
            f"the {family} family has no {param}; vary one of {', '.join(PRESETS[family])}"
        )
    fixed = measuring.chosen(options, family, **PRESETS[family][param][options.preset][1])
    wanted = options.variants or (
        ["fft", "auto"] if options.target else _DEFAULT_VARIANTS.get((family, param), ["main"])
    )
    if param == "compiler":
        points = _compiler_points(options, family, wanted, fixed)
    else:
        points = _number_points(options, toolkit, family, wanted, fixed)
    is_paired = param in ("threads", "compiler")
    experiment = Experiment(param, points, options.rounds or 5, across_points=is_paired)
    folders = measuring.folders(options)
    name = measuring.run_name(f"sweep-{param}" + "-transfer" * bool(options.target), family)
    frame = measure(experiment, folders.timings(name), options.resume)

    measuring.print_table(*summary.table(summary.with_ratios(frame)), frame)
    plots = [
        curves.draw(
            frame, kind, f"{kind.capitalize()} by {param}", folders.plots / f"{name}-{kind}"
        )
        for kind in curves.KINDS
    ]
    path = folders.timings(name)
    measuring.print_files([path, path.with_suffix(".pyperf.json")], plots)
    return FINE
