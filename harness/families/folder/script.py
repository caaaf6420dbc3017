"""Runs a user's Python file and its functions, with one line for each mistake in them."""

from __future__ import annotations

import ast
import contextlib
import functools
import inspect
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from tqdm import tqdm

from quilting import InputError
from quilting.system.terminal import one_line

from ...family import Settings
from ...workers import float_mode
from . import flags, names, neighbours


def in_words(settings: Settings) -> str:
    """Settings as text, such as ``n 17, k 3``."""
    return ", ".join(f"{name} {value}" for name, value in settings.items())


class Script:
    """A Python file that has run. One that is given its `source` is a copy, and does not warn."""

    def __init__(self, path: Path, source: bytes | None) -> None:
        self.path, self._is_quiet = path, source is not None
        self._signature = functools.cache(inspect.signature)
        self._warnings: dict[str, str] = {}
        self._names: dict[str, Any] = {"__name__": path.stem, "__file__": str(path)}
        with neighbours.admitted(path.parent) as imported, self._blamed("the file"):
            self._source = path.read_bytes() if source is None else source
            self._tree = tree = ast.parse(self._source, str(path))
            exec(compile(tree, str(path), "exec"), self._names)
        #: This file, and the neighbours that it imports.
        self.files = [path, *imported]
        self._read = names.read_by(tree)

    def mistake(self, cause_and_fix: str) -> InputError:
        """An error that blames this file."""
        return InputError(f"{self.path}: {cause_and_fix}")

    def warn(self, cause_and_fix: str, topic: str = "", about: Path | None = None) -> None:
        """Print a warning about this file or another, unless it or one on its topic has been
        printed."""
        line = f"warning: {about or self.path}: {cause_and_fix}"
        if self._warnings.setdefault(topic or line, line) is line and not self._is_quiet:
            tqdm.write(line, sys.stderr)

    def line_of(self, error: BaseException) -> str:
        """This file, and the last of its lines that an error came through."""
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(self.path)]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        return f"{self.path}, line {line}" if line else str(self.path)

    @contextlib.contextmanager
    def _blamed(self, what: str) -> Iterator[None]:
        float_mode.reset()
        try:
            yield
        except (Exception, SystemExit) as error:
            cause = error.msg if isinstance(error, SyntaxError) else one_line(error)
            raise InputError(
                f"{self.line_of(error)}: {what} raised "
                f"{type(error).__name__} ({cause}); fix that line"
            ) from None
        finally:
            float_mode.reset()  # the file may import what was built with -ffast-math

    def _constant(self, name: str, kind: Any, wanted: str, default: object = None) -> Any:
        value = self._names.get(name, default)
        if not isinstance(value, kind):
            found = (
                f"{name} is a {type(value).__name__}" if name in self._names else f"has no {name}"
            )
            raise self.mistake(f"{found}; set it to {wanted}")
        return value

    def _words(self, name: str) -> list[str]:
        """A constant of words, as a list or as one string. Any other value is the file's own if the
        file reads it."""
        value = self._names.get(name, ())
        if isinstance(value, str):
            return flags.split(value)
        if isinstance(value, list | tuple) and all(isinstance(word, str) for word in value):
            return list(value)
        if name in self._read:
            return []
        raise self.mistake(f"{name} is {value!r:.40}; set it to a string, or a list of them")

    def _by_name(self, name: str, known: Mapping[str, Any], wanted: str) -> dict[str, Any]:
        value: dict[str, Any] = self._constant(name, dict, wanted, {})
        if strangers := value.keys() - known.keys():
            raise self.mistake(f"{name} has {strangers.pop()!r}; use only {', '.join(known)}")
        return value

    def bound(
        self, function: Callable[..., Any], what: str, known: Mapping[str, Any]
    ) -> Callable[[], Any]:
        """A function of the user's, with those of the known values that it asks for by name."""
        asked = self._signature(function).parameters
        if any(each.kind is each.VAR_KEYWORD for each in asked.values()):
            return functools.partial(function, **known)
        for name, each in asked.items():
            if name not in known and each.default is each.empty:
                raise self.mistake(
                    f"{what} asks for {name!r}; name its arguments from {', '.join(known)}"
                )
        return functools.partial(function, **{name: known[name] for name in asked if name in known})

    def call(self, name: str, settings: Settings, **more: Any) -> Any:
        """Call one of the file's functions. What it raises is blamed on its line."""
        call = self.bound(self._names[name], f"{name}()", {**settings, **more})
        with self._blamed(f"at {in_words(settings)}, {name}()"):
            return call()
