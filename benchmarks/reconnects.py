"""Tasks, threads, descriptors and memory after 1,000 reconnects of a pty and of a socket."""

import asyncio
import gc
import os
import threading
from pathlib import Path

from benchmarks.common import Line, memory_mb
from simulators.instruments import ModbusModule
from simulators.ports import ModbusTcpPort, PtyPort
from tests.support.inprocess import service_of
from tests.support.polling import register
from tests.support.waiting import until

WARM_UP, RECONNECTS = 200, 1000


async def _usage(folder):
    async with (
        PtyPort(ModbusModule().set(0, 1), folder / "port") as pty,
        ModbusTcpPort(ModbusModule().set(0, 1)) as tcp,
    ):
        ports = {"pty": pty, "tcp": tcp}
        rig = "".join(
            f'[buses.{n}]\nport = "{p.address}"\n[devices.{n}]\nbus = "{n}"\n{register(1, n)}\n'
            for n, p in ports.items()
        )
        async with service_of(rig, folder) as service:

            async def reconnect(name):
                poller = service.acquisition.pollers[name]
                health, connections = poller.slots[name].health, poller.link.connections
                await ports[name].stop()
                await ports[name].start()
                await until(lambda: poller.link.connections > connections)
                answered = health.last_reply
                await until(lambda: health.last_reply != answered)

            async def after(count):
                for _ in range(count):
                    await asyncio.gather(*map(reconnect, ports))
                gc.collect()
                descriptors = len(list(Path("/dev/fd").iterdir()))  # noqa: ASYNC240
                return (
                    len(asyncio.all_tasks()),
                    threading.active_count(),
                    descriptors,
                    memory_mb(os.getpid(), "VmRSS"),
                )

            return await after(WARM_UP), await after(RECONNECTS)


def measure(folder):
    before, after = asyncio.run(_usage(folder))
    text = "{} tasks, {} threads, {} descriptors, {:.1f} MB".format
    flat = all(late - early <= 3 for early, late in zip(before, after, strict=True))
    yield Line(
        "After 1,000 more reconnects of a pty and of a socket",
        text(*after),
        f"after {WARM_UP}: {text(*before)}",
        "flat",
        flat,
    )
