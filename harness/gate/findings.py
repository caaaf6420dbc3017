"""What the gate found, and the files that tell CI about it."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

from quilting.system import terminal

from ..statistics.intervals import Estimate
from ..storage import tables

PASS, FAIL, INCONCLUSIVE, SKIP = "pass", "FAIL", "inconclusive", "skip"
HEADER = ("gate", "variant", "result", "detail")
_UNMEASURED = Estimate(math.nan)


@dataclass(frozen=True)
class Finding:
    """One gate (output, counts, instructions or speed) for one stage, and perhaps one job."""

    gate: str
    variant: str
    status: str
    detail: str
    job: str = ""
    #: For the gate of speed: what was measured, and the least that passes.
    speedup: Estimate = _UNMEASURED
    floor: float = math.nan

    @property
    def name(self) -> str:
        """The stage, and the job if that has a name."""
        return f"{self.variant} at {self.job}" if self.job else self.variant

    @property
    def cells(self) -> tuple[str, ...]:
        """The finding as a row under HEADER."""
        detail = f"{self.detail}, at {self.job}" if self.job else self.detail
        return self.gate, self.variant, self.status, detail


def exit_code(findings: Sequence[Finding]) -> int:
    """The gate's exit code. A failure outweighs doubt."""
    statuses = {finding.status for finding in findings}
    if FAIL in statuses:
        return terminal.FAILED
    return terminal.INCONCLUSIVE if INCONCLUSIVE in statuses else terminal.FINE


def tally(findings: Sequence[Finding]) -> str:
    """One line of totals."""
    count = Counter(finding.status for finding in findings)
    return (
        f"Gates: {count[PASS]} pass, {count[FAIL]} fail, {count[INCONCLUSIVE]} inconclusive, "
        f"{count[SKIP]} skipped"
    )


def markdown(findings: Sequence[Finding], conditions: Sequence[Sequence[str]]) -> str:
    """A summary with the worst first."""
    order = (FAIL, INCONCLUSIVE, PASS, SKIP)
    rows = [
        f.cells for f in sorted(findings, key=lambda f: (order.index(f.status), f.gate != "speed"))
    ]
    setting = tables.markdown(["setting", "value"], conditions)
    return f"# Regression gate\n\n{tally(findings)}\n\n{setting}\n{tables.markdown(HEADER, rows)}"


def junit(findings: Sequence[Finding]) -> str:
    """JUnit XML, in which doubt counts as skipped."""
    count = Counter(finding.status for finding in findings)
    totals = {
        "tests": len(findings),
        "failures": count[FAIL],
        "skipped": count[SKIP] + count[INCONCLUSIVE],
    }
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", {k: str(v) for k, v in totals.items()})
    suite.attrib.update(name="quiltbench", errors="0")
    for finding in findings:
        case = ElementTree.SubElement(suite, "testcase", classname=finding.gate, name=finding.name)
        detail = re.sub(r"[\x00-\x1f]", " ", finding.detail)
        if finding.status == PASS:
            ElementTree.SubElement(case, "system-out").text = detail
        else:
            tag = "failure" if finding.status == FAIL else "skipped"
            ElementTree.SubElement(case, tag, message=f"{finding.status}: {detail}")
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"
