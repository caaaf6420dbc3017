"""What a user's Python file says of its kernel, checked."""

from __future__ import annotations

import contextlib
import functools
import numbers
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from quilting import InputError

from ...building import toolchain
from ...family import Settings
from . import flags, names, tolerance
from .declaration import RESULT, RESULT_IN_PYTHON, Declaration, SetUp
from .script import Script
from .structs import member_types
from .tolerance import Tolerance

#: Row-major or column-major, in NumPy's words.
Order = Literal["C", "F"]
Shape = tuple[int, ...]
_FUNCTIONS = {
    "inputs": "inputs(rng, n), which returns the arguments by name",
    "reference": "reference(...), which returns the outputs by name",
}


class Definition(Script):
    """A user's family.py. A copy gets the original's `source` and `declaration`,
    since files may have changed, and does not repeat its warnings."""

    def __init__(
        self, path: Path, source: bytes | None = None, declaration: Declaration | None = None
    ) -> None:
        super().__init__(path, source)
        for name, example in _FUNCTIONS.items():
            if not callable(self._names.get(name)):
                raise self.mistake(f"has no function {name}; define {example}")
        self.declares_operations = "operations" in self._names
        if self.declares_operations and not callable(self._names["operations"]):
            raise self.mistake("operations is no function; define operations(n), or leave it out")
        self.cflags, self.libraries = self._words("CFLAGS"), self._words("LIBRARIES")
        text = self._constant("DECLARATION", str, "the kernel's C prototype, as a string")
        try:
            compiler = [*toolchain.system_cc().split(), f"-I{path.parent}"]
            compiler += flags.for_types(flags.from_folder(self.cflags, path.parent))
            self.declaration = declaration or Declaration.parse(text, compiler)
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
        #: The inputs that stay the same from call to call, or None if stages have no set-up.
        self.fixed = self._fixed()
        self.tolerances = self._tolerances()
        if self.alignment not in (2**k for k in range(13)):
            raise self.mistake(f"ALIGNMENT is {self.alignment}; give a power of two up to 4096")
        self.orders = self._orders(is_read="ORDER" in self._read)
        #: The family's own judge, if it has one, and the outputs that are left to it.
        self.check, self.checked = self._check()
        for warning in names.unknown(self._tree, self._names):
            self.warn(warning)

    def __reduce__(self) -> tuple[Any, ...]:
        return _loaded, (self.path.resolve(), self._source, self.declaration)

    def _tolerances(self) -> dict[str, Tolerance]:
        """The tolerance of everything that a call can write, and of each member of a struct."""
        outputs = [slot for slot in self.declaration.slots if slot.is_writable]
        kinds = {slot.name: "?" for slot in outputs if slot.dtype is None}
        for name, dtype in ((slot.name, slot.dtype) for slot in outputs if slot.dtype is not None):
            kinds |= {label: each.kind for label, each in member_types(name, dtype).items()}
        known = dict.fromkeys([*(slot.name for slot in outputs), *kinds])
        wanted, given = "a number such as 1e-5, or a dict of them by output", {}
        for name in (name for name in tolerance.NAMES if name in self._names):
            value = given[name] = self._constant(name, (numbers.Real, dict), wanted)
            is_dict = isinstance(value, dict)
            for limit in self._by_name(name, known, wanted).values() if is_dict else [value]:
                if not (isinstance(limit, numbers.Real) and float(limit) >= 0):
                    raise self.mistake(f"{name} has {limit!r}; set it to {wanted}")
        return tolerance.by_member(given, kinds, self.warn)

    def _fixed(self) -> list[str] | None:
        given, arguments = self._names.get("FIXED"), [a.name for a in self.declaration.arguments]
        known = [name for name in arguments if name not in self.workspace]
        if isinstance(given, list | tuple | set) and all(name in known for name in given):
            return list(given)
        if "FIXED" in self._names and "FIXED" not in self._read:
            raise self.mistake(f"FIXED is {given!r:.40}; list some of {', '.join(known)}")
        return None

    @property
    def set_up(self) -> SetUp | None:
        """The function that a stage may define, which gets the parameters and the fixed inputs."""
        if self.fixed is None:
            return None
        arguments = (
            each
            for each in self.declaration.arguments
            if each.name in self.fixed or (each.name in self.parameters and not each.is_pointer)
        )
        return SetUp(f"{self.declaration.name}_set_up", tuple(arguments))

    def _check(self) -> tuple[Callable[..., Any] | None, set[str]]:
        if not callable(check := self._names.get("check")):
            return None, set()
        asked = self._signature(check).parameters
        outputs = {
            slot.name: RESULT_IN_PYTHON if slot.name == RESULT else slot.name
            for slot in self.declaration.slots
            if slot.is_writable and slot.name not in self.workspace
        }
        takes_all = any(each.kind is each.VAR_KEYWORD for each in asked.values())
        checked = {name for name, word in outputs.items() if takes_all or word in asked}
        if "check" in self._read:
            self.warn(
                "check() judges no stage, since the file calls it; rename it if it is a helper"
            )
        elif not checked:
            self.warn(f"check() is ignored; have it ask for some of {', '.join(outputs.values())}")
        else:
            return check, checked
        return None, set()

    def _orders(self, is_read: bool) -> dict[str, Order]:
        """The order in memory of the arrays for which the file states one. A file may have an ORDER
        of its own, such as a filter's, which it then reads."""
        arrays = {slot.name: slot for slot in self.declaration.arguments if slot.is_pointer}
        given = self._names.get("ORDER", {})
        orders = given if isinstance(given, dict) else dict.fromkeys(arrays, given)
        if all(n in arrays and isinstance(o, str) and o in ("C", "F") for n, o in orders.items()):
            return orders
        if not is_read:
            self.warn(
                f'ORDER = {given!r:.40} is ignored; set it to "C" or "F", or a dict of them '
                f"for {', '.join(arrays)}"
            )
        return {}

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

    def capacities(self, settings: Settings, inputs: Mapping[str, Any]) -> dict[str, Shape]:
        """The shape of the room for each output that may be shorter. A file that calls a capacity()
        of its own, such as a table's, may have it return anything."""
        if not callable(self._names.get("capacity")):
            return {}
        try:
            given = self.call("capacity", settings, **inputs)
        except InputError:
            if "capacity" not in self._read:
                raise
            return {}
        if "capacity" in self._read and not isinstance(given, dict):
            return {}
        arrays = [each.name for each in self.declaration.arguments if each.is_writable]
        with contextlib.suppress(AttributeError, TypeError, ValueError):
            shapes = {name: np.broadcast_shapes(room) for name, room in given.items()}
            if shapes.keys() <= set(arrays):
                return shapes
        raise self.mistake(
            f"capacity() returns {given!r:.40}; return a dict with the number of elements, or the "
            f"shape, for some of {', '.join(arrays)}"
        )

    def tolerance_of(self, label: str) -> Tolerance:
        """The tolerance of an output or of its member. Behind a pointer to void, all have one."""
        return self.tolerances.get(label) or self.tolerances[label.partition(".")[0]]

    def accepts(self, settings: Settings) -> bool:
        """Whether the kernel takes these parameters."""
        return "accepts" not in self._names or bool(self.call("accepts", settings))

    @functools.cached_property
    def counts_by_inputs(self) -> bool:
        """Whether operations() asks for more than parameters."""
        asked = self._signature(self._names.get("operations", lambda: 0)).parameters.values()
        return any(
            each.name not in self.parameters and each.default is each.empty
            for each in asked
            if each.kind is not each.VAR_KEYWORD
        )

    def operations(self, settings: Settings, inputs: Mapping[str, Any] = {}) -> int:
        """The operations of one call, as the file counts them."""
        count = self.call("operations", settings, **inputs)
        if not isinstance(count, numbers.Real) or not 0 <= float(count) < 1e29:
            raise self.mistake(f"operations() returns {count!r:.40}; return a count")
        return round(float(count))


@functools.lru_cache(8)
def _loaded(path: Path, source: bytes, declaration: Declaration) -> Definition:
    return Definition(path, source, declaration)
