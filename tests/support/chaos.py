"""Kills the service at random while InfluxDB stops and the adapter is replugged, then compares everything."""

import asyncio
import random
import time
from datetime import UTC, datetime
from types import SimpleNamespace

from daq.calibration.calibrator import Calibrator
from daq.clock import to_ns
from daq.history.replay import replay
from daq.record.store import END, open_record
from simulators.instruments import ModbusModule
from simulators.ports import PtyPort
from tests.support.command import Running
from tests.support.servers import Influx
from tests.support.waiting import wait_until

INTERVAL_S = 0.05


def _kept(data):
    with open_record(data) as record:
        parts = [part for piece in replay(Calibrator(record), ["count"], 0, END) for part in piece]
    pairs = [
        pair for part in parts for pair in zip(part.time.tolist(), part.values["count"].tolist(), strict=True)
    ]
    return {("count", at): value for at, value in pairs if value == value}


def _storm(folder, influx, replug, served, kills, seed):
    chance, seen, worst = random.Random(seed), {}, 0.0
    with Running("run", folder / "rig.toml") as service:
        for kill in range(kills):
            wait_until(lambda: service.get("health")["devices"]["d"]["state"] == "ok", "the device")
            if kill % 5 == 1:
                seen |= influx.readings()
                influx.stop()
            if kill % 3 == 0:
                replug()
            until = time.monotonic() + chance.uniform(0.2, 1.5)
            while time.monotonic() < until:
                shown = service.get("readings", channel="count", max_points=50)
                points = zip(shown["time"], shown["value"], strict=True)
                seen |= {
                    ("count", to_ns(datetime.fromisoformat(at), UTC)): v for at, v in points if v is not None
                }
            service.kill()
            worst = max(worst, served[-1] - served[int(max(_kept(folder / "rig-data").values())) - 1])
            if influx.process.poll() is not None and (kill % 5 == 2 or kill == kills - 1):
                influx.start()
            service.start()
        replug(back=False)
        wait_until(lambda: service.get("health")["devices"]["d"]["state"] == "down", "the last reading")
        wait_until(lambda: influx.readings().keys() >= _kept(folder / "rig-data").keys(), "the backlog")
    kept, stored = _kept(folder / "rig-data"), influx.readings()
    return SimpleNamespace(
        readings=len(kept),
        vanished=len((seen | stored).items() - kept.items()),
        worst_loss_s=worst,
        equal=stored == kept,
    )


async def chaos(folder, kills, seed=1):
    """Each reply is the next whole number, so every reading can be traced."""
    served, loop = [], asyncio.get_running_loop()
    module = ModbusModule().map(0, lambda: served.append(time.monotonic()) or len(served), "uint32")

    def replug(back=True):
        for step in [port.stop, port.start][: 1 + back]:
            asyncio.run_coroutine_threadsafe(step(), loop).result()

    with Influx(folder / "influx") as influx:
        influx.query("CREATE DATABASE lab")
        async with PtyPort(module, folder / "port") as port:
            (folder / "rig.toml").write_text(
                f'[buses.b]\nport = "{port.address}"\n[influxdb]\nurl = "{influx.url}"\n'
                'api = "v1"\nbucket = "lab"\n'
                f'[devices.d]\nbus = "b"\nprofile = "modbus"\ninterval = "{INTERVAL_S}s"\n'
                'channels.count = { register = 0, type = "uint32", order = "ABCD" }'
            )
            return await asyncio.to_thread(_storm, folder, influx, replug, served, kills, seed)
