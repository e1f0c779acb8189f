"""The specimens behave like those of the papers, whatever the seed."""

import statistics
from itertools import pairwise

import pytest

from simulators.physics.jack import Jack, Step
from simulators.physics.loading import Loading
from simulators.physics.tendon_group import Tendon, TendonGroup
from simulators.scenarios import creep, tension

DAY = 86_400


def forces(group):
    return [tendon.force_kn for tendon in group.tendons]


def eta(values):
    return statistics.stdev(values) / statistics.mean(values)


@pytest.mark.parametrize("seed", [1, 2, 77])
def test_tension_follows_ga12_9(seed):
    test = tension.loading(seed)
    assert test.at(25).load_kn == 0
    assert test.at(120).load_kn == pytest.approx(78)
    eta_at_500 = eta(forces(test.at(680)))

    at_900 = forces(test.at(1160))
    assert sum(at_900) == pytest.approx(900)
    assert eta_at_500 > eta(at_900) == pytest.approx(0.22, abs=0.015)
    assert max(at_900) == at_900[8]
    assert [event.load_kn for event in test.events] == pytest.approx([300, 400, 700, 700], abs=35)
    assert all(event.kind == "slip" and 0.3 <= event.slip_mm <= 1 for event in test.events)
    assert 9 in [event.tendon for event in test.events]

    assert test.at(1240).load_kn == pytest.approx(880, abs=20)
    pull_out = test.events[-1]
    assert (pull_out.kind, pull_out.tendon) == ("pull_out", 9)
    assert pull_out.load_kn == pytest.approx(950, abs=20)

    reloaded = test.at(2500)
    assert (reloaded.load_kn, forces(reloaded)[8]) == pytest.approx((900, 0))
    assert test.at(tension.DURATION_S).load_kn == pytest.approx(0, abs=0.1)
    chain = [event for event in test.events if event.kind == "pull_out"][1:]
    assert sorted(event.tendon for event in chain) == list(range(1, 9))
    assert chain[0].load_kn == pytest.approx(1400)
    assert chain[-1].time_s - chain[0].time_s < 60


@pytest.mark.parametrize("seed", [1, 2, 77])
def test_the_bond_formula_gives_warning_of_the_pull_out(seed):
    rehearsal = tension.loading(seed)
    rehearsal.at(1240)
    shortly_before = forces(tension.loading(seed).at(rehearsal.events[-1].time_s - 8))
    lower_capacity = sum(shortly_before) * 171.6 / max(shortly_before) / (1 + 1.645 * 0.06)
    assert lower_capacity < sum(shortly_before)


def test_history_depends_on_the_seed_and_not_on_who_looks_when():
    watched, unwatched, other = tension.loading(1), tension.loading(1), tension.loading(2)
    for moment in range(1300):
        watched.at(moment * 0.997)
    assert forces(watched.at(1300)) == forces(unwatched.at(1300)) != forces(other.at(1300))
    assert watched.events == unwatched.events


def test_a_slip_under_a_fixed_head_costs_its_share_of_strain():
    tendon = Tendon(146.2 * 106, 9000, 0, 200, bond_kn=170, grip_kn=50, wedge_kn_mm=60)
    group = TendonGroup([tendon])
    [slip] = group.advance(100, 100, ram_mm=30)
    assert tendon.microstrain == pytest.approx((30 - slip.slip_mm) / 9000 * 1e6)
    assert group.advance(200, 100, ram_mm=30) == []


def test_the_jack_follows_any_programme():
    group = TendonGroup([Tendon(15_000, 9000, 2, 200, bond_kn=500)])
    programme = [Step(100, 10, 10), Step(20, 20, 10), Step(60, 4, 10)]
    jack = Jack(programme, stiffness_kn_mm=group.stiffness_kn_mm, pump_mm_s=50)
    test = Loading(group, jack, step_s=0.1, duration_s=60)
    loads = [test.at(moment).load_kn for moment in (5, 15, 30, 39, 50, 1e9)]
    assert loads == pytest.approx([50, 100, 20, 40, 60, 60], abs=1.5)


@pytest.mark.parametrize("seed", [1, 2, 77])
def test_creep_is_absent_then_dies_away_then_accelerates(seed):
    test = creep.loading(seed)
    for index, load in enumerate(range(30, 240, 30)):
        loads, heads = [], []
        for tenth in range(1, 200):
            anchor = test.at((1 + 20 * index + tenth / 10) * DAY)
            loads.append(anchor.load_kn)
            heads.append(anchor.head_mm - anchor.load_kn / anchor.instant_kn_mm)
        assert 0.98 * load < min(loads) < max(loads) <= load
        assert any(later - earlier > 0.005 * load for earlier, later in pairwise(loads)), "no top-up"
        early, late = heads[50] - heads[0], heads[-1] - heads[-51]
        if load <= 90:
            assert early == late == 0
        else:
            assert early > 0.2 > 5 * late

    heads = [test.at(day * DAY).head_mm for day in (147, 149, 151, 153)]
    gains = [later - earlier for earlier, later in pairwise(heads)]
    assert gains[0] < gains[-1]
    final = test.at(creep.DURATION_S)
    assert [(event.kind, event.tendon) for event in test.events] == [("pull_out", None)]
    assert final.load_kn < 120
    assert final.head_mm < 30
