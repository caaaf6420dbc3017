"""A compiled stage of a user's kernel, and the memory that it is called on."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cffi
import numpy as np
from numpy.typing import NDArray

from ... import float_mode
from .declaration import RESULT
from .definition import Definition
from .problems import Arrays, Problem, shaped

#: As floats it is huge, so an output that still holds it cannot pass for right.
POISON = 0x7B
_DECLARATIONS = """
typedef struct { char *memory; const char *original; size_t bytes; } span;
double time_calls(void *, void **, int, int64_t, int64_t, const span *, int, bool);
const char *guarded_call(void *, void **, int64_t *);
void empty_kernel();
void *dlopen(const char *, int);
void *dlsym(void *, const char *);
char *dlerror(void);
int mprotect(void *, size_t, int);
"""


# Parsed on import, so that forked workers need not.
ffi = cffi.FFI()
ffi.cdef(_DECLARATIONS)
libc: Any = ffi.dlopen(None)


def address_of(array: NDArray[Any]) -> Any:
    """For C."""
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
        filled = np.full(wanted.size * dtype.itemsize, poison, np.uint8)
        slots[slot.name] = (
            filled.view(dtype).reshape(())
            if slot.name == RESULT
            else shaped(filled.view(dtype), wanted)
        )
    return slots


def placed(contents: NDArray[Any], memory: NDArray[np.uint8], start: int) -> NDArray[Any]:
    """A copy of an array at a byte of some memory."""
    copy = shaped(memory[start : start + contents.nbytes].view(contents.dtype), contents)
    copy[...] = contents
    return copy


class Kernel:
    """One stage's function, and the loop in C that calls it."""

    def __init__(self, definition: Definition, calls: Path, library: Path | None) -> None:
        """With no library, a function that does nothing."""
        self.definition, self._calls = definition, ffi.dlopen(str(calls))
        self._function = ffi.cast("void *", self._calls.empty_kernel)
        #: The bytes that each guarded call allocated and kept.
        self.growths: list[int] = []
        if library:
            dlerror = libc.dlerror  # looking it up later would clear the error
            handle = libc.dlopen(bytes(library), ffi.RTLD_NOW)
            float_mode.reset()
            self._function = handle and libc.dlsym(handle, definition.declaration.name.encode())
            if not self._function:
                raise OSError(ffi.string(dlerror()).decode(errors="replace").split(": ", 1)[-1])

    def call_guarded(self, slots: Arrays) -> str | None:
        """Call it once. Returns a fault if it left a register or a mode changed."""
        addresses, growth = list(map(address_of, slots.values())), ffi.new("int64_t *")
        changes = self._calls.guarded_call(self._function, addresses, growth)
        self.growths.append(growth[0])
        return f"leaves {words} changed" if (words := ffi.string(changes).decode()) else None

    def run(
        self,
        sets: Sequence[Arrays],
        turns: int = 1,
        batches: int = 1,
        buffers: Sequence[tuple[NDArray[Any], NDArray[Any] | None]] = (),
        cold: bool = False,
    ) -> float:
        """The seconds a call. `buffers` pairs each with what it is restored from; see calls.c."""
        addresses = [address_of(array) for slots in sets for array in slots.values()]
        spans = [
            (address_of(live), ffi.NULL if original is None else address_of(original), live.nbytes)
            for live, original in buffers
        ]
        seconds: float = self._calls.time_calls(
            self._function, addresses, len(sets), turns, batches, spans, len(spans), cold
        )
        return max(seconds / (len(sets) * turns * batches), 1e-12)
