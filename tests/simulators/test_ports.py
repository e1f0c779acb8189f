"""Ports and their fault switches, as a client sees them."""

import asyncio
import contextlib
import random
import sys
import time
from pathlib import Path

import pytest
import serial

from simulators.instruments import Mitutoyo, ModbusModule, Register80, Sylvac
from simulators.ports import ModbusTcpPort, PtyPort, SerialServerPort
from simulators.ports.framing import TextFraming, deliveries, with_crc

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")

REQUEST = bytes.fromhex("01 03 00 50 00 02 C4 1A")
REPLY = bytes.fromhex("01 03 04 00 00 00 84 FA 50")
SECOND_REQUEST = with_crc(bytes.fromhex("02 03 00 50 00 02"))
SECOND_REPLY = with_crc(bytes.fromhex("02 03 04 00 00 00 07"))
TCP_REQUEST = bytes.fromhex("FF FF 00 00 00 06 01 03 00 50 00 02")
TCP_REPLY = bytes.fromhex("FF FF 00 00 00 07 01 03 04 00 00 00 84")


def units():
    return [Register80(lambda: 132), Register80(lambda: 7, address=2)]


@contextlib.asynccontextmanager
async def client(port):
    reader, writer = await asyncio.open_connection(port.host, port.port)

    async def ask(request, size):
        writer.write(request)
        return await asyncio.wait_for(reader.readexactly(size), 10)

    try:
        yield ask
    finally:
        writer.close()


async def until(condition):
    async with asyncio.timeout(10):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)


async def ask_serial(line, request, size):
    line.write(request)
    return await asyncio.to_thread(line.read, size)


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        (["wrong_unit"], SECOND_REPLY),
        (["wrong_unit", 13], with_crc(bytes.fromhex("0D 03 04 00 00 00 84"))),
        (["wrong_function"], with_crc(bytes.fromhex("01 04 04 00 00 00 84"))),
        (["wrong_count"], with_crc(bytes.fromhex("01 03 06 00 00 00 00 00 84"))),
        (["exception", 2], bytes.fromhex("01 83 02 C0 F1")),
        (["echo"], REQUEST + REPLY),
        (["echo_split"], REQUEST + REPLY),
        (["echo_merged"], REQUEST + REPLY),
        (["stray"], b"\0" + REPLY + b"\0\0\0"),
        (["half_frame"], REPLY[:4]),
        (["pieces", 0.001], REPLY),
        (["silent"], b""),
    ],
)
async def test_a_one_shot_fault_strikes_one_reply(fault, expected):
    async with SerialServerPort(units()) as port, client(port) as ask:
        port.faults.once(*fault)
        assert await ask(REQUEST, len(expected)) == expected
        assert await ask(REQUEST, 9) == REPLY
        assert (port.requests, port.most_in_flight, port.faults.fired) == (2, 1, {fault[0]: 1})


def test_how_replies_are_cut_and_timed():
    def shape(**active):
        return [(pause, len(piece)) for pause, piece in deliveries(REQUEST, bytes(100), active)]

    assert shape(pieces=0.03) == [(0, 32), (0.03, 32), (0.03, 32), (0.03, 4)]
    assert shape(stall=2, late=1) == [(1, 50), (2, 50)]
    assert shape(echo_split=0) == [(0, 3), (0.01, 5), (0.01, 100)]
    assert shape(echo_merged=0) == [(0, 108)]
    assert shape(echo=0, silent=0) == [(0, 8)]


def test_faults_of_text_lines():
    def line(kind):
        return TextFraming(Sylvac(lambda: 12.345)).reply(b"?\r", {kind: 0}, random.Random(1))

    assert line("no_terminator") == b"+012.345"
    assert line("corrupt").count(0xFF) == 1
    assert float(line("wrong_digit")) != 12.345


async def test_a_late_reply_holds_up_its_own_unit_only():
    async with SerialServerPort(units()) as port, client(port) as ask:
        port.faults.once("late", 0.1, unit=1)
        status_request = bytes.fromhex("01 03 00 08 00 01 05 C8")
        replies = await ask(REQUEST + status_request + SECOND_REQUEST, 25)
        assert replies == SECOND_REPLY + REPLY + with_crc(bytes.fromhex("01 03 02 00 00"))
        assert port.most_in_flight == 3


async def test_one_unit_is_silent_until_cleared():
    async with SerialServerPort(units()) as port, client(port) as ask:
        port.faults.always("silent", unit=1)
        assert await ask(REQUEST + REQUEST + SECOND_REQUEST, 9) == SECOND_REPLY
        port.faults.clear("silent")
        assert await ask(REQUEST, 9) == REPLY


async def test_chance_faults_repeat_with_the_seed():
    async def replies(seed):
        async with SerialServerPort(units(), seed=seed) as port, client(port) as ask:
            port.faults.sometimes(0.3, "corrupt")
            got = [await ask(REQUEST, 9) for _ in range(50)]
            assert 5 < port.faults.fired["corrupt"] == 50 - got.count(REPLY) < 25
            return got

    assert await replies(1) == await replies(1) != await replies(2)


@pytest.mark.parametrize("kind", ["pause_after_reply", "pause_after_connect"])
async def test_a_hasty_request_is_ignored(kind):
    async with SerialServerPort(units()) as port, client(port) as ask:
        await ask(REQUEST, 9)
        port.faults.always(kind, 600, unit=1)
        assert await ask(REQUEST + SECOND_REQUEST, 9) == SECOND_REPLY
        port.faults.clear()
        port.faults.always(kind, 0.01)
        await asyncio.sleep(0.02)
        assert await ask(REQUEST, 9) == REPLY


async def test_modbus_tcp_and_its_wrong_transaction():
    async with ModbusTcpPort(units()) as port, client(port) as ask:
        assert port.address == f"tcp://127.0.0.1:{port.port}"
        assert await ask(TCP_REQUEST, 13) == TCP_REPLY
        port.faults.once("wrong_transaction")
        assert await ask(TCP_REQUEST, 13) == b"\xbf" + TCP_REPLY[1:]


async def test_reset_idle_close_and_restart():
    async with ModbusTcpPort(units()) as port:
        address = port.address
        port.faults.once("reset")
        async with client(port) as ask:
            with pytest.raises(ConnectionResetError):
                await ask(TCP_REQUEST, 13)
        port.faults.once("idle_close", 0.01)
        async with client(port) as ask:
            with pytest.raises(asyncio.IncompleteReadError):
                await ask(b"", 1)
        await port.stop()
        with pytest.raises(ConnectionRefusedError):
            await asyncio.open_connection(port.host, port.port)
        await port.start()
        async with client(port) as ask:
            assert await ask(TCP_REQUEST, 13) == TCP_REPLY
        assert (port.address, port.connections) == (address, 3)


async def test_stopping_leaves_no_task_behind():
    before = asyncio.all_tasks()
    async with SerialServerPort(units()) as port, client(port) as ask:
        port.faults.always("late", 600)
        await ask(REQUEST * 200, 0)
        await until(lambda: port.requests == 200)
        assert len(asyncio.all_tasks()) < 100
    assert asyncio.all_tasks() == before


@pytest.mark.parametrize(
    ("fault", "unit", "message"),
    [
        (["wrong_transaction"], None, "choose from silent, late"),
        (["late", -1], None, "time in seconds"),
        (["silent", 3], None, "takes no value"),
        (["exception", 2.5], None, "whole number"),
        (["silent"], 9, "its units are 1, 2"),
    ],
)
def test_a_fault_that_cannot_happen_is_refused(fault, unit, message):
    with pytest.raises(ValueError, match=message):
        SerialServerPort(units()).faults.always(*fault, unit=unit)


@needs_pty
async def test_a_replugged_port_is_a_new_pty_behind_the_same_name(tmp_path):
    link = tmp_path / "adapter"
    async with PtyPort(Mitutoyo(lambda: 0.123), link) as port:
        first = link.readlink()
        await port.replug()
        assert link.readlink() != first
        with serial.Serial(port.address, timeout=10) as line:
            assert await ask_serial(line, b"1", 13) == b"01A+0000.123\r"
            await port.unplug()
            assert not link.is_symlink()
            with pytest.raises(serial.SerialException):
                await ask_serial(line, b"1", 13)


@needs_pty
async def test_a_file_in_the_way_of_the_link_is_kept(tmp_path):
    (tmp_path / "load").write_text("readings")
    with pytest.raises(FileExistsError):
        await PtyPort(units(), tmp_path / "load").start()
    assert (tmp_path / "load").read_text() == "readings"


@needs_pty
async def test_only_the_right_baud_rate_is_answered_at_the_pace_of_the_wire(tmp_path):
    async with PtyPort(units(), tmp_path / "bus", baudrate=2400, paced=True) as port:
        with serial.Serial(port.address, 9600, timeout=0.3) as line:
            assert await ask_serial(line, SECOND_REQUEST, 9) == b""
        with serial.Serial(port.address, 2400, timeout=10) as line:
            started = time.monotonic()
            assert await ask_serial(line, REQUEST, 9) == REPLY
            assert time.monotonic() - started >= 17 * 10 / 2400


@needs_pty
async def test_a_client_that_wants_parity_can_open_the_port_again(tmp_path):
    async with PtyPort(Sylvac(lambda: 1), tmp_path / "dial") as port:
        for _ in range(2):
            with serial.Serial(port.address, 4800, 7, "E", 2, timeout=10) as line:
                assert await ask_serial(line, b"?\r", 9) == b"+001.000\r"
            await asyncio.sleep(0.05)


@needs_pty
async def test_an_unread_stream_does_not_pile_up(tmp_path):
    sent = []

    def count():
        sent.append(time.monotonic())
        return len(sent)

    async with PtyPort(Sylvac(count, streaming=True, interval_s=0.005), tmp_path / "dial") as port:
        await until(lambda: len(sent) > 10 and sent[-3] - sent[0] > 0.6)
        newest = len(sent)
        # Opened plainly, because pyserial would itself throw away what is waiting.
        with Path(port.address).open("rb", buffering=0) as line:  # noqa: ASYNC230
            assert float(await asyncio.to_thread(line.read, 9)) >= newest - 2


async def test_a_stream_and_unasked_bytes_reach_a_network_client():
    gauge = Sylvac(lambda: 1, streaming=True, interval_s=0.005)
    async with SerialServerPort(gauge) as port, client(port) as ask:
        assert await ask(b"", 18) == b"+001.000\r" * 2
        assert (port.requests, port.most_in_flight) == (0, 0)
    async with SerialServerPort(ModbusModule()) as port, client(port) as ask:
        await until(lambda: port.open_connections)
        port.send(b"noise")
        assert await ask(b"", 5) == b"noise"
