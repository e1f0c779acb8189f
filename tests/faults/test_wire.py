"""Faults on the wire, and above all those that would give a believable wrong number."""

import select

import pytest

from daq.instruments.driver import PollError
from simulators.instruments import Adam4000, ModbusModule, Sylvac
from simulators.ports import ModbusTcpPort, PtyPort, SerialServerPort
from tests.support.polling import Polled, driver_of, read_once, register, rig_on, transcript
from tests.support.waiting import until


def two_registers(address=1):
    return ModbusModule(address).set(0, 111).set(10, 222)


@pytest.fixture(params=["pty", "tcp", "serial server"])
def port_for(request, tmp_path):
    makers = {
        "pty": lambda units: PtyPort(units, tmp_path / "port"),
        "tcp": ModbusTcpPort,
        "serial server": SerialServerPort,
    }
    return makers[request.param]


async def test_a_late_reply_never_answers_the_next_request(port_for):
    async with port_for(two_registers()) as port:
        port.faults.once("late", 0.6)
        rig = rig_on(
            port.address,
            {"a": register(1, "a", 0, "400ms"), "b": register(1, "b", 10, "400ms")},
            'quiet_time = "1s"',
        )
        async with Polled(rig) as polled:
            await polled.gets("a", 111, times=3)
    assert polled.seen["a"][0] == "timeout"
    assert (set(polled.values("a")), set(polled.values("b"))) == ({111}, {222})


@pytest.mark.parametrize("transport", ["pty", "serial server"])
async def test_a_late_reply_that_this_busy_process_has_not_yet_read_is_discarded(transport, tmp_path):
    units = two_registers()
    made = PtyPort(units, tmp_path / "port") if transport == "pty" else SerialServerPort(units)
    async with made as port, driver_of(rig_on(port.address, {"b": register(1, "b", 10)})) as driver:
        await driver.read()
        await driver._link.ready()
        port.send(bytes.fromhex("01 03 02 00 6F F8 68"))  # 111
        arrived = getattr(driver._link, "_port" if transport == "pty" else "_socket")
        assert select.select([arrived], [], [], 30)[0], "waiting here keeps the event loop from reading it"
        assert (await driver.read())[0].value == 222


async def test_a_reply_later_than_the_quiet_time_is_still_not_taken(tmp_path):
    async with PtyPort(two_registers(), tmp_path / "port") as port:
        port.faults.once("late", 1.25)
        devices = {"a": register(1, "a", 0, "500ms"), "b": register(1, "b", 10, "500ms")}
        async with Polled(rig_on(port.address, devices)) as polled:
            await polled.gets("b", 222, times=3)
    assert (set(polled.values("a")), set(polled.values("b"))) == ({111}, {222})


async def test_one_silent_address_of_a_line_instrument_leaves_the_others(tmp_path):
    channels = "".join(f'channels.v{n} = {{ address = {n}, unit = "mV" }}\n' for n in (2, 1))
    async with PtyPort(Adam4000([lambda: 1.5]), tmp_path / "port") as port:
        read = await read_once(rig_on(port.address, {"a": f'profile = "adam4000"\n{channels}'}))
    assert read == {"v2": "timeout", "v1": 1.5}


async def test_the_quiet_time_is_a_timeout_unless_set(tmp_path):
    async with PtyPort(two_registers(), tmp_path / "port") as port:
        port.faults.once("late", 1.5)
        async with Polled(
            rig_on(port.address, {"a": register(1, "a", 0, "1s"), "b": register(1, "b", 10, "1s")})
        ) as polled:
            await polled.gets("b", 222, times=2)
    assert set(polled.values("b")) == {222}


@pytest.mark.parametrize(
    ("fault", "value"),
    [("wrong_unit", 13), ("wrong_function", None), ("wrong_count", None), ("corrupt", None)],
)
async def test_a_reply_to_something_else_is_discarded_and_counted(port_for, fault, value):
    async with port_for(two_registers(18)) as port:
        port.faults.always(fault, value)
        async with Polled(rig_on(port.address, {"a": register(18, "a", timeout="100ms")})) as polled:
            await polled.gets("a", "bad_reply")
            assert polled.values("a") == []
            assert polled.health("a").bad_replies >= 1
            port.faults.clear()
            await polled.gets("a", 111)


async def test_a_wrong_transaction_id_is_tolerated_only_on_request():
    async with ModbusTcpPort(two_registers()) as port:
        port.faults.always("wrong_transaction")
        with pytest.raises(PollError, match="ignore_transaction_id"):
            await read_once(rig_on(port.address, {"a": register(1, "a", timeout="500ms")}))
        tolerant = rig_on(port.address, {"a": "ignore_transaction_id = true\n" + register(1, "a")})
        assert await read_once(tolerant) == {"a": 111}


async def test_the_transaction_counter_wraps_through_zero():
    counter = iter(range(100))
    module = ModbusModule().map(0, lambda: next(counter))
    async with (
        ModbusTcpPort(module) as port,
        driver_of(rig_on(port.address, {"a": register(1, "a")})) as driver,
    ):
        sent = []
        driver._link.trace = lambda way, data: way == "sent" and sent.append(int.from_bytes(data[:2]))
        driver._link._transaction = 65_533
        assert [(await driver.read())[0].value for _ in range(4)] == [0, 1, 2, 3]
    assert sent == [65_534, 65_535, 0, 1]


@pytest.mark.parametrize("fault", ["echo", "echo_split", "echo_merged"])
@pytest.mark.parametrize("configured", [True, False])
async def test_an_echo_is_not_a_reply(fault, configured, tmp_path):
    async with PtyPort(two_registers(), tmp_path / "port") as port:
        port.faults.always(fault)
        async with driver_of(
            rig_on(port.address, {"a": register(1, "a")}, f"echo = {str(configured).lower()}")
        ) as driver:
            assert (await driver.read())[0].value == 111
            await driver.inspect()
    assert ["echo = true" in warning for warning in driver.warnings] == ([] if configured else [True])


async def test_exactly_the_echo_is_stripped_when_it_looks_like_a_reply():
    # Followed by a zero, this request is itself a valid reply, worth 709.
    request = bytes.fromhex("01 03 04 00 00 02 C5 3B")
    device = 'profile = "modbus"\nchannels.a = { register = 0x400, type = "uint32", order = "ABCD" }'
    async with transcript((request, request + b"\0" + bytes.fromhex("01 03 04 00 00 30 39 2E 21"))) as port:
        assert await read_once(rig_on(port, {"a": device}, "echo = true")) == {"a": 12345}


async def test_an_echo_with_no_reply_is_named():
    request = bytes.fromhex("01 03 00 00 00 01 84 0A")
    async with transcript((request, request)) as port:
        with pytest.raises(PollError, match="echo = true"):
            await read_once(rig_on(port, {"a": register(1, "a", timeout="500ms")}))


async def test_stray_bytes_and_half_a_frame_cost_no_later_poll(tmp_path):
    async with PtyPort(two_registers(), tmp_path / "port") as port:
        port.faults.once("half_frame")
        port.faults.always("stray")
        async with driver_of(rig_on(port.address, {"a": register(1, "a", timeout="1s")})) as driver:
            with pytest.raises(PollError):
                await driver.read()
            assert [(await driver.read())[0].value for _ in range(3)] == [111] * 3


async def test_a_long_reply_may_come_in_pieces(port_for):
    channels = "".join(f'channels.c{n} = {{ register = {n}, type = "uint16" }}\n' for n in range(32))
    async with port_for(ModbusModule().set(0, *range(32))) as port:
        port.faults.always("pieces", 0.03)
        read = await read_once(rig_on(port.address, {"a": f'profile = "modbus"\ntimeout = "5s"\n{channels}'}))
    assert list(read.values()) == list(range(32))


def lax_dial(folder, streaming):
    """A profile that would take either half of a line for a number."""
    (folder / "lax.toml").write_text(
        'name = "lax"\nprotocol = "lines"\nterminator = "\\r"\n'
        '[fields.d]\nrequest = "?\\r"\npattern = \'(?P<value>[-+0-9.]+)\'\nunit = "mm"'
    )
    return {
        "a": (
            'profile = "lax.toml"\ntimeout = "150ms"\ninterval = "10ms"\n'
            f"streaming = {str(streaming).lower()}\nchannels.d = {{}}"
        )
    }


@pytest.mark.parametrize("streaming", [False, True])
@pytest.mark.parametrize("stall", [0.2, 0.38])
async def test_half_a_line_is_never_a_value(streaming, stall, tmp_path):
    async with (
        PtyPort(Sylvac(lambda: 1234.567, streaming=streaming, interval_s=0.01), tmp_path / "port") as port,
        Polled(rig_on(port.address, lax_dial(tmp_path, streaming), folder=tmp_path)) as polled,
    ):
        await polled.gets("d", 1234.567)
        port.faults.once("stall", stall)
        await until(lambda: polled.health("a").failed_polls)
        await polled.gets("d", 1234.567, times=3)
    assert set(polled.values("d")) == {1234.567}


async def test_a_stream_joined_in_mid_line(tmp_path):
    # The first line heard is 34.5, the tail of 1234.5.
    async with transcript((None, b"34.5\r12")) as port:
        assert await read_once(rig_on(port, lax_dial(tmp_path, True), folder=tmp_path)) == {"d": 1234.5}


async def test_a_stream_without_terminators_ends_in_a_gap(tmp_path):
    async with PtyPort(Sylvac(lambda: 1.5, streaming=True, interval_s=0.002), tmp_path / "port") as port:
        port.faults.always("no_terminator")
        async with Polled(rig_on(port.address, lax_dial(tmp_path, True), folder=tmp_path)) as polled:
            await polled.gets("d", "bad_reply", times=2)
            port.faults.clear()
            await polled.gets("d", 1.5)
    assert set(polled.values("d")) == {1.5}


async def test_one_dead_unit_does_not_take_the_bus(tmp_path):
    devices = {name: register(address, name, timeout="200ms") for address, name in enumerate("abc", 1)}
    async with PtyPort([two_registers(address) for address in (1, 2, 3)], tmp_path / "port") as port:
        port.faults.always("silent", unit=2)
        async with Polled(rig_on(port.address, devices)) as polled:
            await polled.gets("b", "timeout", times=3)
            before = len(polled.values("a"))
            await polled.gets("b", "timeout")
            assert len(polled.values("a")) - before >= 5, "the others go on between probes"
            port.faults.clear()
            await polled.gets("b", 111)
            assert polled.poller.link.connections == 1
    assert port.most_in_flight == 1


async def test_pauses_hold_after_every_reconnect():
    async with ModbusTcpPort(two_registers()) as port:
        port.faults.always("pause_after_reply", 0.05)
        port.faults.always("pause_after_connect", 0.1)
        pauses = 'pause_between_requests = "100ms"\npause_after_connect = "500ms"'
        async with Polled(rig_on(port.address, {"a": register(1, "a")}, pauses)) as polled:
            await polled.gets("a", 111, times=3)
            port.faults.once("reset")
            await polled.gets("a", 111, times=3)
    assert (set(polled.seen["a"]), polled.poller.link.connections) == ({111}, 2)


async def test_one_garbled_reply_does_not_cost_a_slow_device_its_reading():
    async with ModbusTcpPort(two_registers()) as port:
        port.faults.once("corrupt")
        async with Polled(
            rig_on(port.address, {"a": register(1, "a", timeout="500ms", interval="1h")})
        ) as polled:
            await polled.gets("a", 111)
    assert polled.seen["a"] == [111]


WORDS = {
    "ABCD": (0x4365, 0x028F),
    "CDAB": (0x028F, 0x4365),
    "BADC": (0x6543, 0x8F02),
    "DCBA": (0x8F02, 0x6543),
}
MINUS_15889 = {
    "ABCD": (0xFFFF, 0xC1EF),
    "CDAB": (0xC1EF, 0xFFFF),
    "BADC": (0xFFFF, 0xEFC1),
    "DCBA": (0xEFC1, 0xFFFF),
}


@pytest.mark.parametrize("order", WORDS)
async def test_word_orders_from_literal_bytes(order):
    device = (
        f'profile = "modbus"\nchannels.f = {{ register = 0, type = "float32", order = "{order}" }}\n'
        f'channels.i = {{ register = 2, type = "int32", order = "{order}" }}'
    )
    async with ModbusTcpPort(ModbusModule().set(0, *WORDS[order], *MINUS_15889[order])) as port:
        assert await read_once(rig_on(port.address, {"a": device})) == pytest.approx(
            {"f": 229.01, "i": -15889}
        )


async def test_a_swapped_float_is_not_taken_for_zero():
    device = 'profile = "modbus"\nchannels.f = { register = 0, type = "float32", order = "CDAB" }'
    async with ModbusTcpPort(ModbusModule().set(0, *WORDS["ABCD"])) as port:
        assert await read_once(rig_on(port.address, {"a": device})) == {"f": "out_of_range"}


@pytest.mark.parametrize("code", ["0x8000", "-32768"])
async def test_a_no_reading_code_marks_only_its_channel(code):
    channels = "".join(
        f'channels.c{n} = {{ register = {n}, type = "int16", scale = 0.1, no_reading = [{code}] }}\n'
        for n in range(8)
    )
    async with ModbusTcpPort(ModbusModule().set(0, 0, 10, 20, 0x8000, 40, 50, 60, 70)) as port:
        read = await read_once(rig_on(port.address, {"a": f'profile = "modbus"\n{channels}'}))
    assert list(read.values()) == [0, 1, 2, "no_reading", 4, 5, 6, 7]
