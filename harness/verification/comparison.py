"""What the reference gives for a case, and the first way in which a variant differs from it."""

from __future__ import annotations

import hashlib

import numpy as np

from quilting import QuiltError, VariantError, job
from quilting.native import Stage
from quilting.settings import Settings

from . import reference
from .cases import Case


def expected(case: Case) -> reference.Quilt:
    """The reference's result. A golden case checks the reference in turn."""
    search = None
    if case.query:
        error = reference.errors(case.source, *case.query)

        def search(*plain: object) -> tuple[int, reference.Array]:
            return reference.pool_of(error, error >= 0, round(case.tolerance * 10000))

    options = (case.tolerance, case.seed, case.min_jump, search)
    quilt = reference.quilt(case.source, case.shape, case.block, case.overlap, *options)
    found = (
        [list(pick) for pick in quilt.picks],
        hashlib.sha256(quilt.pixels.tobytes()).hexdigest(),
    )
    if case.golden and found != (case.golden["picks"], case.golden["sha256"]):
        raise QuiltError(f"the reference fails golden case {case.golden['name']!r}; restore both")
    return quilt


def first_difference(stage: Stage, case: Case, wanted: reference.Quilt, threads: int) -> str | None:
    """Run the stage with fenced buffers. None if all is as `wanted`."""
    settings = Settings.checked(
        case.source.shape,
        *(case.shape, case.block, case.overlap, case.tolerance, case.seed, case.min_jump),
    )
    query = (case.query[0], [job.Rect(*rect) for rect in case.query[1]]) if case.query else None
    try:
        found = job.run(stage, case.source, settings, threads=threads, inspect=True, query=query)
    except VariantError as error:
        return str(error).removeprefix(f"{stage.name} ")
    assert found.pools is not None

    for index, place in enumerate(np.ndindex(settings.grid)):
        least, pool = found.least_errors[index], found.pools[index]
        if least != wanted.least_errors[index]:
            return f"has least error {least}, not {wanted.least_errors[index]}, at block {place}"
        if len(strays := np.argwhere(pool != wanted.pools[index])):
            y, x = strays[0]
            fault = "an extra" if pool[y, x] else "a missing"
            return f"has {fault} candidate ({y}, {x}) in the pool at block {place}"
        if (pick := tuple(found.picks[index].tolist())) != wanted.picks[index]:
            return f"picks {pick}, not {wanted.picks[index]}, at block {place}"
    if len(strays := np.argwhere(found.pixels != wanted.pixels)):
        y, x, _ = strays[0].tolist()
        row, col = (
            min(at // settings.step[i], settings.grid[i] - 1) for i, at in enumerate((y, x))
        )
        return f"has the right picks, but pixel ({y}, {x}) is wrong, in a seam of block {row, col}"
    return None
