"""The simulators' specimens, read as a busy computer or a slow logger reads them."""

from functools import cache

import numpy as np
import pytest

from daq.readings import SECOND, Block
from monitor.rig.anchor import Anchor
from simulators.scenarios import creep, tension
from tests.support.anchors import TENDON, Specimen, analyze, make_anchor, named, path, polled_unevenly

GROUP = make_anchor(temperature=None, displacements=["left", "right"])
ROD = Anchor(
    load="load",
    displacements=["left", "right"],
    tendon={"modulus_gpa": 51, "area_mm2": 491, "diameter_mm": 25, "rupture_kn": 342},
)


@cache
def pulled():
    loading, seconds = tension.loading(seed=0), np.arange(0, tension.DURATION_S, 0.2)
    groups = map(loading.at, seconds)
    true = np.array([[g.load_kn, g.head_mm, *(tendon.microstrain for tendon in g.tendons)] for g in groups])
    return seconds, true, {event.tendon: event for event in loading.events if event.kind == "pull_out"}


@cache
def crept():
    loading, seconds = creep.loading(seed=0), np.arange(0, creep.DURATION_S, 900)
    true = np.array([[rod.load_kn, rod.head_mm] for rod in map(loading.at, seconds)])
    return seconds, true, loading.events[0]


def polled(seconds, true, interval_s, seed):
    random = np.random.default_rng(seed)

    def read(series, noise, decimals):
        return random.normal(series, noise).round(decimals)

    load, head, *strains = true.T
    devices = [
        {"load": read(load, 0.08, 1)},
        {"left": read(1.01 * head, 0.002, 2)},
        {"right": read(0.99 * head, 0.002, 2)},
        {name: read(strain, 1.5, 1) for name, strain in zip(GROUP.strains, strains, strict=False)},
    ]
    return polled_unevenly(seconds, devices[: 4 if strains else 3], interval_s, random)


def pulled_between(start_s, stop_s, interval_s, seed):
    seconds, true, _ = pulled()
    kept = (seconds >= start_s) & (seconds < stop_s)
    return analyze(GROUP, polled(seconds[kept], true[kept], interval_s, seed))


@pytest.mark.parametrize("interval_s", [1, 2, 4, 6])
@pytest.mark.parametrize("seed", range(2))
def test_a_chain_failure_leaves_no_tendon_holding_and_is_dated_rightly(interval_s, seed):
    analysis, truth = pulled_between(2850, 3300, interval_s, seed), pulled()[2]
    assert analysis.state()["capacity"]["tendons"] == 0
    for event in analysis.events:
        assert event.kind in ("slip", "pull_out")
        assert event.time / SECOND == pytest.approx(truth[event.tendon or 3].time_s, abs=8 * interval_s)


@pytest.mark.parametrize("seed", range(6))
def test_a_pull_out_is_no_gauge_fault_when_the_load_is_read_late(seed):
    assert named(pulled_between(1000, 1300, 4, seed)) == [("slip", 9), ("pull_out", 9)]


def test_a_dial_that_stalls_while_slack_is_taken_up_has_not_jumped():
    assert named(pulled_between(1360, 1500, 6, seed=240)) == []


@pytest.mark.parametrize("stall", [3, 7, 12])
@pytest.mark.parametrize(("peels", "kinds"), [(False, ["slip", "pull_out"]), (True, ["sensor_fault"])])
def test_a_load_cell_that_stalls_as_a_gauge_falls_is_waited_for(stall, peels, kinds):
    specimen = Specimen(path((0, 900), (200, 900)), jack_holds=False, skew=0)
    block = (specimen if peels else specimen.slip(4, 100, 40)).readings()
    block.values["e4"][100:] -= 4400 * peels
    block.values["load"][100 : 100 + stall // 2] = np.nan
    assert named(analyze(specimen.anchor, block)) == [(kind, 4) for kind in kinds]


@pytest.mark.parametrize("stall", [slice(100, 110), slice(92, 100)], ids=["after", "before"])
def test_one_tendon_that_fails_as_the_strain_logger_stalls_is_no_slip_of_the_group(stall):
    specimen = Specimen(path((0, 900), (200, 900)), jack_holds=False, skew=0).slip(4, 100, 40)
    block = specimen.readings()
    for name in specimen.anchor.strains:
        block.values[name][stall] = np.nan
    assert named(analyze(specimen.anchor, block)) == [("slip", 4), ("pull_out", 4)]


def test_a_jack_let_down_between_two_gauges_of_a_scan_is_no_failure():
    specimen = Specimen(path((0, 1300), (100, 1300), (101, 600), (200, 600)), skew=0)
    block = specimen.readings()
    for name in specimen.anchor.strains[5:]:
        block.values[name][100] = block.values[name][101]
    assert named(analyze(specimen.anchor, block)) == []


@pytest.mark.parametrize("late", [0, 1, 3, 20])
def test_a_ram_drawn_back_from_slack_tendons_is_no_dial_reset(late):
    rows = np.arange(200)
    load = np.where(rows < 100, 650.0, 0.0)
    head = np.select([rows < 100, rows < 100 + late], [148.0, 105.0], 27.0)
    analysis = analyze(
        make_anchor(strains=[], tendon={**TENDON, "count": 9, "free_length_mm": 9000}),
        Block(rows * 6 * SECOND, {"load": load, "head": head}),
    )
    assert (named(analysis), analysis.state()["displacement_mm"]) == ([], 27)


@pytest.mark.parametrize(("interval_h", "seed"), [(3, 0), (6, 1), (6, 2), (12, 3), (12, 4)])
def test_a_creep_test_has_no_creep_at_low_loads_and_ends_in_a_pull_out(interval_h, seed):
    seconds, true, failure = crept()
    analysis = analyze(ROD, polled(seconds, true, interval_h * 3600, seed))
    result = analysis.result(str)
    assert [stage["creep"]["regime"] for stage in result["stages"][:7]] == ["none"] * 3 + ["attenuating"] * 4
    assert (result["long_term"]["instant_capacity_kn"] or 210) > 175, "it settled at 210 kN"
    assert [event.kind for event in analysis.events] == ["slip", "pull_out"]
    assert analysis.events[1].time / SECOND == pytest.approx(failure.time_s, abs=5 * interval_h * 3600)
    assert result["capacity"]["remaining_kn"] is None
