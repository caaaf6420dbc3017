"""Checks one variant in a process of its own, so that a crash or a hang harms nothing else.

It appends a line to a log before each case, and one more at the first difference or at the end.
"""

from __future__ import annotations

import json
import pickle
import signal
import sys
from pathlib import Path
from typing import Any

from quilting import VariantError
from quilting.native import open_build


def main(order: dict[str, Any]) -> None:
    """Run every case that the stage can take."""
    build = open_build(Path(order["folder"]), order["flavour"], order["level"])
    stage = build.adopt(Path(order["own"])) if order["own"] else build.stage(order["variant"])
    with open(order["cases"], "rb") as cases, open(order["log"], "w", buffering=1) as log:
        done, fault = 0, None
        while not fault and cases.peek():
            name, case, wanted = pickle.load(cases)
            if case.suits(stage):
                print(json.dumps({"case": name, "done": done}), file=log)
                signal.alarm(order["timeout"])
                try:
                    fault = case.first_difference(stage, wanted)
                except VariantError as error:
                    fault = str(error).removeprefix(f"{stage.name} ")
                done += not fault
        print(json.dumps({"case": name, "done": done, "fault": fault}), file=log)


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
