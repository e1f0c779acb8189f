"""Gaps, thinning, figures and numbers."""

import re
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.readings import SECOND, Block, Quality
from monitor.report.axes import Axis, scale_of
from monitor.report.coverage import Coverage
from monitor.report.plot import Curve, draw
from monitor.report.scope import Period
from monitor.report.trace import Thinner
from monitor.report.words import duration, figure
from monitor.rig.anchor import Anchor

quick = settings(max_examples=60, deadline=None, derandomize=True)


def covered(steps_s, bad=(), size=10**9):
    time = np.cumsum([0, *steps_s]) * SECOND
    quality = np.where(np.isin(np.arange(len(time)), bad), Quality.TIMEOUT, Quality.GOOD).astype(np.uint8)
    coverage = Coverage(0)
    for first in range(0, len(time), size):
        coverage.feed(time[first : first + size], quality[first : first + size])
    coverage.finish(int(time[-1]))
    return coverage


def test_a_change_of_pace_is_no_gap():
    assert covered([1] * 9 + [300] * 9 + [14400] * 9 + [86400] * 9 + [1] * 9).availability == 1


def test_a_silence_and_a_run_of_timeouts_are_gaps():
    coverage = covered([10] * 10 + [500] + [10] * 40, bad=range(20, 29))
    found = [(gap.start // SECOND, gap.end // SECOND, gap.cause) for gap in coverage.gaps]
    assert found == [(100, 600, Quality.GOOD), (680, 780, Quality.TIMEOUT)]
    assert coverage.availability == pytest.approx(0.4)
    assert covered([10] * 9, bad=range(10)).availability == 0
    assert covered([10]).availability is None


@quick
@given(
    st.lists(st.sampled_from([1, 1, 1, 10, 600]), max_size=60),
    st.lists(st.integers(0, 60)),
    st.integers(1, 9),
)
def test_gaps_do_not_depend_on_the_size_of_the_pieces(steps, bad, size):
    assert covered(steps, bad, size).gaps == covered(steps, bad).gaps


def test_thinning_keeps_a_spike_and_a_short_ramp_in_few_rows():
    time = np.arange(400_000) * SECOND
    load = np.interp(time / SECOND, [200_000, 200_060], [100, 200])
    dial = load / 100 + np.random.default_rng(0).normal(0, 0.001, len(time))
    dial[77_777] = 9
    thinner = Thinner(Anchor(load="load", displacements=("dial",)), Period(0, int(time[-1])))
    for first in range(0, len(time), 30_000):
        block = Block(time, {"load": load, "dial": dial})[first : first + 30_000]
        thinner.feed(block, block.time)
    trace = thinner.trace()
    assert len(trace.time) < 2500
    assert trace.table[:, 1].max() == 9
    assert np.diff(trace.table[:, 0]).max() < 5
    assert (trace.time[0], trace.time[-1]) == (0, time[-1])


values = st.floats(-1e12, 1e12) | st.just(float("nan"))


@quick
@given(
    st.lists(st.tuples(values, values), max_size=20),
    st.booleans(),
    st.sampled_from(["line", "dots", "joined"]),
)
def test_any_points_give_well_formed_svg_inside_its_box(points, log, style):
    xs, ys = np.array(points).reshape(-1, 2).T
    drawing = draw(Axis("<x>", log=log), Axis('"y" &'), [Curve("", xs, ys, style)], "half", "<'label'>")
    assert bool(drawing) == bool((np.isfinite(xs + ys) & ((xs > 0) | (not log))).any())
    if drawing:
        outlines = " ".join(node.get("d", "") for node in ElementTree.fromstring(drawing.svg))
        assert not re.search("nan|inf", outlines)
        for x, y in re.findall(r"M(\S+) ([-\d.]+)", outlines):
            assert (0 <= float(x) <= 334, 0 <= float(y) <= 220) == (True, True)


def test_a_missing_value_breaks_the_line():
    svg = draw(Axis("x"), Axis("y"), [Curve("", range(5), [1, 2, np.nan, 2, 1])], "full", "").svg
    assert re.search(r'<path d="([^"]+)"[^>]+class="line"', svg)[1].count("M") == 2


@pytest.mark.parametrize("days", [0.001, 0.3, 1, 7, 31, 366, 9000])
def test_a_time_axis_has_a_few_different_ticks(days):
    ends = 1_772_409_601 + np.array([0, days * 86400])
    labels = [text for _, text in scale_of(Axis("", zone=ZoneInfo("Europe/Berlin")), ends, 11).ticks]
    assert 2 <= len(set(labels)) == len(labels) <= 8


def test_numbers_and_durations():
    assert [figure(-0.001, 2), figure(-1.25, None), figure(1933.4, None)] == ["0.00", "−1.250", "1933"]
    assert [figure(value, 1, signed=True) for value in (2, 0.01)] == ["+2.0", "0.0"]
    assert [duration(s) for s in (59.6, 601, 7199, 20 * 86400 - 5)] == ["1 min", "10 min 1 s", "2 h", "20 d"]
