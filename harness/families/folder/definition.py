"""A user's Python file: what it has to say, and one line for each mistake in it."""

from __future__ import annotations

import contextlib
import functools
import inspect
import numbers
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from quilting import InputError
from quilting.system.terminal import one_line

from ...family import Settings
from .declaration import Declaration

_FUNCTIONS = {
    "inputs": "inputs(rng, n), which returns the arguments by name",
    "reference": "reference(...), which returns the outputs by name",
    "operations": "operations(n), which returns how many a call does",
}


def _in_words(settings: Settings) -> str:
    return ", ".join(f"{name} {value}" for name, value in settings.items())


class Definition:
    """The file, run and checked."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._names: dict[str, Any] = {"__name__": path.stem, "__file__": str(path)}
        with self._blamed("the file"):
            exec(compile(path.read_bytes(), str(path), "exec"), self._names)
        for name, example in _FUNCTIONS.items():
            if not callable(self._names.get(name)):
                raise self.mistake(f"has no function {name}; define {example}")
        text = self._constant("DECLARATION", str, "the kernel's C prototype, as a string")
        try:
            self.declaration = Declaration.parse(text)
        except ValueError as error:
            raise self.mistake(f"DECLARATION {error}") from None
        self.parameters = self._parameters()
        self.defaults = {name: values[len(values) // 2] for name, values in self.parameters.items()}
        self.defaults |= self._by_name("DEFAULTS", self.parameters, 'values such as {"n": 256}')
        self.baseline: str = self._constant("BASELINE", str, "a stage's name", "")
        self.peers: Mapping[str, Callable[..., Any]] = self._constant(
            "PEERS", dict, "functions by name", {}
        )
        self.alignment: int = self._constant("ALIGNMENT", int, "a number of bytes", 1)
        self.workspace: Sequence[str] = self._constant(
            "WORKSPACE", (list, tuple), "a list of arguments", ()
        )
        self.tolerance, self.absolute_tolerance = (
            self._constant(name, numbers.Real, "a number such as 1e-5", 0)
            for name in ("TOLERANCE", "ABSOLUTE_TOLERANCE")
        )
        if self.alignment not in (2**k for k in range(13)):
            raise self.mistake(f"ALIGNMENT is {self.alignment}; give a power of two up to 4096")

    def __reduce__(self) -> tuple[Any, ...]:
        return _loaded, (self.path.resolve(),)

    def mistake(self, cause_and_fix: str) -> InputError:
        """The error to raise."""
        return InputError(f"{self.path}: {cause_and_fix}")

    @contextlib.contextmanager
    def _blamed(self, what: str) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == str(self.path)]
            line = lines[-1] if lines else getattr(error, "lineno", None)
            cause = error.msg if isinstance(error, SyntaxError) else one_line(error)
            raise InputError(
                f"{self.path}{f', line {line}' if line else ''}: {what} raised "
                f"{type(error).__name__} ({cause}); mend that line"
            ) from None

    def _constant(self, name: str, kind: Any, wanted: str, default: object = None) -> Any:
        value = self._names.get(name, default)
        if not isinstance(value, kind):
            found = (
                f"{name} is a {type(value).__name__}" if name in self._names else f"has no {name}"
            )
            raise self.mistake(f"{found}; set it to {wanted}")
        return value

    def _by_name(self, name: str, known: Mapping[str, Any], wanted: str) -> dict[str, Any]:
        value: dict[str, Any] = self._constant(name, dict, wanted, {})
        if strangers := value.keys() - known.keys():
            raise self.mistake(f"{name} has {strangers.pop()!r}; use only {', '.join(known)}")
        return value

    def _parameters(self) -> dict[str, list[Any]]:
        wanted = 'each one\'s values by name, such as {"n": [64, 256]}'
        found = {}
        for name, values in self._constant("PARAMETERS", dict, wanted).items():
            is_list = isinstance(values, list | tuple | range | np.ndarray)
            found[name] = [
                v.item() if isinstance(v, np.generic) else v
                for v in (values if is_list else [values])
            ]
            is_plain = found[name] and all(isinstance(v, int | float | str) for v in found[name])
            if not (is_plain and str(name).isidentifier()) or name in ("compiler", "rng", "seed"):
                raise self.mistake(f"PARAMETERS cannot have {name!r} as it is; give {wanted}")
        if not found:
            raise self.mistake(f"PARAMETERS is empty; give {wanted}")
        return found

    def bound(
        self, function: Callable[..., Any], what: str, known: Mapping[str, Any]
    ) -> Callable[[], Any]:
        """A function of the user's, with those of the known values that it asks for by name."""
        asked = inspect.signature(function).parameters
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
        with self._blamed(f"at {_in_words(settings)}, {name}()"):
            return call()

    def accepts(self, settings: Settings) -> bool:
        """Whether the kernel takes these parameters."""
        return "accepts" not in self._names or bool(self.call("accepts", settings))

    def operations(self, settings: Settings) -> int:
        """Of one call."""
        count = self.call("operations", settings)
        if not isinstance(count, numbers.Real) or not 0 <= float(count) < 1e29:
            raise self.mistake(f"operations() returns {count!r:.40}; return a count")
        return round(float(count))


@functools.cache
def _loaded(path: Path) -> Definition:
    return Definition(path)
