"""A user's Python file: what it has to say, and one line for each mistake in it."""

from __future__ import annotations

import contextlib
import functools
import inspect
import numbers
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quilting import InputError
from quilting.system.terminal import one_line

from ...family import Settings
from .declaration import RESULT, Argument, Declaration

Arrays = dict[str, NDArray[Any]]
_FUNCTIONS = {
    "inputs": "inputs(rng, n), which returns the arguments by name",
    "reference": "reference(...), which returns the outputs by name",
    "operations": "operations(n), which returns how many a call does",
}


@dataclass(frozen=True)
class Problem:
    """One call's arguments, and its right outputs. Numbers are arrays of no dimension."""

    #: By the declaration's names. An output that is not also an input has no entry.
    inputs: Arrays
    outputs: Arrays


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

    def _call(self, name: str, settings: Settings, **more: Any) -> Any:
        call = self.bound(self._names[name], f"{name}()", {**settings, **more})
        with self._blamed(f"at {_in_words(settings)}, {name}()"):
            return call()

    def accepts(self, settings: Settings) -> bool:
        """Whether the kernel takes these parameters."""
        return "accepts" not in self._names or bool(self._call("accepts", settings))

    def operations(self, settings: Settings) -> int:
        """Of one call."""
        count = self._call("operations", settings)
        if not isinstance(count, numbers.Real) or not 0 <= float(count) < 1e29:
            raise self.mistake(f"operations() returns {count!r:.40}; return a count")
        return round(float(count))

    def _as_argument(self, argument: Argument, value: Any) -> NDArray[Any]:
        if not argument.is_pointer:
            with contextlib.suppress(TypeError, ValueError, OverflowError):
                number = np.array(value, argument.dtype)
                if not number.ndim and (number.dtype.kind in "fc" or number == value):
                    return number
            raise self.mistake(
                f"{argument.name} is {value!r:.40}; give what fits {argument.c_type}"
            )
        if not isinstance(value, np.ndarray):
            raise self.mistake(
                f"inputs() gives a {type(value).__name__} for {argument.name}; give a NumPy array"
            )
        is_text = argument.c_type == "char" and value.itemsize == 1
        if argument.dtype not in (None, value.dtype) and not is_text:
            raise self.mistake(
                f"inputs() gives {value.dtype} for {argument.name}, which points to "
                f"{argument.c_type}; add .astype(np.{argument.dtype})"
            )
        return np.array(value, order="C")

    def inputs(self, settings: Settings, seed: int) -> Arrays:
        """What `inputs` returns, and the parameters that are arguments too."""
        given = self._call("inputs", settings, rng=np.random.default_rng(seed), seed=seed)
        arguments = {argument.name: argument for argument in self.declaration.arguments}
        if not isinstance(given, dict):
            raise self.mistake(
                f"inputs() returns a {type(given).__name__}; return a dict of arguments"
            )
        if strangers := given.keys() - arguments.keys():
            raise self.mistake(
                f"inputs() returns {strangers.pop()!r}; use only {', '.join(arguments)}"
            )
        given = {**settings, **given}
        for name, argument in arguments.items():
            if name not in given and not argument.is_writable:
                raise self.mistake(f"nothing gives the argument {name}; return it from inputs()")
        return {n: self._as_argument(a, given[n]) for n, a in arguments.items() if n in given}

    def outputs(self, returned: Any, what: str) -> dict[str, Any]:
        """What a reference or a peer returned, by name."""
        names = [
            s.name for s in self.declaration.slots if s.is_writable and s.name not in self.workspace
        ]
        if not isinstance(returned, dict):
            if len(names) != 1 or returned is None:
                raise self.mistake(
                    f"{what} returns no dict; return the outputs by name: {', '.join(names)}"
                )
            returned = {names[0]: returned}
        if strangers := returned.keys() - set(names):
            raise self.mistake(
                f"{what} returns {strangers.pop()!r}, which a call cannot write; use "
                f"{', '.join(names) or 'a pointer that is not const'}"
            )
        return dict(returned)

    def problem(self, settings: Settings, seed: int) -> Problem:
        """The inputs for a seed, and the reference's outputs."""
        inputs = self.inputs(settings, seed)
        copies = {
            name: value.copy() if value.ndim else value.item() for name, value in inputs.items()
        }
        returned = self.outputs(self._call("reference", settings, **copies), "reference()")
        outputs = {name: np.array(value, order="C") for name, value in returned.items()}
        for slot in self.declaration.slots:
            name, output = slot.name, outputs.get(slot.name)
            if output is None and name not in inputs:
                raise self.mistake(
                    f"nothing gives {name!r}; return it from reference(), or from inputs()"
                )
            if output is None:
                continue
            size = 1 if name == RESULT else inputs[name].size if name in inputs else output.size
            if output.dtype.kind not in "biufc" or output.size != size:
                raise self.mistake(
                    f"reference() gives {output.size} of {output.dtype} for {name!r}; "
                    f"give {size} numbers"
                )
        if not outputs:
            raise self.mistake("reference() returns no output; return at least one")
        return Problem(inputs, outputs)


@functools.cache
def _loaded(path: Path) -> Definition:
    return Definition(path)
