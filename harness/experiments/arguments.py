"""Checks the arguments of a call from Python, as the parser does those of a command."""

from __future__ import annotations

import numbers
import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from quilting import InputError

from ..families.option import Option

PathLike = str | os.PathLike[str]
#: One word, words with commas or spaces between them, or a list of words or numbers.
Words = str | float | Iterable[object]


def _refusal(name: str, value: object, wanted: str) -> InputError:
    return InputError(f"{name} is {value!r:.60}; give {wanted}")


def _listed(value: Any) -> list[Any]:
    is_one = isinstance(value, str | bytes | os.PathLike) or not np.iterable(value)
    return [] if value is None else [value] if is_one else list(value)


def whole(name: str, value: Any, least: int) -> Any:
    """A whole number of `least` or more, or None."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise _refusal(name, value, f"a whole number of {least} or more")
    return int(value)


def seconds(name: str, value: Any) -> Any:
    """A positive number of seconds, or None."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) < 1e6:
        raise _refusal(name, value, "a positive number of seconds, below a million")
    return float(value)


def switch(name: str, value: Any) -> bool:
    """True or false, where None is false."""
    if value is not None and not isinstance(value, bool | np.bool_):
        raise _refusal(name, value, "True or False")
    return bool(value)


def text(name: str, value: Any, choices: Collection[str] | None = None) -> Any:
    """A string, a path as a string, or None."""
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    if value is not None and not (isinstance(value, str) and "\0" not in value):
        raise _refusal(name, value, "a string")
    if value is not None and choices and value not in choices:
        raise _refusal(name, value, " or ".join(choices))
    return value


def path(name: str, value: Any) -> Any:
    """A Path, or None."""
    return None if value is None else Path(text(name, value))


def paths(name: str, value: Any) -> tuple[Path, ...]:
    """Any number of paths, from one or from a list."""
    return tuple(Path(text(name, each or "")) for each in _listed(value))


def words(name: str, value: Any) -> list[str]:
    """Distinct words. None gives none, and an empty list is refused."""
    listed = value.replace(",", " ").split() if isinstance(value, str) else _listed(value)
    if value is not None and not listed:
        raise _refusal(name, value, "at least one")
    return list(dict.fromkeys(map(str, listed)))


def assignments(name: str, value: Any) -> list[str]:
    """Words such as ``TILE=8,16``, from such words, or from a dict of values or lists of them."""
    if not isinstance(value, Mapping):
        return [text(name, each or "") for each in _listed(value)]
    return [f"{key}={','.join(map(str, _listed(each)))}" for key, each in value.items()]


def of_option(option: Option, value: Any) -> Any:
    """The value of one of a family's options, or None if it says nothing."""
    if option.is_switch:
        return switch(option.name, value) or None
    if option.is_assignment:
        return assignments(option.name, value) or None
    if option.least is not None:
        return whole(option.name, value, option.least)
    return text(option.name, value, option.choices)
