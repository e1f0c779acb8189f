"""What is an event for an anchor in service, and what is not."""

import json
import pickle
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.readings import SECOND, Block
from monitor.analysis.anchor import AnchorAnalysis
from monitor.analysis.in_service import wording
from tests.support.anchors import START, Specimen, analyze, held
from tests.support.in_service import KN_PER_MM, LOCK_OFF, Years, day_of, field_anchor

WARM, BLIND = field_anchor(), field_anchor(temperature=None)
UNTOLD = field_anchor(lock_off=None, temperature=None, tendon=None)


def kinds(analysis):
    return [event.kind for event in analysis.events]


@pytest.mark.parametrize("anchor", [WARM, BLIND], ids=["warm", "blind"])
@pytest.mark.parametrize(("every_h", "kn_per_c"), [(4, 1.2), (6, -2.0), (24, 1.0)])
def test_seasons_extremes_gaps_and_glitches_are_no_events(anchor, every_h, kn_per_c):
    years = Years(380, every_h, seed=every_h, kn_per_c=kn_per_c)
    for first, days in ((20, 0.4), (104, 3), (190, 25)):
        years.load[years.between(first, first + days)] = np.nan
    years.load[[40, 150, 301]] += [-80, 500, -30]
    if every_h < 24:
        years.load[41] -= 80
    years.temp[[60, 200]] = [79, -45]
    assert kinds(analyze(anchor, years.block())) == []


@pytest.mark.parametrize("reading", [np.nan, -0.1], ids=["missing", "stuck"])
def test_a_failed_thermistor_is_no_event_and_hides_no_drop(reading):
    years = Years(200, 4).step(150, -30)
    failed = years.between(90, 200)
    years.temp[failed] = reading
    years.load[failed] += 7  # the cell's own correction goes with it
    analysis = analyze(WARM, years.block())
    assert [(e.kind, round(day_of(e.time))) for e in analysis.events] == [("load_drop", 150)]
    service = analysis.result(str)["in_service"]
    assert service["reasons"]["compensated_kn"] == wording.NO_TEMPERATURE
    assert wording.WIDER_LIMITS in service["flags"]


def test_a_drop_is_timed_and_sized():
    (drop,) = analyze(WARM, Years(40, 1).step(30.5, -1.5 * KN_PER_MM).block()).events
    assert (drop.kind, day_of(drop.time)) == ("load_drop", 30.5)
    assert drop.detected - drop.time == 2 * 3600 * SECOND
    assert drop.slip_mm == pytest.approx(1.5, rel=0.1)
    assert drop.evidence["change_kn"] == pytest.approx(-1.5 * KN_PER_MM, rel=0.1)


@pytest.mark.parametrize("kn", [-25, -590])
def test_an_anchor_with_only_a_load_is_watched_unasked(kn):
    analysis = analyze(UNTOLD, Years(12, 1).step(8, kn).block())
    (drop,) = analysis.events
    assert (drop.kind, drop.slip_mm) == ("load_drop", None)
    assert drop.evidence["change_kn"] == pytest.approx(kn, abs=5)


def test_a_large_drop_in_a_gap_says_so():
    years = Years(60).step(42, -70)
    years.load[years.between(40, 45)] = np.nan
    assert [e.evidence["reason"] for e in analyze(WARM, years.block()).events] == [wording.DROP_IN_GAP]


def test_a_lost_wire_and_re_stressing_are_no_events():
    assert kinds(analyze(WARM, Years(120).step(40, -4).step(80, 50).block())) == []


def test_a_rebase_is_no_event_and_the_watch_goes_on():
    block, analysis = Years(120).step(50, -45).step(100, -20).block(), AnchorAnalysis(WARM)
    analysis.feed(block[:400])
    analysis.rebase(["load"])
    analysis.feed(block[400:])
    assert [(e.kind, day_of(e.time)) for e in analysis.events] == [("load_drop", 100)]


@pytest.mark.parametrize(
    ("anchor", "kn_a_day", "within_d", "reason"),
    [
        (WARM, -0.5, 30, wording.FALLING),
        (WARM, -0.2, 120, wording.FALLING),
        (WARM, 0.3, 50, wording.RISING),
        (BLIND, -0.8, 90, wording.FALLING_BLIND),
    ],
)
def test_a_change_of_trend_is_reported_once(anchor, kn_a_day, within_d, reason):
    analysis = analyze(anchor, Years(330, 4).drift(150, kn_a_day).block())
    (change,) = analysis.events
    assert (change.kind, change.evidence["reason"]) == ("trend_change", reason)
    assert 150 < day_of(change.detected) < 150 + within_d
    service = analysis.state()["in_service"]
    assert service["trend"] == ("rising" if kn_a_day > 0 else "falling")
    assert service["reasons"]["forecast"] == wording.OFF_TREND


def jack(levels, leak_a_day, top_up, every_s=600):
    """Steps of 20 days, and then unloading."""
    day = np.arange(0, 20 * len(levels) + 1, every_s / 86_400)
    lost = leak_a_day * (day % 20) % top_up
    load = np.append(levels, 0)[(day // 20).astype(int)] * (1 - lost)
    load[:3] *= [0, 0.3, 0.7]
    noise = np.random.default_rng(0).normal(0, 0.1, len(day))
    return Block(START + np.arange(len(day)) * every_s * SECOND, {"load": load + noise})


@pytest.mark.parametrize(("leak_a_day", "top_up"), [(0, 1), (0.005, 0.015), (0.004, 1), (0.05, 0.025)])
def test_a_test_under_a_jack_is_not_service(leak_a_day, top_up):
    analysis = analyze(UNTOLD, jack([120, 150, 180], leak_a_day, top_up))
    assert kinds(analysis) == []
    assert analysis.state()["reasons"]["in_service"] == wording.JACKED


def test_a_record_that_begins_on_a_leaking_jack_raises_nothing():
    assert kinds(analyze(UNTOLD, jack([300], 0.004, 1)[3:2800])) == []


def test_nothing_counts_before_the_lock_off():
    years = Years(20, 1)
    block = years.block()
    stressing = Block(START - np.arange(200, 0, -1) * 3600 * SECOND, {"load": np.repeat([900.0, 700.0], 100)})
    analysis = analyze(WARM, stressing)
    assert analysis.state()["reasons"]["in_service"] == wording.BEFORE_LOCK_OFF
    analysis.feed(block)
    assert kinds(analysis) == []
    assert analysis.state()["in_service"]["age_d"] == pytest.approx(20, abs=0.1)


def test_a_slip_that_the_gauges_name_is_not_reported_twice():
    specimen = Specimen(held(300, 900), tendons=3, interval_s=600, jack_holds=False).slip(2, 600, 4.0)
    block = specimen.readings()
    locked = specimen.anchor.model_copy(update={"lock_off": WARM.lock_off})
    assert kinds(analyze(locked, block)) == ["slip"]
    bare = field_anchor(lock_off=LOCK_OFF | {"load_kn": 300})
    assert kinds(analyze(bare, block)) == ["load_drop"]


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.lists(st.integers(1, 719), max_size=12), st.sampled_from([WARM, UNTOLD]))
def test_blocks_and_restarts_change_nothing(seed, cuts, anchor):
    years = Years(120, 4, seed).step(30, -40).drift(60, -2.0)
    years.load[years.random.integers(720, size=20)] = np.nan
    years.temp[years.between(40, 44)] = np.nan
    block = years.block()
    # Some readings share a slot with the one before.
    block.time[1::7] = block.time[:-1:7] + SECOND
    whole, parts = analyze(anchor, block), AnchorAnalysis(anchor)
    edges = sorted({0, *cuts, *range(176, 186), len(block)})
    for start, end in pairwise(edges):
        parts.feed(block[start:end])
        parts.state()
        parts = pickle.loads(pickle.dumps(parts))
    assert "load_drop" in kinds(whole)
    assert parts.events == whole.events
    shown = [
        json.dumps([a.result(str)["in_service"], a.in_service.series(str)], allow_nan=False)
        for a in (whole, parts)
    ]
    assert shown[0] == shown[1]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 1, 600, 86_400, 40 * 86_400]),
            st.one_of(st.just(600.0), st.floats(590, 610), st.floats()),
            st.one_of(st.floats(-5, 5), st.floats()),
        ),
        min_size=1,
        max_size=60,
    ),
    st.sampled_from([WARM, UNTOLD]),
)
def test_any_readings_give_plain_json(rows, anchor):
    seconds, load, temp = map(np.array, zip(*[(600, 600.0, 1.0)] * 4, *rows, strict=True))
    analysis = analyze(anchor, Block(START + np.cumsum(seconds) * SECOND, {"load": load, "temp": temp}))
    result = json.loads(json.dumps([analysis.result(str), analysis.in_service.series(str)], allow_nan=False))[
        0
    ]
    holder = result["in_service"] or {"in_service": None, "reasons": result["reasons"]}
    assert all(holder["reasons"][key] for key, value in holder.items() if value is None)
