"""What llvm-mca expects of a loop, on this processor or another."""

from __future__ import annotations

import re
import shutil
from typing import NamedTuple

from quilting import InputError

from ..building import toolchain
from . import assembly
from .drivers import UnobservableError

_ITERATIONS, _MOST_INSTRUCTIONS = 100, 4000


class Model(NamedTuple):
    """What llvm-mca expects of one iteration, if every load hits the first cache and every branch
    is foreseen."""

    cpu: str
    cycles: float
    bottleneck: str


def _program() -> str:
    names = ("llvm-mca", *(f"llvm-mca-{version}" for version in range(30, 10, -1)))
    if not (found := next(filter(shutil.which, names), None)):
        raise UnobservableError("it needs llvm-mca, from the package llvm")
    return found


def _text(loop: assembly.Loop) -> str:
    """A loop as assembly for llvm-mca, without calls and returns, for which it would charge a
    hundred cycles."""
    addresses = [instruction.address for instruction, _ in loop.body]
    code = assembly.listing(
        loop.library, range(min(addresses), max(addresses) + 1), for_assembler=True
    )
    words, lines = {instruction.address: instruction.text for instruction in code}, ["again:"]
    for instruction, times in loop.body:
        if not re.match(r"call|ret|blr?$", instruction.mnemonic) and "nop" not in instruction.text:
            lines += [re.sub(r"[0-9a-f]+ <.*>$", "again", words[instruction.address])] * times
    return "\n".join(lines[:_MOST_INSTRUCTIONS]) + "\n"


def _bottleneck(report: str) -> str:
    causes = dict(re.findall(r"(Resource Pressure|\w+ Dependencies):? +\[ ([\d.]+)% \]", report))
    ports, chains = (float(causes.get(c, 0)) for c in ("Resource Pressure", "Data Dependencies"))
    if max(ports, chains) < 10:
        return "the rate at which instructions start"
    if chains > ports:
        return "a chain of dependent instructions"
    units = re.findall(r"^ +- (\w+) +\[ ([\d.]+)% \]", report, re.MULTILINE)
    most = max((float(share) for _, share in units), default=0)
    return (
        f"the units {', '.join([name for name, share in units if float(share) > 0.8 * most][:4])}"
    )


def check_cpu(cpu: str) -> None:
    """Refuse a name that llvm-mca does not know."""
    try:
        errors = toolchain.output_of([_program(), f"-mcpu={cpu}"], "nop\n").stderr
    except UnobservableError:
        return
    if "not a recognized processor" in errors or cpu == "help":
        raise InputError(f"llvm-mca knows no processor {cpu!r}; `llc -mcpu=help` lists them")


def has_vnni(cpu: str | None) -> bool:
    """False if the compiler knows that processor to lack VNNI, which llvm-mca may overlook."""
    if not cpu or not re.fullmatch(r"[\w.-]+", cpu):
        return True
    macros = toolchain.macros(f"{toolchain.system_cc()} -march={cpu}")
    return not macros or any("VNNI" in name for name in macros)


def model(loop: assembly.Loop, cpu: str | None) -> Model:
    """Models a loop on the processor that llvm-mca calls `cpu`, or else on this one."""
    if not cpu:
        host = re.search(r"Host CPU: (\S+)", toolchain.output_of([_program(), "--version"]).stdout)
        cpu = host[1] if host else "native"
    options = [f"-mcpu={cpu}", f"-iterations={_ITERATIONS}", "-bottleneck-analysis"]
    process = toolchain.output_of([_program(), *options, "-instruction-info=0"], _text(loop))
    if not (cycles := re.search(r"Total Cycles: +(\d+)", process.stdout)):
        raise UnobservableError(
            f"llvm-mca cannot model it on {cpu}; name another processor, as in --cpu icelake-server"
        )
    return Model(cpu, int(cycles[1]) / _ITERATIONS, _bottleneck(process.stdout))
