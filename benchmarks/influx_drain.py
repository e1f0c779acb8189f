"""Draining a backlog into a real server, against the official client's batching writer."""

import asyncio
import time

import numpy as np
from influxdb_client import InfluxDBClient, Point, WriteOptions

from benchmarks.common import CHANNELS, Line, quiet_rows
from benchmarks.long_records import rig_for
from daq.delivery.influx import InfluxSender
from daq.delivery.influx_http import influx_writer
from daq.readings import SECOND
from tests.support.recording import HandClock, notebook
from tests.support.servers import VictoriaMetrics

POLLS = 50_000


async def _drain(book):
    sender = InfluxSender(book.rig.influxdb, "lab", book.calibrator)
    async with influx_writer(book.rig.influxdb) as write:
        began = time.perf_counter()
        while sender.position < POLLS:
            await sender.deliver(write)
            assert not sender.status.error
        return time.perf_counter() - began


def _with_points(url, rows, start):
    began = time.perf_counter()
    with InfluxDBClient(url, org="lab") as client, client.write_api(WriteOptions(batch_size=5000)) as writer:
        for number, row in enumerate(rows):
            tagged = (
                Point("baseline").tag("site", "lab").tag("device", "it").tag("channel", name)
                for name in CHANNELS
            )
            writer.write(
                "lab",
                record=[
                    p.field("value", v).time(start + number * SECOND)
                    for p, v in zip(tagged, row, strict=True)
                ],
            )
    return time.perf_counter() - began


def measure(folder):
    rows, start = quiet_rows(POLLS, np.random.default_rng(1)).tolist(), time.time_ns() - 2 * POLLS * SECOND
    with VictoriaMetrics(folder / "server") as server:
        rig = rig_for("COM3", "1s") + f'[influxdb]\nurl = "{server.url}"\nbucket = "lab"'
        with notebook(rig, folder, HandClock(start)) as book:
            book.poll(*map(tuple, rows))
            ours = asyncio.run(_drain(book))
        baseline = _with_points(server.url, rows, start)
        for name in ("reading_value", "baseline_value"):
            assert sum(len(series["values"]) for series in server.series(name)) == 12 * POLLS, name
    yield Line(
        "Draining 600,000 readings through the v2 write API",
        f"{12 * POLLS / ours:,.0f} a second, {baseline / ours:.1f} ×",
        f"influxdb-client with `Point`: {12 * POLLS / baseline:,.0f} a second",
        "2 ×",
        baseline >= 2 * ours,
    )
