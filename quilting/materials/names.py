"""Tells a material's maps by their names, as texture libraries and game engines write them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..options.features import NormalMap
from ..pictures import READABLE_EXTENSIONS
from ..system.files import unreadable

COLOUR, HEIGHT, NORMAL, OTHER = "colour", "height", "normal", "other"
_WORDS = {
    COLOUR: "color colour col bc basecolor basecolour albedo diffuse diff",
    HEIGHT: "height heightmap displacement disp depth bump",
    NORMAL: "normal normals normalmap nor nrm norm normalgl normaldx normalopengl normaldirectx",
    "roughness": "roughness rough rgh",
    "gloss": "glossiness gloss smoothness",
    "metalness": "metalness metallic metal",
    "occlusion": "ambientocclusion occlusion ao cavity",
    "specular": "specular spec specularlevel reflection refl",
    "opacity": "opacity alpha mask transmission translucency translucent",
    "emission": "emission emissive",
    "packed": "arm orm rma mra rmo maskmap occlusionroughnessmetallic "
    "metallicroughness metallicsmoothness",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
#: Game engines end a name in one of these. They count only among maps of one material.
_LETTERS = {"d": COLOUR, "c": COLOUR, "n": NORMAL, "h": HEIGHT, "r": "roughness", "m": "metalness"}
_LETTERS |= {"s": "specular", "e": "emission", "o": "occlusion", "a": "opacity", "g": "gloss"}
_UNREAD = re.compile(
    r"\.(avif|hei[cf]|jxl|jp2|j2k|ps[db]|xcf|kra|ktx2?|qoi|pfm|pam|tx|basis)", re.I
)


class Map(NamedTuple):
    """A file, and what it holds."""

    path: Path
    role: str
    #: The words before the role's, which name the material.
    material: tuple[str, ...] = ()
    #: Of a normal map, if its name says.
    convention: NormalMap | None = None


def named(path: Path) -> Map:
    """The map that a file's name stands for. The last word that names a role counts, since a
    material may be called "rough_metal"."""
    spaced = re.sub(r"(?<=[a-z\d])(?=[A-Z][a-z])", " ", path.stem)
    for text in (path.stem, spaced):
        words = re.findall(r"[^\W_]+", text.lower())
        for at in reversed(range(len(words))):
            if role := _ROLES.get(re.sub(r"(16|32|\d)$", "", words[at])):
                said = " ".join(words[at:]) if role == NORMAL else ""
                is_up, is_down = (re.search(end, said) for end in (r"gl\b", r"(dx|directx)\b"))
                convention: NormalMap | None = "opengl" if is_up else "directx" if is_down else None
                return Map(path, role, tuple(words[:at]), convention)
    return Map(path, OTHER)


def is_read(path: Path) -> bool:
    """Whether a file's name is that of a format that can be read."""
    return path.suffix.lower() in READABLE_EXTENSIONS


def _pictures_in(folder: Path) -> list[Path]:
    try:
        files = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise unreadable(folder, error) from error
    return [
        path
        for path in files
        if (is_read(path) or _UNREAD.fullmatch(path.suffix)) and path.is_file()
    ]


def _squashed(*words: str) -> str:
    return "".join(re.findall(r"[^\W_]+", "".join(words).lower()))


def _by_letter(path: Path) -> Map | None:
    words = re.findall(r"[^\W_]+", re.sub(r"[\W_]\d+k$", "", path.stem.lower()))
    is_lettered = len(words) > 1 and words[-1] in _LETTERS
    return Map(path, _LETTERS[words[-1]], tuple(words[:-1])) if is_lettered else None


def named_together(paths: Sequence[Path], has_colour: bool = False) -> list[Map]:
    """The maps that some files' names stand for, each in the light of the others. A word of the
    material's own name is no role: "Metal Plate" is a preview, or the colour map
    unless the material `has_colour` already."""
    plain, lettered = list(map(named, paths)), list(map(_by_letter, paths))
    normals = {_squashed(*m.material) for m in (*plain, *lettered) if m and m.role == NORMAL}
    maps = [
        letter if letter and _squashed(*letter.material) in normals else word
        for word, letter in zip(plain, lettered, strict=True)
    ]
    materials = {_squashed(*m.material) for m in maps if m.role in (COLOUR, NORMAL, HEIGHT)}
    for index, each in enumerate(maps):
        stem, own = _squashed(each.path.stem), _squashed(*each.material)
        if any(len(own) < len(m) and (stem.startswith(m) or m.startswith(stem)) for m in materials):
            maps[index] = Map(each.path, OTHER)
    bare = [m for m in maps if m.role == OTHER and _squashed(m.path.stem) in materials]
    if len(bare) == 1 and not has_colour and all(each.role != COLOUR for each in maps):
        maps[maps.index(bare[0])] = bare[0]._replace(role=COLOUR)
    return maps


def find_maps(
    inputs: Sequence[Path], roles: Mapping[str, Sequence[Path]]
) -> tuple[list[Map], list[Path]]:
    """The maps, with those that lead first, and the pictures that a folder holds beside them.
    `roles` overrides names, and a file there may also be named from an input folder."""
    folders = [path for path in inputs if path.is_dir()]
    maps: dict[Path, Map] = {}
    for role, paths in roles.items():
        for path in paths:
            path = next((p for p in [path, *(f / path for f in folders)] if p.exists()), path)
            maps[path.resolve()] = named(path)._replace(role=role)
    listed = {
        p: given in folders
        for given in inputs
        for p in (_pictures_in(given) if given in folders else [given])
    }
    skipped = []
    for found in named_together(list(listed), bool(roles.get(COLOUR))):
        path = found.path
        is_aside = (
            found.role == OTHER or not is_read(path) or re.search("preview|thumb", path.stem, re.I)
        )
        if listed[path] and is_aside and path not in inputs and path.resolve() not in maps:
            skipped.append(path)
        else:
            maps.setdefault(path.resolve(), found)
    if not maps:
        raise InputError("found no maps by their names; name the files, and one with --colour")
    colours = [each for each in maps.values() if each.role == COLOUR]
    if not roles.get(COLOUR) and len({each.material for each in colours}) > 1:
        names = " and ".join(each.path.name for each in colours)
        raise InputError(
            f"{names} seem to be of several materials; give the files of one, or --colour"
        )
    names_seen: dict[str, Path] = {}
    for each in maps.values():
        if (other := names_seen.setdefault(each.path.name, each.path)) != each.path:
            raise InputError(f"{other} and {each.path} would have the same output; rename one")
    order = {COLOUR: 0, HEIGHT: 1}
    return sorted(maps.values(), key=lambda each: order.get(each.role, 2)), skipped
