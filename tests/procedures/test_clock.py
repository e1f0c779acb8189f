"""The stage clock, across pauses, restarts and steps of the computer's clock."""

import math

import pytest
from pytest import approx

from daq.readings import SECOND

TOP = 7


def proof(site, rate=0.3, idle_s=0):
    run = site(lambda kn, minutes: rate * math.log10(max(minutes, 0.5) / 0.5) if kn > 650 else 0.0)
    run.wait(idle_s or 1)
    return run.start("fhwa-proof", design_load_kn=500).follow(TOP)


async def test_the_clock_starts_when_the_load_is_reached(site):
    run = site().start("stepped-tension", final_load_kn=300)
    for load in range(0, 72, 3):
        run.load = load
        run.wait(1)
    now = run.guidance
    assert (now["phase"], now["held_s"], now["too_fast"]) == ("loading", None, True)
    assert now["rate_kn_min"] == approx(180)
    run.load = 90
    run.wait(30)
    assert (run.guidance["phase"], run.tests.hold_target("A")) == ("unloading", True)
    run.load = 78
    run.wait(22)
    now = run.guidance
    assert (now["held_s"], now["remaining_s"], now["next_step"]["target_kn"]) == (20, 40, 100)
    assert run.tests.hold_target("A") == (78, approx(1.56))


async def test_readings_are_missing_while_the_service_was_down(site):
    run = proof(site)
    run.wait(150)
    run.restart(down_s=170)
    assert run.guidance["held_s"] == approx(320)
    results = run.follow().results
    assert [reading["status"] for reading in results["steps"][6]["readings"]] == [
        "ok",
        "ok",
        *["missing"] * 3,
        "ok",
        "ok",
    ]
    assert (results["verdict"], results["warnings"]) == ("pass", ["Some scheduled readings are missing."])


@pytest.mark.parametrize(("rate", "extended"), [(0.3, False), (0.9, True)])
async def test_a_later_reading_stands_in_only_if_it_passes(site, rate, extended):
    run = proof(site, rate)
    run.wait(500)
    run.restart(down_s=600)
    run.wait(5)
    step = run.results["steps"][6]
    assert (step["extended"], step["readings"][6]["status"]) == (extended, "missing")
    assert run.follow().results["verdict"] == "pass"


async def test_a_collapse_while_the_service_was_down(site):
    run = proof(site)
    run.wait(100)
    run.load, run.set_mm = 200, 40
    run.restart(down_s=3600)
    for _ in range(6):
        run.wait(1)
    assert (run.guidance["phase"], run.results["verdict"]) == ("failed", "fail")


@pytest.mark.parametrize("step_s", [-7200, 7200])
async def test_a_step_of_the_computers_clock(site, step_s):
    run = proof(site, idle_s=600)
    run.wait(100)
    run.clock.wall_at_start += step_s * SECOND
    assert run.guidance["held_s"] == approx(100)
    run.wait(100)
    run.restart(down_s=10)
    run.wait(10)
    assert run.guidance["held_s"] == approx(220)
    results = run.follow().results
    assert (results["verdict"], results["warnings"]) == ("pass", [])
    assert run.checks("creep")[0]["value"] == approx(0.3, abs=0.01)


async def test_a_clock_put_forward_just_after_the_start_completes_no_hold(site):
    run = proof(site, rate=3)
    run.wait(100)
    run.clock.wall_at_start += 7200 * SECOND
    run.wait(10)
    assert (run.guidance["step"], run.results["verdict"]) == (TOP, "incomplete")
    assert run.guidance["held_s"] < 10


async def test_a_computer_that_boots_with_its_clock_behind(site):
    run = proof(site)
    run.wait(100)
    run.clock.wall_at_start -= 3600 * SECOND
    run.restart(down_s=100)
    run.wait(10)
    run.clock.wall_at_start += 3600 * SECOND
    run.wait(10)
    assert run.guidance["held_s"] == approx(220, abs=1)


async def test_a_pause_holds_back_the_next_step_but_not_the_clock(site):
    run = proof(site)
    for _ in range(2):
        run.tests.pause(run.id, "Li", "")
    run.wait(700)
    run.restart()
    run.wait(10)
    now = run.guidance
    assert (now["state"], now["step"], now["held_s"], run.tests.hold_target("A")) == (
        "paused",
        TOP,
        710,
        True,
    )
    run.tests.resume(run.id, "Li", "")
    assert run.follow().results["verdict"] == "pass"


async def test_a_load_let_off_in_a_pause_begins_the_step_again(site):
    run = proof(site)
    run.wait(200)
    run.tests.pause(run.id, "Li", "a hose leaks")
    run.jack(0)
    run.wait(100)
    run.tests.resume(run.id, "Li", "")
    assert (run.guidance["step"], run.guidance["held_s"]) == (TOP, None)
    results = run.follow().results
    assert (results["verdict"], results["steps"][6]["held_s"]) == ("pass", approx(600, abs=2))


async def test_twenty_days_are_judged_from_a_few_pieces_of_the_record(site, monkeypatch):
    run = site(lambda kn, minutes: kn / 30 * -math.expm1(-minutes / 4320), every=60)
    run.start("staged-creep", final_load_kn=30).follow()
    rows, query = [], run.record.query
    monkeypatch.setattr(run.record, "query", lambda *asked: rows.append(query(*asked)) or rows[-1])
    results = run.offline()
    readings = results["steps"][1]["readings"]
    assert (results["verdict"], len(readings), readings[-1]["at_s"]) == ("pass", 13 + 18 + 17, 20 * 86400)
    assert readings[-1]["movement_mm"] == approx(30 / 16 + 1, abs=0.01)
    assert sum(map(len, rows)) < 16_000 < run.record.last_seq() * 0.6
