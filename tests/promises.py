"""What a release promises: its names, arguments, flags, pickles and seeds' pictures.

Run with a release on the path, it writes them to the folder given, for test_promises.py to hold.
"""

import argparse
import hashlib
import importlib
import inspect
import json
import pickle
import sys
from pathlib import Path

import numpy as np

import quilting
import quilting.pictures
from quilting import samples

COMMANDS = {"quilting.cli": "quilting.cli", "harness.cli": "harness.commands"}


def signatures():
    """For each public function, class and method, its parameters as [name, kind, default]."""
    names = {module: module.__all__ for module in (quilting, quilting.pictures)}
    names[samples] = ["names", "path", "load"]
    found = {f"{m.__name__}.{name}": getattr(m, name) for m, each in names.items() for name in each}
    for path, value in list(found.items()):
        if inspect.isclass(value):
            found |= {f"{path}.{k}": v for k, v in vars(value).items() if not k.startswith("_")}

    def parameters(value):
        if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
            return []
        listed = inspect.signature(value).parameters.values()
        return [
            [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed
        ]

    return {path: parameters(value) for path, value in found.items()}


def _of_each_flag(fact):
    found = {}
    for cli, package in COMMANDS.items():
        for name in importlib.import_module(cli).COMMANDS:
            importlib.import_module(f"{package}.{name}").add_arguments(
                parser := argparse.ArgumentParser()
            )
            found[f"{package}.{name}"] = {
                flag: fact(action) for action in parser._actions for flag in action.option_strings
            }
    return found


def flags():
    """For each command, each flag's choices, or None if it takes anything."""
    return _of_each_flag(lambda action: action.choices and sorted(action.choices))


def defaults():
    """For each command, each flag's default and how many words it takes."""
    return _of_each_flag(lambda action: [str(action.default), action.nargs])


def pictures():
    """The hash of a picture for each option, with all others at their defaults."""
    berries, gravel, cat = (
        samples.load("berries")[:90, :100],
        samples.load("gravel")[:80, :80],
        samples.load("chelsea")[:70, :60],
    )
    mask = np.arange(9000).reshape(90, 100) < 700
    deep, opaque = (
        berries.astype(np.uint16) * 99,
        np.dstack([berries, np.full((90, 100), 255, np.uint8)]),
    )
    options = [
        {"tile": "xy"},
        {"block": (20, 14), "overlap": 5},
        {"tolerance": 0.4},
        {"min_jump": 6},
        {"seed": 2**40},
    ]
    options += [
        {"method": "match"},
        {"method": "random"},
        {"corner": "joint"},
        {"metric": "luminance"},
        {"orientations": "all"},
    ]
    options += [{"blend": blend} for blend in ("median", "feather", "poisson")]
    made = {
        f"sample {name}": quilting.synthesize(samples.load(name)[:200, :200], 260)
        for name in samples.names()
    }
    made |= {json.dumps(each): quilting.synthesize(berries, (120, 150), **each) for each in options}
    made |= {
        "several": quilting.synthesize([berries, gravel], 130),
        "mask": quilting.synthesize(berries, 130, avoid=mask),
        "deep": quilting.synthesize(deep, 130),
        "deep with a mask": quilting.synthesize(
            np.where(mask[..., None], 30000, deep), 130, avoid=mask
        ),
        "float": quilting.synthesize(gravel / np.float32(3) + 400, 130, blend="feather"),
        "opaque": quilting.synthesize(opaque, 130, blend="poisson"),
        "alpha": quilting.synthesize(np.dstack([berries, berries[..., 1]]), 130),
        "transfer": quilting.transfer(berries, cat),
        "transfer onto opaque": quilting.transfer(gravel, opaque, match_levels=False, sample=5),
        "analogy": quilting.analogy(gravel, 255 - gravel, cat),
        "pixels": quilting.synthesize_pixels(berries[:40, :40], 50),
        "augment": quilting.RandomQuilt(70)(berries, mask, seed=3)[1],
        "normals": quilting.find_layout(berries, 99, orientations="all").apply(
            berries / 255, normal_map="opengl"
        ),
    }
    hole = np.zeros((90, 100), bool)
    hole[30:50, 40:65] = True
    made |= {
        f"natural {name}": quilting.synthesize(
            samples.load(name)[:160, :160], 200, preset="natural"
        )
        for name in ("berries", "grass", "gravel")
    }
    made |= {
        "natural tile": quilting.synthesize(berries, 130, preset="natural", tile="xy"),
        "natural transfer": quilting.transfer(berries, cat, preset="natural"),
        "fill": quilting.fill(berries, hole),
        "seamless": quilting.make_seamless(gravel),
    }
    return {
        name: hashlib.sha256(pixels.tobytes()).hexdigest()[:16] for name, pixels in made.items()
    }


SOURCE = samples.load("berries")[:24, :24]


def objects():
    """One of each public class."""
    return [
        quilting.PreparedSource(SOURCE, block=8, orientations="flips", blend="feather"),
        quilting.find_layout(SOURCE, 30, block=8),
        quilting.RandomQuilt(30, block=8),
        quilting.BatchResult(1, 2, {"a": "b"}),
        quilting.pictures.Picture(SOURCE),
        quilting.pictures.Format("PNG"),
        quilting.InputError("cause"),
        quilting.synthesize,
        quilting.pictures.from_pillow,
    ]


if __name__ == "__main__":
    promised = {each.__name__: each() for each in (signatures, flags, defaults, pictures)}
    lines = (
        f"{json.dumps([kind, key, value])}\n"
        for kind, each in promised.items()
        for key, value in each.items()
    )
    Path(sys.argv[1], "promises.jsonl").write_text("".join(lines))
    Path(sys.argv[1], "objects.pickle").write_bytes(pickle.dumps(objects()))
