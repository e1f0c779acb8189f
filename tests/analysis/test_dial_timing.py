import numpy as np
import pytest

from daq.readings import SECOND, Block
from monitor.rig.anchor import Anchor
from tests.support.anchors import START, analyze


@pytest.mark.parametrize(("share", "agree"), [(1.0, True), (0.5, False)])
def test_dials_first_read_on_a_fast_ramp_are_judged_by_what_follows(share, agree):
    load = np.concatenate(
        [np.linspace(10, 100, 5), np.full(30, 100.0), np.linspace(100, 300, 60), np.full(30, 300.0)]
    )
    first = load / 2.5
    second = 40 + share * (first - 40)
    second[:4] = second[1:5]  # read a moment later, while the head was moving fast
    block = Block(START + np.arange(len(load)) * SECOND, {"load": load, "a": first, "b": second})
    anchor = Anchor(load="load", displacements=["a", "b"])
    for rows in (34, len(load)):
        assert analyze(anchor, block[:rows]).state()["checks"]["dials"]["ok"] is (agree or rows == 34)


@pytest.mark.parametrize("caught", [0.0, 0.5])
def test_a_dial_that_measured_before_a_step_but_answered_after_it_starts_no_creep(caught):
    hours = np.arange(600)
    load = 30.0 * (1 + hours // 200)
    dial = np.round(load / 70, 2)
    dial[200] = dial[199] + caught * (dial[201] - dial[199])
    time = START + (hours[:, None] * 3600 + [0, 60]).ravel() * SECOND
    nothing = np.full(len(hours), np.nan)
    values = {"load": np.column_stack([load, nothing]).ravel(), "a": np.column_stack([nothing, dial]).ravel()}
    stages = analyze(Anchor(load="load", displacements=["a"]), Block(time, values)).result(str)["stages"]
    assert [stage["creep"]["regime"] for stage in stages] == ["none"] * 3
    assert [stage["creep"]["instant_mm"] for stage in stages] == pytest.approx([0.43, 0.86, 1.29], abs=0.01)
