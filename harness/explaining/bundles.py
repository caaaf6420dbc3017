"""Decodes x86-64 code into the bundles that tracer.c runs. tracer.h defines them."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import cffi
import iced_x86 as iced
from iced_x86 import FlowControl, MemorySizeExt, OpAccess, OpKind, Register, RegisterExt

ffi = cffi.FFI()
ffi.cdef(re.sub(r"(?m)^#.*", "", Path(__file__).with_name("tracer.h").read_text("utf-8")))
C: Any = ffi.dlopen(None)

_READS = (OpAccess.READ, OpAccess.COND_READ, OpAccess.READ_WRITE, OpAccess.READ_COND_WRITE)
_WRITES = (OpAccess.WRITE, OpAccess.COND_WRITE, OpAccess.READ_WRITE, OpAccess.READ_COND_WRITE)
_ENDINGS = {
    FlowControl.CONDITIONAL_BRANCH: C.BRANCHES,
    FlowControl.UNCONDITIONAL_BRANCH: C.JUMPS,
    FlowControl.INDIRECT_BRANCH: C.JUMPS,
    FlowControl.CALL: C.CALLS,
    FlowControl.INDIRECT_CALL: C.CALLS,
    FlowControl.RETURN: C.RETURNS,
}
#: Registers that can stand in for rip. They need no prefix, which some instructions cannot have.
_LENDABLE = (Register.RSI, Register.RDI, Register.RBP, Register.RBX)
_LONGEST_INSTRUCTION = 15


def _number(register: int) -> int:
    """A general register's place in the tracer's array."""
    return int(
        RegisterExt.number(RegisterExt.full_register(register))
        if RegisterExt.is_gpr(register)
        else C.NO_REGISTER
    )


def _accesses(instruction: Any) -> list[dict[str, int]]:
    """Its loads and then its stores."""
    is_repeated = instruction.is_string_instruction and (
        instruction.has_rep_prefix or instruction.has_repne_prefix
    )
    found = []
    for used in iced.InstructionInfoFactory().info(instruction).used_memory():
        size = MemorySizeExt.size(instruction.memory_size if is_repeated else used.memory_size)
        lanes = 0
        if used.vsib_size:
            data = instruction.op_register(instruction.op0_kind != OpKind.REGISTER)
            lanes = min(
                RegisterExt.size(used.index) // used.vsib_size,
                max(RegisterExt.size(data) // size, 1),
            )
        if used.access in _READS + _WRITES:
            found.append(
                {
                    "displacement": used.displacement,
                    "base": _number(used.base),
                    "index": _number(used.index),
                    "scale": used.scale,
                    "reads": used.access in _READS,
                    "writes": used.access in _WRITES,
                    "is_thread_local": used.segment == Register.FS,
                    "is_repeated": is_repeated,
                    "lanes": lanes,
                    "bytes": size,
                }
            )
    return sorted(found, key=lambda access: access["writes"])[: C.MOST_ACCESSES]


def _encoded(instruction: Any) -> bytes:
    encoder = iced.Encoder(64)
    encoder.encode(instruction, 0)
    return bytes(encoder.take_buffer())


def _with_lent_register(instruction: Any, bundle: Any) -> bytes:
    """An instruction whose operand is relative to rip, with a register that it does not use in its
    place."""
    used = iced.InstructionInfoFactory().info(instruction).used_registers()
    taken = {RegisterExt.full_register(each.register) for each in used}
    lent = next(register for register in _LENDABLE if register not in taken)
    bundle.lent_register, bundle.lent_value = _number(lent), instruction.ip_rel_memory_address
    changed = instruction.copy()
    changed.memory_base, changed.memory_displacement, changed.memory_displ_size = lent, 0, 1
    return _encoded(changed)


def _end_with(instruction: Any, bundle: Any) -> bytes:
    """Make a jump, call or return the bundle's ending. Returns the code that it needs."""
    bundle.ending, bundle.target = (
        _ENDINGS[instruction.flow_control],
        instruction.near_branch_target,
    )
    if instruction.op_count and instruction.op0_kind == OpKind.REGISTER:
        bundle.target_register = _number(instruction.op0_register)
    if bundle.ending != C.BRANCHES:
        return b""
    short = instruction.copy()
    short.as_short_branch()
    short.near_branch64 = 0
    return _encoded(short)[:-1] + bytes([C.EXIT_BYTES])


def decode(address: int, code: bytes) -> tuple[Any, list[int]]:
    """The bundle at the start of some code, and the offsets of its instructions."""
    bundle = ffi.new("bundle *", {"target_register": C.NO_REGISTER, "lent_register": C.NO_REGISTER})
    copy = b""
    offsets: list[int] = []
    for instruction in iced.Decoder(64, code, ip=address):
        accesses = [] if instruction.is_invalid else _accesses(instruction)
        is_system_call = instruction.mnemonic == iced.Mnemonic.SYSCALL
        is_relative = instruction.is_ip_rel_memory_operand
        has_room = len(copy) + _LONGEST_INSTRUCTION <= C.MOST_CODE_BYTES
        if instruction.is_invalid or (
            offsets and (accesses or is_relative or is_system_call or not has_room)
        ):
            break
        if not offsets:
            bundle.accesses, bundle.access_count = accesses, len(accesses)
        offsets.append(offset := instruction.ip - address)
        bundle.next = instruction.next_ip
        if instruction.flow_control in _ENDINGS and not is_system_call:
            copy += _end_with(instruction, bundle)
            break
        copy += (
            _with_lent_register(instruction, bundle)
            if is_relative
            else code[offset:][: instruction.len]
        )
        if is_system_call:
            bundle.ending = C.CALLS_THE_SYSTEM
        if is_relative or is_system_call:
            break
    bundle.code_bytes, bundle.code = len(copy), list(copy)
    return bundle, offsets
