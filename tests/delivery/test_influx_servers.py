"""Delivery to real servers."""

import time

import pytest

from daq.delivery.influx import InfluxSender
from daq.delivery.influx_http import influx_writer
from daq.delivery.line_protocol import line
from daq.readings import SECOND
from tests.support.recording import HandClock, notebook, one_device
from tests.support.servers import Influx, VictoriaMetrics
from tests.support.waiting import wait_until

AWKWARD = "锚 1, a=b '<i>"


@pytest.fixture(scope="module")
def influx(tmp_path_factory):
    with Influx(tmp_path_factory.mktemp("influx")) as server:
        yield server


def book_for(server, bucket, folder, api="v1", ago_s=60):
    table = f'[influxdb]\nurl = "{server.url}"\napi = "{api}"\nbucket = "{bucket}"'
    return notebook(
        one_device({AWKWARD: "", "b": ""}, table), folder, HandClock(time.time_ns() - ago_s * SECOND)
    )


async def deliver(book):
    sender = InfluxSender(book.rig.influxdb, AWKWARD, book.calibrator)
    async with influx_writer(book.rig.influxdb) as write:
        await sender.deliver(write)
    return sender.status


async def test_names_values_and_close_times_survive(influx, tmp_path):
    with book_for(influx, "names", tmp_path) as book:
        book.poll((537, float("nan")), (1e-7, 2.5), step=1e-6)
        comment = '=1+1 "quoted" \\\n<b>新</b> \\'
        book.recorder.post(line("alarm", {"anchor": AWKWARD}, {"comment": comment}, book.clock.now()))
        book.recorder.commit()
        assert "no bucket 'names'" in (await deliver(book)).error
        influx.query("CREATE DATABASE names")
        assert (await deliver(book)).error is None
        now = book.clock.now()
    assert influx.readings("names") == {(AWKWARD, now - 1000): 537, (AWKWARD, now): 1e-7, ("b", now): 2.5}
    assert {row["site"] for row in influx.query("SELECT * FROM reading", "names")} == {AWKWARD}
    assert [row["comment"] for row in influx.query("SELECT * FROM alarm", "names")] == [
        comment.replace("\n", " ")
    ]
    assert len(influx.query("SHOW MEASUREMENTS", "names")) == 2


async def test_a_type_conflict_costs_only_its_line(influx, tmp_path):
    influx.query("CREATE DATABASE conflict")
    with book_for(influx, "conflict", tmp_path) as book:
        now = book.clock.now()
        influx.write(f"result eta=1i {now}", "conflict")
        book.recorder.post(
            "\n".join([line("result", {}, {"eta": 0.2}, now + 1), line("tendon", {}, {"force_kn": 9}, now)])
        )
        book.poll((1, 2))
        status = await deliver(book)
    assert (status.refused, "field type conflict" in status.refusal) == (1, True)
    assert len(influx.query("SELECT * FROM tendon", "conflict")) == 1
    assert len(influx.readings("conflict")) == 2


async def test_a_point_beyond_retention_is_final_for_that_point_only(influx, tmp_path):
    influx.query("CREATE DATABASE brief WITH DURATION 1h")
    with book_for(influx, "brief", tmp_path, ago_s=20_000) as book:
        book.poll((1, None))
        book.poll((2, None), step=19_900)
        status = await deliver(book)
        assert book.column(AWKWARD) == [1, 2]
    assert (list(influx.readings("brief").values()), status.refused, status.error) == ([2], 1, None)


async def test_v2_on_an_old_server_names_the_setting(influx, tmp_path):
    with book_for(influx, "lab", tmp_path, api="v2") as book:
        book.poll((1, 2))
        assert 'api = "v1"' in (await deliver(book)).error


async def test_the_v2_write_api(tmp_path):
    with VictoriaMetrics(tmp_path / "server") as server, book_for(server, "lab", tmp_path, api="v2") as book:
        book.poll((1.5, None), (2.5, None))
        assert (await deliver(book)).error is None
        (series,) = wait_until(lambda: [s for s in server.series("reading_value") if len(s["values"]) == 2])
    assert series["values"] == [1.5, 2.5]
    assert series["timestamps"][-1] == book.clock.now() // 10**6
    assert (series["metric"]["channel"], series["metric"]["device"]) == (AWKWARD, "it")
