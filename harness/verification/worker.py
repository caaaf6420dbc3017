"""Checks one stage in a process of its own, so that a crash or a hang harms nothing else.

It appends a line to a log before each case, and one more at the first difference or at the end.
"""

from __future__ import annotations

import json
import pickle
import signal
from typing import Any

from quilting import VariantError

from ..family import Remark
from ..workers import processes

_USUAL_SECONDS = 60


def main() -> None:
    """Run every case that the stage can take."""
    (ladder, way, cases, timeout), folder = processes.received()
    stage = ladder.load(way)
    state: dict[str, Any] = {"case": "", "done": 0}
    remarks: dict[str, Remark] = {}
    with (folder / "log").open("w", buffering=1) as log:
        fault = None
        for name, path in cases.items():
            with path.open("rb") as file:
                case, wanted = pickle.load(file)
            if not case.suits(stage):
                continue
            print(json.dumps(state := state | {"case": name}), file=log)
            signal.alarm(round(min(timeout or _USUAL_SECONDS + case.extra_seconds, 10**6)))
            try:
                found = case.judge(stage, wanted)
            except VariantError as error:
                found = str(error).removeprefix(f"{way.variant} ")
            if isinstance(found, str):
                fault = found
                break
            state["done"] += 1
            for remark in found:
                if remark.topic not in remarks or remark.size > remarks[remark.topic].size:
                    remarks[remark.topic] = remark._replace(text=f"{remark.text}, in case {name}")
        print(json.dumps(state | {"fault": fault, "remarks": [*remarks.values()]}), file=log)


if __name__ == "__main__":
    main()
