"""Polls a second on a simulated 9600-baud RTU bus that is paced at wire speed."""

from benchmarks.common import Line, QuietLogger, logger_tables, served_apart, steady_state
from simulators.ports import PtyPort
from tests.support.command import Running

SECONDS = 30
# The request, the reply of nine float32, and a gap of 3.5 characters after each, at ten bits a character.
LIMIT = 9600 / 10 / (8 + 41 + 7)


def _paced_bus(link):
    return [PtyPort([QuietLogger(address) for address in (1, 2, 3)], link, baudrate=9600, paced=True)]


def measure(folder):
    with served_apart(_paced_bus, folder / "port") as (address,):
        devices = "".join(logger_tables(f"n{n}", "b", n, "10ms", width=9) for n in (1, 2, 3))
        (folder / "rig.toml").write_text(f'[buses.b]\nport = "{address}"\n{devices}', "utf-8")
        with Running("run", folder / "rig.toml") as service:
            rate = steady_state(service, SECONDS, settle_s=2)[1] / SECONDS
            assert not any(device["failed_polls"] for device in service.get("health")["devices"].values())
    yield Line(
        "Polls a second on a paced 9600-baud RTU bus",
        f"{rate:.1f}, {rate / LIMIT:.0%}",
        f"the wire: {LIMIT:.1f}",
        "90 %",
        rate >= 0.9 * LIMIT,
    )
