"""Machine code as objdump gives it: what an instruction moves and computes, and the hot loop."""

from __future__ import annotations

import collections
import functools
import platform
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ..building import toolchain

_IS_X86 = platform.machine() in ("x86_64", "AMD64")
_POINTERS = {
    "BYTE": 1,
    "WORD": 2,
    "DWORD": 4,
    "QWORD": 8,
    "XMMWORD": 16,
    "YMMWORD": 32,
    "ZMMWORD": 64,
}
_ELEMENTS = {"b": 1, "w": 2, "d": 4, "q": 8}
#: These only move data or control.
_NO_ARITHMETIC = re.compile(
    r"j|call|ret|nop|push|pop$|leave|endbr|xchg|data16|cs$|prefetch|vzero|kmov|c[dlqw]{2,3}e?$|"
    r"v?(p?mov(?!msk)|p?broadcast|p?shuf|perm|pack|p?unpck|p?insr|insert|p?extr|p?alignr?|cvt|"
    r"p?blend|p?maskmov|p?gather|lddqu|ps[rl]ldq)"
)
_ARM_NO_ARITHMETIC = re.compile(
    r"b$|b\.|bl|br|ret|nop|ld|st|f?mov|dup|ins|[us]xt|zip|uzp|trn|tbl|ext"
)
#: Operations for each byte of a vector, in instructions that do several things.
_COMBINED = {"pmaddwd": 0.75, "pmaddubsw": 1.5, "psadbw": 3, "mpsadbw": 6, "pdp": 2, "dpp": 0.5}


class Instruction(NamedTuple):
    """One line of a listing. On x86 it is in Intel's syntax."""

    address: int
    function: str
    text: str

    @property
    def mnemonic(self) -> str:
        """The instruction's name, such as ``vaddps``."""
        return self.text.partition(" ")[0]

    @property
    def target(self) -> int | None:
        """Where it jumps or calls, if that is fixed."""
        found = re.fullmatch(r"(?:j|call|b|cb|tb).*?\b([0-9a-f]+) <.*>", self.text)
        return int(found[1], 16) if found else None

    @property
    def most_accesses(self) -> int:
        """How many loads, or stores, it can make."""
        return 1 if _IS_X86 and not re.search("gather|scatter", self.mnemonic) else 16

    @property
    def access_bytes(self) -> int:
        """The bytes that one of its loads or stores moves."""
        if _IS_X86:
            pointer = re.search(r"(\w+) (?:PTR|BCST)", self.text)
            return _POINTERS.get(pointer[1], 8) if pointer else 8
        if self.mnemonic[-1] in "bh":
            return 1 + (self.mnemonic[-1] == "h")
        return {"q": 16, "{": 16, "w": 4, "s": 4}.get(self.text.partition(" ")[2][:1], 8)

    @property
    def vector_bytes(self) -> int:
        """The size of the widest x86 vector that it uses, or 0."""
        return next((n for r, n in (("zmm", 64), ("ymm", 32), ("xmm", 16)) if r in self.text), 0)

    @property
    def is_float(self) -> bool:
        """Whether it works on floats as numbers, and not as bits."""
        if not _IS_X86:
            return self.mnemonic.startswith("f")
        return bool(
            self.vector_bytes and re.match(r"(?!v?(p|and|x?or|test)).*[ps][sd]$", self.mnemonic)
        )

    @property
    def most_operations(self) -> float:
        """An upper bound on the adds, multiplies and compares that it does."""
        name = self.mnemonic
        if not _IS_X86:
            lanes = max(map(int, re.findall(r"\.(\d+)[bhsd]\b", self.text)), default=1)
            is_fused = re.search(r"ml[as]|madd|msub|dot|aba|ada", name)
            return 0 if _ARM_NO_ARITHMETIC.match(name) else lanes * (2 if is_fused else 1)
        operands = set(self.text.partition(" ")[2].split(",")[-2:])
        if _NO_ARITHMETIC.match(name) or ("xor" in name and len(operands) == 1):
            return 0
        if not (size := self.vector_bytes):
            return 2 if name == "lea" else 1
        name = name.removeprefix("v")
        if each := next((each for start, each in _COMBINED.items() if name.startswith(start)), 0):
            return each * size
        if not name.startswith("p") and (kind := re.search(r"([ps])([sd])$", name)):
            lanes = size // (4 if kind[2] == "s" else 8) if kind[1] == "p" else 1
            return lanes * (2 if name.startswith(("fm", "fnm")) else 1)
        is_bitwise = re.match(r"p(and|or|xor|tern|test)", name)
        return size if is_bitwise else size // _ELEMENTS.get(name[-1], 1)


def listing(
    library: Path, span: range | None = None, for_assembler: bool = False
) -> list[Instruction]:
    """A file's code, or that at some addresses."""
    options = ["-M", "intel"] if _IS_X86 and not for_assembler else []
    if span:
        options += [f"--start-address={span.start}", f"--stop-address={span.stop + 15}"]
    text = toolchain.output_of(["objdump", "-d", "--no-show-raw-insn", *options, library]).stdout
    found, function = [], ""
    for heading, address, words in re.findall(
        r"^(?:[0-9a-f]+ <(.*)>:| *([0-9a-f]+):\t(.*))$", text, re.MULTILINE
    ):
        function = heading or function
        if address:
            plain = " ".join(re.split(r" # |//", words)[0].split())
            found.append(Instruction(int(address, 16), function, plain))
    return found


def instructions_at(library: Path, addresses: Sequence[int]) -> dict[int, Instruction]:
    """The instructions at some addresses of a file. They are read in runs, since a system library
    is large and little of it is used."""
    runs: list[list[int]] = []
    for address in sorted(addresses):
        if runs and address - runs[-1][-1] < 1 << 14:
            runs[-1].append(address)
        else:
            runs.append([address])
    return {i.address: i for run in runs for i in listing(library, range(run[0], run[-1] + 1))}


class Loop(NamedTuple):
    """The instructions of one iteration, each with how often it runs in it."""

    library: Path
    body: Sequence[tuple[Instruction, int]]
    #: Of all instructions executed, or None if it was chosen by its looks.
    share: float | None

    @property
    def length(self) -> int:
        """How many instructions one iteration runs."""
        return sum(times for _, times in self.body)


def hot_loop(executed: Mapping[Path, Sequence[tuple[Instruction, int]]]) -> Loop:
    """Instructions that run equally often belong together. The loop is the group that runs the
    most, with what runs about as often between them, and in the functions that they call."""
    weights: collections.Counter[tuple[Path, str, int]] = collections.Counter()
    for library, counted in executed.items():
        for instruction, count in counted:
            weights[library, instruction.function, count] += count
    (library, function, iterations), _ = weights.most_common(1)[0]
    counted = sorted(executed[library])
    often = [i for i, count in counted if i.function == function and 2 * count >= iterations]
    group = [i.address for i, count in counted if i.function == function and count == iterations]
    first, last = group[0], group[-1]
    enclosing = [
        (i.address - t, t, i.address)
        for i in often
        if (t := i.target) and t <= first and last <= i.address
    ]
    if enclosing:
        _, first, last = min(enclosing)

    def belongs(instruction: Instruction, count: int) -> bool:
        if instruction.function == function:
            return first <= instruction.address <= last and 2 * count >= iterations
        return count == iterations

    members = [(i, count) for i, count in counted if belongs(i, count)]
    share = sum(count for _, count in members) / weights.total()
    return Loop(library, [(i, max(1, round(count / iterations))) for i, count in members], share)


@functools.cache
def likeliest_loop(library: Path, has_vnni: bool = True) -> Loop | None:
    """For code that cannot run here: the innermost loop that multiplies most, and most densely."""
    code, loops = listing(library), []
    for jump in code:
        if (
            jump.target
            and jump.target <= jump.address
            and not jump.mnemonic.startswith(("call", "bl"))
        ):
            body = [i for i in code if jump.target <= i.address <= jump.address]
            if not any(i.target and jump.target <= i.target <= i.address for i in body[:-1]):
                loops.append(body)

    def weight(body: list[Instruction]) -> float:
        products = (i for i in body if re.search("mul|madd|ml[as]|dp", i.mnemonic))
        return sum(i.most_operations for i in products) ** 2 / len(body)

    loops = [b for b in loops if has_vnni or not any(i.mnemonic.startswith("vpdp") for i in b)]
    return Loop(library, [(i, 1) for i in max(loops, key=weight)], None) if loops else None
