"""Measures each suspected step afresh, and says what became of every commit."""

from __future__ import annotations

import logging
import math
from collections.abc import Collection, Mapping

from ..family import Job, Sides
from ..gate import findings
from ..gate.against import Against
from ..storage.commits import PASSED_OVER, State
from ..storage.csv_files import Row
from .gaps import Gap
from .timeline import Timeline

_LOG = logging.getLogger(__name__)


def measured_afresh(timeline: Timeline, gap: Gap, job: Job, margin: float) -> Row:
    """The columns of a suspect's commit. The largest of many noisy changes is too large, so only
    new rounds decide, and only for the direction that was seen: by the gate, which fails a stage
    whose whole interval lies past the margin."""
    _LOG.info("measuring a change of %s afresh", timeline.name)
    quick, slow = (gap.before, gap.after) if gap.is_slower else (gap.after, gap.before)
    sides = Sides(timeline.ladders[quick], timeline.ladders[slow])
    (found,) = Against(sides, [timeline.name], "the other commit", {"": job}).speed(
        math.exp(margin), math.inf
    )
    if found.status == findings.SKIP or not found.speedup.has_interval:
        return {
            "state": State.IN_DOUBT,
            "detail": f"one of it and the commit before {found.detail}",
        }
    ratio = found.speedup.inverse() if gap.is_slower else found.speedup
    state = State.TIMED
    if found.status == findings.FAIL:
        state = State.SLOWER if gap.is_slower else State.FASTER
    elif found.status == findings.INCONCLUSIVE and -math.log(found.speedup.middle) > 2 * margin:
        state = State.IN_DOUBT
    skipped = [s for s in timeline.states()[gap.before : gap.after] if s in PASSED_OVER]
    detail = f"the cause may lie in the {len(skipped)} passed over before it" if skipped else ""
    figures = {"ratio": ratio.middle, "low": ratio.low, "high": ratio.high}
    return {"state": state, "detail": detail, **figures}


def commit_rows(
    timeline: Timeline, timed: Collection[int], steps: Mapping[int, Row] | None
) -> list[Row]:
    """A row for each commit of one stage. `steps` has the columns of those measured afresh, or
    is None until that has been done."""
    rows, detail = [], ""
    for position, (commit, state) in enumerate(
        zip(timeline.commits, timeline.states(), strict=True)
    ):
        detail = timeline.failures.get(position, (state, detail))[1] if state in PASSED_OVER else ""
        row = {"position": position, "commit": commit.name, "subject": commit.subject}
        row |= {"variant": timeline.name, "detail": detail}
        if position in timed:
            state = State.UNFINISHED if steps is None else State.TIMED
        rows.append(row | {"state": state} | (steps or {}).get(position, {}))
    return rows
