"""The buffers of timed calls: filling them before each call, and checking what comes out."""

from __future__ import annotations

import functools
import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...measuring import machine
from . import checking, comparing
from .arrays import Arrays, as_given, flat
from .calling import POISON, Kernel, address_of, blank_slots, ffi, placed
from .jobs import KernelRecording
from .pool import Column

#: A batch's buffers fill at most this share of the first cache, and its own at least these bytes.
_SHARE_OF_L1, _LEAST_BATCH_BYTES = 0.625, 8 << 10
_MOST_WARMINGS, _MOST_WARMED_BYTES = 16, 96 << 20
_MOST_SETS, _LINE, _PAGE = 64, 64, 4096


def _c_column(column: Column | None) -> tuple[Any, ...]:
    if column is None:
        return ()
    numbers = (ffi.from_buffer("int64_t[]", each) for each in (column.starts, column.lengths))
    return address_of(column.memory), *numbers


def _warmings(size: int) -> int:
    """How often to go through so many bytes for the caches to hold them as a loop of calls would.
    A cache keeps a line only once it is used again, and a shared one makes room slowly."""
    first, *further = (cache.size for cache in machine.caches().values())
    if size <= _SHARE_OF_L1 * first or size > max([first, *further]):
        return 1
    if size <= min(further, default=first):
        return 2
    return max(2, min(_MOST_WARMED_BYTES // size, _MOST_WARMINGS))


def flood_bytes() -> int:
    """How much memory has to be gone through to empty the caches."""
    return 2 * max(cache.size for cache in machine.caches().values())


@functools.cache
def _flood() -> NDArray[np.uint8]:
    """Memory that empties the caches of whatever they hold, wherever a stage has put it."""
    return np.ones(flood_bytes(), np.uint8)


class Rig:
    """Python's side of rig.h. With fresh inputs, everything that a call can write or that differs
    between problems is renewed for each call. With the same inputs, only what is both input and
    output is. Fixed inputs never are."""

    def __init__(self, kernel: Kernel, recording: KernelRecording, most_sets: int = 1) -> None:
        job, self._pool, self._calls = recording.job, recording.pool, kernel.calls
        self._definition, self._is_fresh, pool = job.definition, job.is_fresh, recording.pool
        self._settings = job.settings
        first = blank_slots(self._definition, pool[0])
        self._answers = self._blank_answers(first)
        self._passed = {name: np.empty_like(each.memory) for name, each in self._answers.items()}
        self._has_passed = np.zeros(pool.size, bool)
        self._rng, self._next = np.random.default_rng(), 0

        slots = self._definition.declaration.slots
        self._columns = {s.name: pool.inputs.get(s.name) or self._answers[s.name] for s in slots}
        self.renewed = {
            slot.name
            for slot in slots
            if (slot.name in pool.inputs and slot.name in pool.outputs)
            or (job.is_fresh and (slot.is_writable or not self._columns[slot.name].is_constant))
        } - set(self._definition.fixed or ())
        self._unit = max(_LINE, self._definition.alignment)
        self._rooms = {
            name: -(-int(column.lengths.max()) // self._unit) * self._unit
            for name, column in self._columns.items()
        }
        self.sets = 1 if job.is_cold else max(1, min(self._set_count(), most_sets))
        self._buffers = {name: self._allocate(name, i) for i, name in enumerate(self._columns)}
        for name, contents in first.items():
            placed(contents, self._buffers[name][0], 0)

        self._slots = ffi.new(
            "slot[]",
            [
                (
                    _c_column(pool.inputs.get(s.name)),
                    _c_column(self._answers.get(s.name)),
                    s.name in self.renewed,
                    s in self._definition.declaration.arguments and s.is_pointer,
                    s.name in pool.outputs or s.name in self._definition.workspace,
                )
                for s in slots
            ],
        )
        self.arguments = ffi.new(
            "void *[]",
            [
                address_of(buffers[index % len(buffers)])
                for index in range(self.sets)
                for buffers in self._buffers.values()
            ],
        )
        warmings = _warmings(sum(self._rooms.values())) if job.is_fresh else 0
        warmings = 1 if job.is_cold else warmings
        flood = _flood() if job.is_cold and self._definition.set_up else np.empty(0, np.uint8)
        water = address_of(flood), address_of(flood) + flood.size
        self.in_c = ffi.new(
            "rig *", (self._slots, self.arguments, self.sets, warmings, job.is_cold, *water)
        )

    def _blank_answers(self, first: Arrays) -> dict[str, Column]:
        answers = {}
        for name, wanted in self._pool.outputs.items():
            dtype, wanted_dtype = first[name].dtype, wanted.forms[0][0]
            starts, lengths = (
                n // wanted_dtype.itemsize * dtype.itemsize for n in (wanted.starts, wanted.lengths)
            )
            forms = [(dtype, shape, order) for _, shape, order in wanted.forms]
            if rooms := self._pool.capacities.get(name):
                lengths = dtype.itemsize * np.array(list(map(math.prod, rooms)), np.int64)
                starts = lengths.cumsum() - lengths
                forms = [(dtype, room, form[2]) for room, form in zip(rooms, forms, strict=True)]
            # Written now, so that no page fault comes between two batches.
            answers[name] = Column(np.full(lengths.sum(), POISON, np.uint8), starts, lengths, forms)
        return answers

    def _set_count(self) -> int:
        own = sum(self._rooms[name] for name in self.renewed)
        if not own:
            return 1
        room = _SHARE_OF_L1 * next(iter(machine.caches().values())).size
        room = max(room - (sum(self._rooms.values()) - own), _LEAST_BATCH_BYTES)
        most = self._pool.size // 2 if self._is_fresh else _MOST_SETS
        return max(1, min(int(room // own), most, _MOST_SETS))

    def _allocate(self, name: str, index: int) -> list[NDArray[np.uint8]]:
        """A slot's buffer for each set, or one for all. Each slot starts on another cache line of
        its page: equal offsets make loads wait for unrelated stores."""
        count, room = self.sets if name in self.renewed else 1, self._rooms[name]
        memory = np.zeros(count * room + 2 * _PAGE, np.uint8)
        start = -memory.ctypes.data % _PAGE + index * 13 * self._unit % _PAGE
        return [memory[start + i * room :] for i in range(count)]

    def slots(self, problem: int) -> Arrays:
        """The first set's buffers, with the shapes that they have for a problem."""
        views = {}
        for name, column in self._columns.items():
            dtype, shape, order = column.forms[problem]
            memory = self._buffers[name][0][: column.lengths[problem]]
            views[name] = memory.view(dtype).reshape(shape, order=order)
        return views

    def numbers(self, problem: int) -> dict[str, Any]:
        """A problem's arguments that are no arrays."""
        inputs = self._pool.inputs
        return {
            n: as_given(each[problem]) for n, each in inputs.items() if not each.forms[problem][1]
        }

    def poison_outputs(self) -> None:
        """Poisons the outputs that are not renewed, so that an old answer cannot pass for a new
        one."""
        for name in self._answers.keys() - self.renewed:
            self._buffers[name][0][: self._rooms[name]] = POISON

    @property
    def most_batches(self) -> int:
        """How many batches can run before their answers have to be checked."""
        return self._pool.size // self.sets if self._is_fresh else 1 << 14

    def next_problems(self, batches: int) -> tuple[Any, range]:
        """The problem of each call in some batches, for C, and the range of the pool that they
        fill."""
        count = batches * self.sets
        if not self._is_fresh:
            return ffi.new("int32_t[]", count), range(1)
        start = self._next if self._next + count <= self._pool.size else 0
        self._next = start + count
        order = (start + self._rng.permutation(count)).astype(np.int32)
        return ffi.from_buffer("int32_t[]", order), range(start, self._next)

    def renew(self, problems: Any) -> None:
        """Get the buffers ready for one batch."""
        self._calls.renew(self.in_c, problems)

    def collect(self, problems: Any) -> None:
        """Keep one batch's answers for `wrong_answer`."""
        self._calls.collect(self.in_c, problems)

    def _used(self, name: str, problems: range) -> NDArray[Any]:
        """An output of neighbouring problems, without what each has to spare."""
        answers, wanted = self._answers[name], self._pool.outputs[name]
        if name not in self._pool.capacities:
            return answers.span(problems)
        return np.concatenate([flat(answers[i])[: wanted[i].size] for i in problems])

    def _is_as_passed(self, name: str, problems: range) -> bool:
        """Whether an output has the very bytes that it passed with before."""
        answers = self._answers[name]
        found = answers.span(problems).view(np.uint8)
        passed = self._passed[name][answers.starts[problems.start] :][: found.size]
        has_passed = self._has_passed[problems.start : problems.stop].all()
        return bool(has_passed) and np.array_equal(found, passed)

    def _mismatch(self, name: str, problems: range) -> str | None:
        # The seed's own problem comes first and alone, and is held to its own magnitudes.
        largest = {} if problems == range(1) else self._pool.largest
        compare = functools.partial(comparing.comparisons, self._definition, name, largest=largest)
        answers, wanted = self._answers[name], self._pool.outputs[name]
        if not any(
            c.wrong.any() for c in compare(self._used(name, problems), wanted.span(problems))
        ):
            return None
        poison = None if name in self._pool.inputs else POISON
        faults = (each.fault(poison) for i in problems for each in compare(answers[i], wanted[i]))
        return next(filter(None, faults))

    def _failed_check(self, problem: int) -> str | None:
        if all(self._is_as_passed(name, range(problem, problem + 1)) for name in self._answers):
            return None
        found = {name: answers[problem] for name, answers in self._answers.items()}
        return checking.fault(self._definition, self._settings, self._pool[problem], found)

    def wrong_answer(self, problems: range) -> str | None:
        """The first fault in these problems' last answers, if any."""
        if not (new := [name for name in self._answers if not self._is_as_passed(name, problems)]):
            return None
        faults = itertools.chain(
            (
                self._mismatch(name, problems)
                for name in new
                if name not in self._definition.checked
            ),
            map(self._failed_check, problems if self._definition.check else ()),
        )
        fault = next(filter(None, faults), None)
        self._has_passed[problems.start : problems.stop] = not fault
        for name in new:
            found = self._answers[name].span(problems).view(np.uint8)
            self._passed[name][self._answers[name].starts[problems.start] :][: found.size] = found
        return fault

    def changed_input(self, problem: int) -> str | None:
        """The first input that a call of the first set has changed, in words, if any."""
        slots, spared = self.slots(problem), {*self._answers, *self._definition.workspace}
        kept = {
            name: column[problem]
            for name, column in self._pool.inputs.items()
            if name not in spared
        }
        return next(filter(None, (comparing.change(n, slots[n], a) for n, a in kept.items())), None)
