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
