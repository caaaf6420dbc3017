"""The result of an experiment that is only ever read."""

from collections.abc import Sequence
from typing import NamedTuple


class Text(NamedTuple):
    """Lines for a reader, and a line for each stage that was wrong, crashed or hung."""

    lines: Sequence[str]
    faults: Sequence[str]
