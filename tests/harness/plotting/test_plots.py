"""What a reader needs of a plot, measured on the figure itself."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.text import Text
from scipy.optimize import lsq_linear
from support import RELEASED, ROOT

from harness.plotting import curves, labels, roofline, steps, style
from harness.statistics import summary
from harness.storage import observations
from harness.storage.roofs import Roofs
from harness.storage.runs import read_timings

REFERENCE = ROOT / "results" / "reference"
ROOFLINE = RELEASED / "steiner-roofline.csv"


def boxes(axes):
    """Where each text is, with no leader."""
    renderer = FigureCanvasAgg(axes.figure).get_renderer()
    axes.figure.draw(renderer)
    return {text.get_text(): Text.get_window_extent(text, renderer) for text in axes.texts}


def assert_legible(axes, names):
    found = boxes(axes)
    for name in names:
        assert all(axes.figure.bbox.contains(*corner) for corner in found[name].get_points()), name
    for one, other in itertools.combinations(names, 2):
        assert not found[one].overlaps(found[other]), (one, other)


@given(st.lists(st.floats(0, 100), min_size=1, max_size=12))
def test_names_move_no_further_than_they_must(wanted):
    wanted, gap = np.sort(wanted), 7
    # A place is the first, and then each gap's excess.
    sums, gaps = np.tril(np.ones((len(wanted),) * 2)), gap * np.arange(len(wanted))
    bounds = [-np.inf] + [0] * (len(wanted) - 1), np.inf
    best = sums @ lsq_linear(sums, wanted - gaps, bounds, method="bvls").x + gaps
    assert labels.spread(wanted, gap, -1e9, 1e9) == pytest.approx(best, abs=1e-3)
    held = labels.spread(wanted, gap, 10, 90)
    assert held[0] >= 10 and held[-1] <= 90 + 1e-9 and np.all(np.diff(held) > gap - 1e-9)


@pytest.mark.parametrize("manner", [curves.OURS, curves.Manner(is_linear=True)])
def test_lines_are_named_at_their_ends_and_hold_their_markers_and_intervals(manner):
    frame = read_timings(REFERENCE / "sweep-block.csv")
    frame.loc[(frame["label"] == "auto") & (frame["repeat"] == 0), "seconds"] /= 30
    (axes,) = curves.draw(frame, "speedup", "", manner=manner).axes
    assert_legible(axes, set(frame["label"]) - {"baseline (again)"})
    on_lines = {
        tuple(xy) for line in axes.lines if not line.get_marker() for xy in line.get_xydata()
    }
    markers = [line for line in axes.lines if line.get_marker()]
    assert {tuple(xy) for line in markers for xy in line.get_xydata()} == on_lines
    assert all(line.get_transform() == axes.transData for line in markers)
    bars = np.concatenate([each.get_segments() for each in axes.findobj(LineCollection)])
    assert axes.get_ylim()[0] <= bars[..., 1].min() < bars[..., 1].max() <= axes.get_ylim()[1]


def test_a_stage_looks_the_same_in_every_committed_run():
    looks = {}
    for name in ("sweep-block", "sweep-compiler", "ladder", "steiner-red", "steiner-avx512"):
        for label, look in style.looks(read_timings(REFERENCE / f"{name}.csv")).items():
            assert looks.setdefault(label, look) == look, (label, name)
    looks.pop("baseline (again)")
    assert len({look["color"] for look in looks.values()}) == len(looks)


def test_the_roofline_is_one_panel_with_every_bandwidth_and_every_name():
    frame, roofs = read_timings(ROOFLINE), Roofs.read(RELEASED / "figure-roofs.csv")
    view = roofline.observed_view(frame, roofs, observations.stored(ROOFLINE))
    (axes,) = roofline.draw(frame, view, "").axes
    assert_legible(axes, set(frame["label"]))
    assert {text.partition(":")[0] for text in boxes(axes)} >= {"L1", "L2", "L3", "memory"}
    view = roofline.observed_view(frame, roofs, observations.stored(ROOFLINE)[1:])
    notes = roofline.draw(frame, view, "").texts[0].get_text()
    assert "Left out, since no traffic is known: steiner_baseline." in notes
    view = roofline.observed_view(frame, roofs, observations.stored(ROOFLINE), by_level=True)
    assert [list(panel.bandwidths) for panel in view.panels][:2] == [["L1"], ["L2"]]


def test_the_ladder_gives_each_gain_over_the_nearest_ancestor_that_ran():
    frame = read_timings(ROOFLINE)
    frame = frame[frame["label"].isin(["steiner_baseline", "fused_min", "soa", "color_perm"])]
    times = {"steiner_baseline": 84, "fused_min": 42, "soa": 14, "color_perm": 2}
    (axes,) = steps.draw(frame.assign(seconds=frame["label"].map(times)), "").axes
    rows = {}
    for text in axes.texts:
        rows.setdefault(text.get_position()[1], []).append(
            text.get_text().lstrip(summary.ESTIMATED)
        )
    assert ["color_perm", "7.00x", "42.0x"] in rows.values()
    assert ["fused_min", "", "2.00x"] in rows.values()


@pytest.mark.parametrize(
    ("values", "is_log"),
    [([8, 16, 64], True), ([5, 10, 15], False), ([0.01, 0.1, 0.9, 0.99], False)],
)
def test_a_log_axis_never_crowds_the_values(values, is_log):
    assert curves._suit_a_log_axis(values) == is_log
