"""The units of a run's table and plots."""

import pytest
from support import RELEASED

from harness.plotting import curves
from harness.statistics import summary
from harness.storage.runs import read_timings


@pytest.fixture
def frame():
    """Six billion operations and a billion bytes in two seconds, at 1.5 GHz."""
    stored = read_timings(RELEASED / "sweep-n-matvec.csv")
    return stored.assign(operations=6e9, bytes=1e9, seconds=2.0, clock_hz=1.5e9)


def first_row(frame):
    header, rows = summary.table(frame)
    return dict(zip(header, rows[0], strict=True))


def test_a_table_gives_rates_a_second_beside_those_a_cycle(frame):
    assert (
        first_row(frame).items() >= {"ops/cycle": "2.00", "Gop/s": "3.00", "GB/s": "0.500"}.items()
    )
    assert first_row(frame.assign(arithmetic="float"))["GFLOP/s"] == "3.00"
    assert "Gop/s" in first_row(frame.assign(arithmetic=["integer"] + ["float"] * (len(frame) - 1)))
    assert "GB/s" not in first_row(frame.assign(bytes=0))


@pytest.mark.parametrize("manner", [curves.OURS, curves.Manner(is_linear=True)])
def test_the_second_scale_of_a_plot_is_level_with_the_first(frame, manner):
    figure = curves.draw(frame, "performance", "", manner=manner)
    figure.draw_without_rendering()
    (axes,) = figure.axes
    (scale,) = axes.child_axes
    assert scale.get_ylabel() == "Gop/s at 1.50 GHz"
    assert scale.transData.transform((0, 3))[1] == pytest.approx(
        axes.transData.transform((1, 2))[1]
    )
