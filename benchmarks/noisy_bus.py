"""100,000 polls of an RTU bus on which 5 % of the replies are corrupt, late, split or echoed."""

import asyncio
import itertools

import numpy as np

from benchmarks.common import Line
from simulators.instruments import ModbusModule
from simulators.ports import PtyPort
from tests.support.inprocess import service_of
from tests.support.waiting import until

POLLS = 100_000
FAULTS = {"corrupt": None, "late": 0.045, "pieces": 0.002, "echo": None}
# Both ranges of a unit have the same length, so only their timing tells the replies apart.
PLACES = list(itertools.product((1, 2), (0, 100)))


def _module(address):
    """Each value names its unit and register, and counts up."""
    module, counter = ModbusModule(address), itertools.count()
    for register in (0, 100):
        module.map(register, lambda r=register: next(counter) * 1000 + address + r, "uint32")
    return module


async def _poll(folder):
    devices = "".join(
        f'[devices.d{a + r}]\nbus = "b"\nprofile = "modbus"\naddress = {a}\ninterval = "1ms"\n'
        'timeout = "30ms"\n'
        f'channels.c{a + r} = {{ register = {r}, type = "uint32", order = "ABCD" }}\n'
        for a, r in PLACES
    )
    async with PtyPort([_module(1), _module(2)], folder / "port") as port:
        for kind, value in FAULTS.items():
            port.faults.sometimes(0.05 / len(FAULTS), kind, value)
        async with service_of(
            f'[buses.b]\nport = "{port.address}"\nbaudrate = 115200\n{devices}', folder
        ) as service:
            await until(lambda: service.recorder.saved_seq >= POLLS, timeout=3600)
            wrong = gaps = 0
            for stream in service.record.streams.values():
                frames = service.record.frames(stream)
                values = frames.raw[frames.quality == 0]
                gaps += len(frames.seq) - len(values)
                wrong += int((values % 1000 != int(stream.device[1:])).sum() + (np.diff(values) <= 0).sum())
    return wrong, gaps, port.faults.fired.total()


def measure(folder):
    wrong, gaps, faults = asyncio.run(_poll(folder))
    yield Line(
        f"{POLLS:,} polls with 5 % faulty replies",
        f"{wrong} wrong values; {gaps:,} gaps from {faults:,} faults",
        "",
        "none wrong",
        not wrong,
    )
