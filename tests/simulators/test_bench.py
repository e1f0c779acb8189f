"""Scenarios, read through their ports."""

import asyncio
import statistics
import struct
import subprocess
import sys
from pathlib import Path

import pytest
import serial

from simulators import SCENARIOS, Bench
from simulators.ports.framing import with_crc

TENSION, CREEP = SCENARIOS["tension"], SCENARIOS["creep"]


class Clock:
    def __init__(self, seconds):
        self.seconds = seconds

    def __call__(self):
        return self.seconds


async def ask(port, request, size):
    def exchange():
        with serial.Serial(port.address, timeout=10) as line:
            line.write(request)
            return line.read(size)

    if "://" not in port.address:
        return await asyncio.to_thread(exchange)
    reader, writer = await asyncio.open_connection(port.host, port.port)
    try:
        writer.write(request)
        return await asyncio.wait_for(reader.readexactly(size), 10)
    finally:
        writer.close()


async def registers(port, first, count, unit=1):
    reply = await ask(port, with_crc(struct.pack(">BBHH", unit, 3, first, count)), 5 + 2 * count)
    return struct.unpack(f">{count}H", reply[3:-2])


async def strains(bench):
    reply = await ask(bench.ports["strain"], bytes.fromhex("0001 0000 0006 01 03 0000 0012"), 45)
    return [(high << 16 | low) / 10 for low, high in struct.iter_unpack(">Hh", reply[9:])]


def cell_load(cell, tenths_of_hertz, tenths_of_celsius):
    digits = statistics.mean((tenths / 10) ** 2 / 1000 for tenths in tenths_of_hertz)
    thermal = cell.kn_per_celsius * (tenths_of_celsius / 10 - cell.zero_celsius)
    return cell.kn_per_digit * (digits - statistics.mean(cell.zero_digits)) + thermal


@pytest.mark.parametrize("use_ptys", [False] if sys.platform == "win32" else [True, False])
async def test_every_tension_instrument_tells_the_same_story(use_ptys, tmp_path):
    async with Bench(TENSION, elapsed=Clock(1160), use_ptys=use_ptys, folder=tmp_path / "ports") as bench:
        ports = bench.ports
        assert ports["load"].address.startswith(str(tmp_path) if use_ptys else "socket://127.0.0.1:")
        high, low = await registers(ports["load"], 80, 2)
        assert (high << 16 | low) in range(899_500, 900_600, 100)
        wires, [celsius] = (
            await registers(ports["dynamometer"], 0x33, 6),
            await registers(ports["dynamometer"], 0x29, 1),
        )
        assert cell_load(TENSION.cell, wires, celsius) == pytest.approx(900, abs=0.5)
        assert sum(await strains(bench)) * 146.2 * 106e-6 == pytest.approx(900, abs=0.5)
        polled = float((await ask(ports["dial1"], b"1", 13))[3:])
        streamed = float(await ask(ports["dial2"], b"", 9))
        assert polled == pytest.approx(streamed, rel=0.01) == pytest.approx(87, abs=2)
        assert [event.tendon for event in bench.truth if event.load_kn < 500] == [1, 8]
    assert not list(tmp_path.glob("ports/*"))


async def test_every_creep_instrument_tells_the_same_story():
    async with Bench(CREEP, elapsed=Clock(70.25 * 86_400), use_ptys=False) as bench:
        line = await ask(bench.ports["load"], b"RW\r\n", 18)
        assert (line[:6], line[14:]) == (b"ST,GS,", b"kN\r\n")
        assert float(line[6:14]) == pytest.approx(119, abs=1.2)
        words = await registers(bench.ports["dynamometer"], 0x33, 5)
        assert cell_load(CREEP.cell, words[:3], words[4]) == pytest.approx(float(line[6:14]), abs=0.2)
        for unit in (1, 2):
            sign, counts = await registers(bench.ports["dials"], 0, 2, unit)
            assert (sign, counts % 10, counts) == (0, 0, pytest.approx(2000, abs=300))


async def test_sensor_faults():
    clock = Clock(330)
    async with Bench(TENSION, elapsed=clock, use_ptys=False) as bench:
        before = await strains(bench)
        for fault in ("gauge1:open", "gauge8:stuck", "gauge9:peeled", "wire3:dead"):
            bench.apply(fault)
        clock.seconds = 440
        after = await strains(bench)
        assert after[0] == -(2**31) / 10
        assert after[7] == before[7]
        assert after[8] < before[8] / 2
        assert after[6] > before[6] + 500
        assert await registers(bench.ports["dynamometer"], 0x35, 1) == (0,)


async def test_timed_faults_begin_and_end_with_the_simulated_clock():
    clock = Clock(0)
    bench = Bench(TENSION, elapsed=clock, use_ptys=False)
    bench.apply("load:exception=6,unit=1,until=1min")
    bench.apply("strain:unplug,at=1min,until=2min")

    async def until_strain_port(listens):
        async with asyncio.timeout(10):
            while True:
                try:
                    await strains(bench)
                except (ConnectionError, asyncio.IncompleteReadError):
                    if not listens:
                        return
                else:
                    if listens:
                        return
                await asyncio.sleep(0.005)

    async with bench:
        request = bytes.fromhex("01 03 00 50 00 02 C4 1A")
        assert await ask(bench.ports["load"], request, 3) == b"\x01\x83\x06"
        clock.seconds = 60
        await until_strain_port(listens=False)
        assert await ask(bench.ports["load"], request, 3) == b"\x01\x03\x04"
        clock.seconds = 120
        await until_strain_port(listens=True)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("", "target from load, dynamometer, dial1, dial2, strain, gauge1"),
        ("gauge10:open", "gauge9, wire1"),
        ("strain", "choose from silent, late.*unplug"),
        ("dial1:wrong_unit", "dial1 has no fault 'wrong_unit'"),
        ("gauge1:melted", "choose from open, stuck, peeled"),
        ("wire1:dead,once", "only the options at"),
        ("load:late=soon", "'soon' is not a number"),
        ("load:late=nan", "time in seconds"),
        ("load:silent,chance=5", "between 0 and 1"),
        ("load:silent,often", "choose from once"),
        ("load:silent,at=noon", "not a time"),
        ("load:silent,at=2h,until=1h", "later than"),
    ],
)
def test_a_wrong_fault_lists_the_choices(fault, message):
    with pytest.raises(ValueError, match=message):
        Bench(TENSION, elapsed=Clock(0), use_ptys=False).apply(fault)


async def test_a_taken_port_leaves_nothing_open():
    async with Bench(CREEP, elapsed=Clock(0), use_ptys=False) as first:
        tasks = asyncio.all_tasks()
        second = Bench(CREEP, elapsed=Clock(0), use_ptys=False)
        second.ports["dials"].port = first.ports["dials"].port
        with pytest.raises(OSError, match="bind"):
            await second.__aenter__()
        assert asyncio.all_tasks() == tasks


def test_tcp_ports_count_up_from_the_first():
    bench = Bench(TENSION, elapsed=Clock(0), use_ptys=False, first_port=5020)
    assert [port.port for port in bench.ports.values()] == [5020, 5021, 5022, 5023, 5024]


def test_importing_needs_nothing_that_windows_lacks():
    code = "import sys, simulators; print({'termios', 'tty', 'pty'} & set(sys.modules))"
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).strip() == "set()"
