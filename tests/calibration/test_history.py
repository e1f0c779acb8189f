"""Corrections, zeros and re-seatings change how readings are shown, and never the readings."""

import pytest

from daq.calibration.actions import adjust
from daq.calibration.calibrator import Calibrator
from daq.errors import InputError
from tests.support.recording import HandClock, notebook, one_device


def act(book, kind, channel="d", after=0):
    adjust(book.recorder, book.calibrator, kind, [channel], after, "Li")


def test_a_corrected_factor_recomputes_the_past_and_keeps_both(tmp_path):
    clock = HandClock()
    with notebook(one_device({"d": "scale = 0.1"}), tmp_path, clock) as book:
        book.poll(10, 20)
    with notebook(one_device({"d": "scale = 0.01", "added": ""}), tmp_path, clock) as book:
        book.poll((30, 0))
        assert book.column("d") == [0.1, 0.2, 0.3]
        versions = [e.body["recipe"] for e in book.record.entries("calibration") if e.body["channel"] == "d"]
        assert [recipe["inputs"][0]["scale"] for recipe in versions] == [0.1, 0.01]


def test_an_unchanged_rig_adds_nothing_to_the_journal(tmp_path):
    rig = one_device(
        {"d": ""},
        '[calibrations.d]\nkind = "table"\nunit = "mm"\npoints = [[0, 0], [9, 1]]\n'
        "expires = 2027-01-31\nvalid_from = 2026-03-02T08:00:00",
    )
    for _ in range(2):
        with notebook(rig, tmp_path) as book:
            book.poll(1)
            assert len(book.record.entries("rig", "calibration")) == 2


def test_a_dated_calibration_leaves_the_past_alone(tmp_path):
    clock, table = HandClock(), '[calibrations.d]\nkind = "linear"\nunit = "mm"\n'
    with notebook(one_device({"d": ""}, table + "factor = 2"), tmp_path, clock) as book:
        book.poll(1, 1, 1)
    for factor in (30, 3):  # mistyped, then corrected
        with notebook(
            one_device({"d": ""}, f"{table}factor = {factor}\nvalid_from = 2026-03-02T00:00:03Z"),
            tmp_path,
            clock,
        ) as book:
            assert book.column("d") == [2, 2, factor]


def test_a_mistyped_date_can_be_moved_later(tmp_path):
    clock, table = HandClock(), '[calibrations.d]\nkind = "linear"\nunit = "mm"\n'
    with notebook(one_device({"d": ""}, table), tmp_path, clock) as book:
        book.poll(1, 1, 1, 1)
    for date, shown in (("", [2] * 4), ("02Z", [1, 2, 2, 2]), ("04Z", [1, 1, 1, 2])):
        dated = date and f"valid_from = 2026-03-02T00:00:{date}"
        with notebook(one_device({"d": ""}, f"{table}factor = 2\n{dated}"), tmp_path, clock) as book:
            assert book.column("d") == shown


@pytest.mark.parametrize(("serial", "shown"), [("new", 30), ("old", 20)])
def test_only_the_same_sensor_keeps_its_zero_under_a_dated_calibration(tmp_path, serial, shown):
    clock, table = HandClock(), '[calibrations.d]\nkind = "linear"\nunit = "mm"\n'
    with notebook(one_device({"d": ""}, f'{table}serial = "old"'), tmp_path, clock) as book:
        book.poll(5)
        act(book, "zero")
    later = f'{table}serial = "{serial}"\nfactor = 2\nvalid_from = 2026-03-02T00:00:02Z'
    with notebook(one_device({"d": ""}, later), tmp_path, clock) as book:
        book.poll(15)
        assert book.column("d") == [5, shown]


def test_another_register_is_another_sensor(tmp_path):
    clock = HandClock()
    with notebook(one_device({"d": "scale = 2"}), tmp_path, clock) as book:
        book.poll(1, 1)
        act(book, "zero")
    with notebook(one_device({"other": "", "d": "scale = 5"}), tmp_path, clock) as book:
        book.poll((0, 1))
        assert book.column("d") == [2, 2, 5]


def test_a_zero_applies_from_then_on_and_follows_a_correction(tmp_path):
    clock = HandClock()
    with notebook(one_device({"d": "scale = 10"}), tmp_path, clock) as book:
        book.poll(5, 5)
        act(book, "zero")
        book.poll(5, 7)
        assert book.column("d") == [50, 50, 0, 20]
    with notebook(one_device({"d": ""}), tmp_path, clock) as book:
        assert book.column("d") == [5, 5, 0, 2]
        assert [v for block in book.export(raw=True).blocks() for v in block.values["d"]] == [5, 5, 5, 7]


def test_a_zero_averages_noise_but_not_a_movement(tmp_path):
    with notebook(one_device({"d": ""}), tmp_path) as book:
        book.poll(4, 6, 4, 6, step=0.1)
        act(book, "zero")
        book.poll(5, 9, 9, step=0.1)
        act(book, "zero")
        book.poll(9)
        assert book.column("d")[4:] == [0, 4, 4, 0]


def test_a_reseated_dial_carries_on(tmp_path):
    with notebook(one_device({"d": 'unit = "mm"'}), tmp_path) as book:
        book.poll(1)
        act(book, "zero")
        book.poll(28)
        act(book, "reseat_begin")
        with pytest.raises(InputError, match="no fresh reading"):
            act(book, "reseat_end", after=book.recorder.seq)
        book.poll(14, 2)
        with pytest.raises(InputError, match="finish that first"):
            act(book, "zero")
        act(book, "reseat_end")
        book.poll(2, 3.5)
        assert book.column("d") == [1, 27, None, None, 27, 28.5]


def test_a_bad_or_old_reading_is_no_zero(tmp_path):
    with notebook(one_device({"d": ""}), tmp_path) as book:
        book.poll(3, None)
        with pytest.raises(InputError, match="not good"):
            act(book, "zero")
        book.poll(3)
        with pytest.raises(InputError, match="no fresh reading"):
            act(book, "zero", after=book.recorder.seq)
        assert book.record.entries("zero") == []


def test_a_dead_wire_reads_the_same_from_any_starting_point(tmp_path):
    wires = {f"w{n}": 'unit = "digits"' for n in range(6)}
    table = (
        f'[calibrations.load]\nkind = "vibrating_wire"\nwires = {list(wires)}\nunit = "kN"\nfactor = 0.2439\n'
        'per = "digit"\nchange = "zero-reading"\nzeros = [7318, 7363, 7247, 7448, 7222, 7191]\n'
        'zeros_in = "digits"'
    )
    with notebook(one_device(wires, table), tmp_path) as book:
        book.poll((6485, 6363, 6220, 6618, 6362, 6331), *[(6202, 6034, None, 6324, 6075, 6058)] * 600)
        fresh = Calibrator(book.record)
        for after in (590, 1, 300):
            series = fresh.convert(book.record.frames(book.stream, after, limit=3))
            assert series.values["load"] == pytest.approx([293.5] * 3, abs=0.05)


def test_a_computed_channel_ends_when_the_rig_drops_it(tmp_path):
    with notebook(
        one_device({"d": ""}, '[calibrations.twice]\nkind = "linear"\ninput = "d"\nunit = "mm"\nfactor = 2'),
        tmp_path,
    ) as book:
        book.poll(1)
        assert book.calibrator.channels(book.stream) == ["d", "twice"]
    with notebook(one_device({"d": ""}), tmp_path) as book:
        assert book.calibrator.channels(book.stream) == ["d"]
