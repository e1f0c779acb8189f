"""The real command in a process of its own: start, stop, kill, and a full disk."""

import asyncio
import csv
import io
import resource
import socket
from datetime import UTC, datetime

import pytest

from daq.clock import to_ns
from tests.support.bench import specimen
from tests.support.command import Running, anchorwatch, quickly
from tests.support.recipients import Subscriber
from tests.support.servers import Influx, Mosquitto
from tests.support.waiting import wait_until


def exported(data):
    rows = csv.DictReader(io.StringIO(quickly("export", "--data", data).stdout))
    return {
        (channel, to_ns(datetime.fromisoformat(row["time"]), UTC)): float(cell)
        for row in rows
        for channel, cell in row.items()
        if cell and channel != "time"
    }


def more_polls(service, count=40):
    def analysed():
        health = service.get("health")
        return health["record"]["polls"] - health["analysis"]["backlog"]

    start = analysed()
    wait_until(lambda: analysed() >= start + count, "polls")


def test_simulators_to_service_to_influxdb_and_back(tmp_path):
    rig, data = tmp_path / "rig.toml", tmp_path / "rig-data"
    with Influx(tmp_path / "influx") as influx, Running("simulate", "--speed", 20, "--rig", rig):
        influx.query("CREATE DATABASE lab")
        text = rig.read_text("utf-8").replace('"1s"', '"100ms"').replace('"5s"', '"200ms"')
        rig.write_text(f'{text}\n[influxdb]\nurl = "{influx.url}"\napi = "v1"\nbucket = "lab"\n', "utf-8")
        with Running("run", rig) as service:
            wait_until(
                lambda: (service.get("anchors")["anchors"]["GA12-9"]["load_kn"] or 0) > 70, "the preload"
            )
            assert {device["state"] for device in service.get("health")["devices"].values()} == {"ok"}
            influx.stop()
            wait_until(
                lambda: service.get("health")["destinations"]["InfluxDB"]["error"], "the outage to show"
            )
            more_polls(service)
            assert service.get("health")["destinations"]["InfluxDB"]["backlog"] >= 40
            shown = service.get("readings", channel="e9")
            service.kill()
            kept = exported(data)
            influx.start()
            service.start()
            wait_until(lambda: influx.readings().keys() >= kept.keys(), "the backlog")
            assert service.get("readings", channel="e9")["gaps"]
            assert service.stop() == 0 and "Traceback" not in service.output
        stored = influx.readings()
        assert stored.items() >= kept.items() and stored.items() <= exported(data).items()
        assert len({channel for channel, _ in kept}) == 20
        assert all(
            kept["e9", to_ns(datetime.fromisoformat(at), UTC)] == value
            for at, value in zip(shown["time"], shown["value"], strict=True)
        )
        assert influx.query("SELECT max(load_kn) FROM result WHERE anchor = 'GA12-9'")[0]["max"] > 70


async def with_specimen(tmp_path, rest, scenario):
    async with specimen() as anchor:
        (tmp_path / "rig.toml").write_text(anchor.rig(rest))
        await asyncio.to_thread(scenario, anchor, Running("run", tmp_path / "rig.toml"))


async def test_an_alarm_outlives_a_broker_outage_and_a_kill(tmp_path):
    def scenario(anchor, service):
        with service:
            more_polls(service)
            broker.kill()
            anchor.slip(4, 1.0)
            wait_until(lambda: service.get("alarms/history")["changes"], "the alarm")
            service.kill()
            broker.start()
            with Subscriber(broker.port) as heard:
                service.start()
                assert wait_until(lambda: heard.alarms("slip"))[0]["tendon"] == 4
                more_polls(service)
                assert (len(heard.alarms("slip")), heard.status()) == (1, ["online"])
                service.kill()
                wait_until(lambda: heard.status() == ["offline"], "the will")

    with Mosquitto(tmp_path / "broker") as broker:
        await with_specimen(tmp_path, f'[mqtt]\nurl = "{broker.url}"', scenario)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux to limit another process")
async def test_a_full_disk_alarms_still_finds_slip_and_loses_nothing(tmp_path):
    def scenario(anchor, service):
        with service, Subscriber(broker.port) as heard:
            more_polls(service)
            resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (4096, resource.RLIM_INFINITY))
            wait_until(lambda: heard.alarms("disk_failure"), "the disk's alarm")
            anchor.slip(1, 1.0)
            assert wait_until(lambda: heard.alarms("slip"))[0]["tendon"] == 1
            assert service.get("health")["record"]["unsaved_polls"] > 0
            resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
            wait_until(lambda: heard.alarms("disk_failure")[-1]["state"] == "returned", "recording to resume")
            assert "slip" in [change["kind"] for change in service.get("alarms/history")["changes"]]
            assert service.stop() == 0
        assert sum(channel == "load" for channel, _ in exported(tmp_path / "rig-data")) >= anchor.replies - 1

    with Mosquitto(tmp_path / "broker") as broker:
        await with_specimen(tmp_path, f'[mqtt]\nurl = "{broker.url}"', scenario)


def test_simulate_renews_its_rig_s_ports_and_keeps_edits(tmp_path):
    rig = tmp_path / "rig.toml"
    with Running("simulate", "--rig", rig) as simulator:
        rig.write_text(rig.read_text("utf-8") + "# mine\n", "utf-8")
        simulator.stop()
        simulator.start()
        assert rig.read_text("utf-8").endswith("# mine\n") and quickly("check", rig, "--live").returncode == 0


def test_each_obstacle_to_starting_gets_one_clear_line(tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text("[anchors.A]")
    with Running("run", rig), socket.create_server(("127.0.0.1", 0)) as taken:
        for flags, words in (
            ([], "another anchorwatch is using"),
            (
                ["--data", tmp_path / "other", "--port", taken.getsockname()[1]],
                "is in use by another program",
            ),
            (["--data", rig / "below a file"], "cannot write in"),
            (["--host", "0.0.0.0"], "ANCHORWATCH_OPERATOR_PASSWORD"),
        ):
            done = anchorwatch("run", rig, *flags)
            assert (done.returncode, len(done.stderr.splitlines()), words in done.stderr) == (2, 1, True)
