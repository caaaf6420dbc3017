"""A compiled stage of a user's kernel, and the memory that it is called on."""

from __future__ import annotations

import contextlib
import math
import re
from pathlib import Path
from typing import Any

import cffi
import numpy as np
from numpy.typing import NDArray

from ...workers import float_mode
from .arrays import Arrays, flat, order_of, shaped
from .declaration import RESULT
from .definition import Definition
from .problems import Problem

_DECLARATIONS = (
    re.sub(r"(?m)^#.*", "", Path(__file__).with_name("rig.h").read_text("utf-8"))
    + """
void empty_kernel();
void *dlopen(const char *, int);
void *dlsym(void *, const char *);
char *dlerror(void);
int mprotect(void *, size_t, int);
"""
)
_TYPES = (
    *("char *", "void *", "void *[]", "double *", "int32_t[]", "int64_t *", "int64_t[]"),
    *("slot[]", "rig *"),
)
# Parsed on import, so that forked workers need not.
ffi = cffi.FFI()
ffi.cdef(_DECLARATIONS)
for _type in _TYPES:
    ffi.typeof(_type)
libc: Any = ffi.dlopen(None)
POISON: int = libc.POISON


def address_of(array: NDArray[Any]) -> Any:
    """A C pointer to an array's memory."""
    return ffi.cast("char *", array.ctypes.data)


def blank_slots(definition: Definition, problem: Problem, poison: int = POISON) -> Arrays:
    """What each slot holds before a call: its input, or poison."""
    slots = {}
    for slot in definition.declaration.slots:
        if slot.name in problem.inputs:
            slots[slot.name] = problem.inputs[slot.name]
            continue
        wanted = problem.outputs[slot.name]
        dtype = wanted.dtype if slot.dtype is None else slot.dtype
        shape = () if slot.name == RESULT else problem.capacities.get(slot.name, wanted.shape)
        filled = np.full(math.prod(shape) * dtype.itemsize, poison, np.uint8)
        slots[slot.name] = filled.view(dtype).reshape(shape, order=order_of(wanted))
    return slots


def placed(contents: NDArray[Any], memory: NDArray[np.uint8], start: int) -> NDArray[Any]:
    """A copy of an array at a byte of some memory, with the padding of its structs too."""
    room = memory[start : start + contents.nbytes]
    room[:] = flat(contents).view(np.uint8)
    return shaped(room.view(contents.dtype), contents)


def _fault(changes: Any) -> str | None:
    return f"leaves {words} changed" if (words := ffi.string(changes).decode()) else None


def function_of(library: Path, name: str) -> Any:
    """Loads a library, and returns the address of one of its functions. Raises OSError."""
    dlerror = libc.dlerror  # looking it up later would clear the error
    handle = libc.dlopen(bytes(library), ffi.RTLD_NOW)
    function = handle and libc.dlsym(handle, name.encode())
    float_mode.reset()
    if not function:
        raise OSError(ffi.string(dlerror()).decode(errors="replace").split(": ", 1)[-1])
    return function


class Kernel:
    """One stage's function, and `calls`, the library of calls.c. Its methods return a fault if a
    call left a register or a mode changed."""

    def __init__(self, definition: Definition, calls: Path, library: Path | None) -> None:
        """Loads a stage's library. With none, the function is one that does nothing."""
        self.definition = definition
        self.calls: Any = ffi.dlopen(str(calls))
        self._function = ffi.cast("void *", self.calls.empty_kernel)
        #: The bytes that each call of `call_guarded` allocated and kept.
        self.growths: list[int] = []
        if library:
            self._function = function_of(library, definition.declaration.name)
        self._set_up = None
        if library and definition.set_up:
            with contextlib.suppress(OSError):
                self._set_up = function_of(library, definition.set_up.name)

    @property
    def has_set_up(self) -> bool:
        """Whether the stage does work once for its fixed inputs."""
        return self._set_up is not None

    def set_up(self, addresses: Any) -> tuple[float, str | None]:
        """Runs the stage's set-up, if it has one, for later calls on the same buffers. Returns its
        seconds."""
        if not self._set_up:
            return 0, None
        seconds = ffi.new("double *")
        fault = _fault(self.calls.guarded_set_up(self._set_up, addresses, seconds))
        return seconds[0], fault and f"{fault} in its set-up"

    def call_guarded(self, slots: Arrays) -> str | None:
        """Call it once, and note how much more memory the process then holds."""
        addresses, growth = list(map(address_of, slots.values())), ffi.new("int64_t *")
        changes = self.calls.guarded_call(self._function, addresses, ffi.new("double *"), growth)
        self.growths.append(growth[0])
        return _fault(changes)

    def time_once(self, addresses: Any) -> tuple[float, str | None]:
        """The seconds of one call, with the clock's own."""
        seconds = ffi.new("double *")
        changes = self.calls.guarded_call(self._function, addresses, seconds, ffi.NULL)
        return seconds[0], _fault(changes)

    def time_batches(
        self, rig: Any, problems: Any, batches: int, repeats: int
    ) -> tuple[float, str | None]:
        """The mean seconds of a call in some batches; see rig.h."""
        seconds = ffi.new("double *")
        changes = self.calls.time_batches(rig, self._function, problems, batches, repeats, seconds)
        return max(seconds[0] / (rig.sets * batches * repeats), 1e-12), _fault(changes)
