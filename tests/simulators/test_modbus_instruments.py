"""Each Modbus simulator against literal frames from its maker's protocol."""

import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulators.instruments import DialHub, Geokon8960, Laumas, ModbusModule, Register80, Rs485Dial, Wincom
from simulators.instruments.vibrating_wire import thermistor_ohms
from simulators.ports.framing import RtuFraming, TcpFraming, with_crc


def ask(unit, request):
    framing = RtuFraming([unit])
    [frame], rest = framing.split(bytes.fromhex(request))
    assert not rest
    return framing.reply(frame, {}, random.Random()).hex(" ").upper()


def word(unit, register):
    return int.from_bytes(unit.answer(b"\x03" + register.to_bytes(2) + b"\x00\x01")[2:])


def constants(*values):
    return [lambda value=value: value for value in values]


def test_register_80_frames():
    unit = Register80(lambda: 1.32, decimals=2)
    unit.tare, unit.peak_seen = 160.21, True
    assert ask(unit, "01 03 00 50 00 02 C4 1A") == "01 03 04 00 00 00 84 FA 50"
    assert ask(unit, "01 03 00 52 00 02 65 DA") == "01 03 04 FF FF C1 EF EA 0B"
    assert ask(unit, "01 03 00 08 00 01 05 C8") == "01 03 02 08 02 3E 45"
    assert unit.writes == []
    assert ask(unit, "01 10 00 5E 00 01 02 00 01 6A EE") == "01 10 00 5E 00 01 60 1B"
    assert (unit.writes, word(unit, 81)) == ([(94, 1)], 0)


def test_register_80_steps_and_settings():
    unit = Register80(lambda: 1249, step=100)
    unit.power_on_zeroing, unit.zero_tracking, unit.creep_tracking = 1, 2, 3
    assert [word(unit, register) for register in (81, 95, 96, 102, 104)] == [1200, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("make", "register", "switches"),
    [
        (Register80, 8, {"zeroed_at_power_on": 4, "unstable": 5, "overflow": 6, "overload": 9}),
        (Laumas, 6, {"cell_error": 0, "adc_fault": 1, "over_maximum": 2, "overload": 3, "net_mode": 10}),
        (
            lambda source: Wincom("VM501", [source]),
            0x20,
            {"temperature_fault": 14, "low_supply": 9, "harmonic": 7, "sweep_timeout": 6, "poor_signal": 3},
        ),
    ],
)
def test_each_switch_sets_its_status_bit(make, register, switches):
    for switch, bit in switches.items():
        unit = make(lambda: 1000)
        before = word(unit, register)
        setattr(unit, switch, True)
        assert word(unit, register) & ~before == 1 << bit, switch


def test_laumas_frames():
    request = "01 03 00 06 00 05 65 C8"
    unit = Laumas(lambda: 4000)
    unit.tare = 1000
    assert ask(unit, request) == "01 03 0A 08 00 00 00 0F A0 00 00 0B B8 22 F8"
    assert ask(Laumas(lambda: -125), request) == "01 03 0A 09 80 00 00 00 7D 00 00 00 7D 39 74"
    unit.cell_error = True
    assert ask(unit, request) == "01 03 0A 00 01 00 00 00 00 00 00 00 00 29 26"
    assert word(Laumas(lambda: 0, decimals=1, unit="t"), 13) == 0x0209


def test_wincom_single_wire_frames():
    assert ask(Wincom("VM501", constants(1374.4)), "01 03 00 23 00 01 75 C0") == "01 03 02 35 B0 AE A0"
    assert (
        ask(Wincom("VM501", constants(1), lambda: -5.5), "01 03 00 29 00 01 55 C2") == "01 03 02 FF C9 39 E2"
    )
    unit, request = Wincom("VM501", constants(1337.0), lambda: 24.5), "01 03 00 20 00 0A C4 07"
    assert ask(unit, request) == "01 03 14 00 10 05 39 00 5F 34 3A 00 00 45 D4 00 00 00 B4 00 00 00 F5 0B 9E"
    unit.dead_wires.add(1)
    assert ask(unit, request) == "01 03 14 80 00 00 00 00 00 00 00 00 00 00 00 00 00 FF FF 00 00 00 F5 7C E5"
    for command in ("01 06 00 03 00 13 38 07", "01 06 00 20 00 00 88 00"):
        assert ask(unit, command) == command
    assert unit.writes == [(3, 0x13), (0x20, 0)]


def test_wincom_frequency_wraps_and_says_so():
    unit = Wincom("VM501", constants(6600.0))
    assert (word(unit, 0x20), word(unit, 0x23)) == (0x30, 464)


def test_wincom_multi_wire_frames():
    unit = Wincom("VM608", constants(2546.6, 2522.5, 2494.0, 2572.6, 2522.3, 2516.1))
    reply = "01 03 14 3F 00 C6 06 63 7A 62 89 61 6C 64 7E 62 87 62 49 00 00 00 00 EC 87"
    assert ask(unit, "01 03 00 31 00 0A 94 02") == reply
    unit.dead_wires, unit.estimated_wires = {3}, {2}
    assert (word(unit, 0x31), word(unit, 0x35)) == (0x3B02, 0)
    unit = Wincom("VM604", constants(1000, 2000), constants(21.5, -1.0))
    assert [word(unit, at) for at in (0x33, 0x34, 0x35, 0x37, 0x38)] == [10000, 20000, 0, 215, 0xFFF6]


def test_geokon_serves_a_reading_only_after_it_was_triggered_and_has_finished():
    logarithm = math.log(10802.12109375)
    celsius = 1 / (1.4051e-3 + 2.369e-4 * logarithm + 1.019e-7 * logarithm**3) - 273.2
    now = 0.0
    unit = Geokon8960(lambda: 2546.5, lambda: celsius, address=2, measuring_s=0.4, clock=lambda: now)
    assert ask(unit, "02 06 01 18 00 01 C9 C2") == "02 06 01 18 00 01 C9 C2"
    assert word(unit, 0x0101) == 0
    now = 0.5
    assert ask(unit, "02 03 01 00 00 02 C5 C4") == "02 03 04 28 00 45 1F B3 CB"
    assert ask(unit, "02 03 01 02 00 02 64 04") == "02 03 04 C8 7C 46 28 04 F5"
    assert thermistor_ohms(24.94) == pytest.approx(3000, abs=1)


def test_dial_frames():
    request = "01 03 00 00 00 02 C4 0B"
    assert ask(Rs485Dial(lambda: -4.665), request) == "01 03 04 01 00 12 39 37 7D"
    assert ask(Rs485Dial(lambda: 12.345), request) == "01 03 04 00 00 30 39 2E 21"
    assert word(Rs485Dial(lambda: 12.346, step_mm=0.01), 1) == 12350
    assert word(Rs485Dial(lambda: 45, travel_mm=30), 1) == 30000


def test_hub_frames():
    hub = DialHub(constants(12.345, -4.665, 0, 1))
    reply = "80 03 10 00 00 30 39 01 00 12 39 00 00 00 00 00 00 03 E8 FF 01"
    assert ask(hub, "80 03 00 00 00 08 5A 1D") == reply
    assert ask(hub, "80 06 08 00 AB 56 6A B5") == "80 06 08 00 AB 56 6A B5"
    assert [word(hub, register) for register in range(8)] == [0] * 8


@pytest.mark.parametrize(
    ("value", "type", "order", "data"),
    [
        (229.01, "float32", "ABCD", "4365028f"),
        (229.01, "float32", "CDAB", "028f4365"),
        (229.01, "float32", "BADC", "65438f02"),
        (229.01, "float32", "DCBA", "8f026543"),
        (-1234, "int32", "CDAB", "fb2effff"),
        (70000, "uint32", "ABCD", "00011170"),
        (-2, "int16", "BADC", "feff"),
        (70000, "uint16", "ABCD", "ffff"),
        (-70000, "int16", "ABCD", "8000"),
        (math.pi, "float64", "CDAB", "2d18544421fb4009"),
        (None, "float32", "ABCD", "7fc00000"),
    ],
)
def test_module_types_and_orders(value, type, order, data):
    module = ModbusModule().map(0, lambda: value, type, order)
    assert module.answer(bytes([3, 0, 0, 0, len(data) // 4]))[2:].hex() == data


def test_module_tables_codes_and_refusals():
    module = ModbusModule().map(0x37, lambda: -1.234, "int32", scale=0.001, table="input")
    assert ask(module, "01 04 00 37 00 02 C0 05") == "01 04 04 FF FF FB 2E 38 8C"
    assert ask(module, "01 03 00 00 00 02 C4 0B") == "01 83 02 C0 F1"
    assert word(module.map(0, lambda: None, "int16", no_reading=0x8000), 0) == 0x8000
    assert module.answer(bytes.fromhex("06 0009 0001")) == b"\x86\x02"
    assert module.writes == [(9, 1)]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.binary(max_size=20), st.integers(0, 8))
def test_a_request_is_found_after_any_noise_and_in_any_pieces(noise, cut):
    request, framing = bytes.fromhex("01 03 00 50 00 02 C4 1A"), RtuFraming([])
    first, rest = framing.split(noise + request[:cut])
    second, _ = framing.split(rest + request[cut:])
    assert (first + second)[-1] == request


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.sampled_from([1, 3, 4, 6, 16, 43]), st.binary(max_size=12))
def test_any_request_gets_a_reply_to_its_function(function, body):
    unit, request = Register80(lambda: 5), bytes([1, function]) + body
    assert RtuFraming([unit]).reply(with_crc(request), {}, random.Random())[1] & 0x7F == function
    header = bytes([0, 7, 0, 0, 0, len(request)])
    assert TcpFraming([unit]).reply(header + request, {}, random.Random())[7] & 0x7F == function
