"""Frames as makers and field captures give them, not as our own simulators encode them."""

import pytest

from daq.instruments.driver import PollError
from tests.support.polling import read_once, rig_on, transcript

H = bytes.fromhex
KG = 9.80665e-3


def sealed(text):
    """With a CRC worked out bit by bit, for the few frames that no source prints."""
    crc = 0xFFFF
    for byte in H(text):
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return H(text) + crc.to_bytes(2, "little")


STATUS_80 = (H("01 03 00 08 00 01 05 C8"), H("01 03 02 08 02 3E 45"))
UNIT_80 = (sealed("01 03 00 68 00 01"), sealed("01 03 02 00 02"))
LAUMAS = 'profile = "laumas"\nchannels.g = { unit = "kg" }\nchannels.n = { field = "net", unit = "kg" }'
LAUMAS_ASK = H("01 03 00 06 00 05 65 C8")
VM501 = 'profile = "vm501"\nchannels.f = {}\nchannels.t = { field = "temperature" }'
VM501_ASK = H("01 03 00 20 00 0A C4 07")
VM608 = 'profile = "vm608"\n' + "".join(f'channels.w{i} = {{ field = "wire{i}" }}\n' for i in range(1, 9))
DIAL, DIAL_ASK = 'profile = "rs485-dial"\nchannels.d = {}', H("01 03 00 00 00 02 C4 0B")
AND = 'profile = "and"\nchannels.f = { unit = "kg" }'
XK3190 = 'profile = "xk3190"\nchannels.f = { unit = "kN" }'
SICS = 'profile = "mt-sics"\nchannels.f = { unit = "g" }'
MITUTOYO, SYLVAC = 'profile = "mitutoyo"\nchannels.d = {}', 'profile = "sylvac"\nchannels.d = {}'

CASES = {
    "register80 gross": (
        'profile = "register80"\nchannels.f = { unit = "kg" }',
        [STATUS_80, (H("01 03 00 50 00 02 C4 1A"), H("01 03 04 00 00 00 84 FA 50")), UNIT_80],
        {"f": 1.32 * KG},
    ),
    "register80 negative net": (
        'profile = "register80"\nchannels.f = { field = "net", unit = "kg" }',
        [STATUS_80, (H("01 03 00 52 00 02 65 DA"), H("01 03 04 FF FF C1 EF EA 0B")), UNIT_80],
        {"f": -158.89 * KG},
    ),
    "laumas": (
        LAUMAS,
        [(LAUMAS_ASK, H("01 03 0A 08 00 00 00 0F A0 00 00 0B B8 22 F8"))],
        {"g": 4000 * KG, "n": 3000 * KG},
    ),
    "laumas sign bits": (
        LAUMAS,
        [(LAUMAS_ASK, H("01 03 0A 09 80 00 00 00 7D 00 00 00 7D 39 74"))],
        {"g": -125 * KG, "n": -125 * KG},
    ),
    "laumas cell error is no zero": (
        LAUMAS,
        [(LAUMAS_ASK, H("01 03 0A 00 01 00 00 00 00 00 00 00 00 29 26"))],
        {"g": "sensor_fault", "n": "sensor_fault"},
    ),
    "vm501": (
        VM501,
        [(VM501_ASK, H("01 03 14 00 10 05 39 00 5F 34 3A 00 00 45 D4 00 00 00 B4 00 00 00 F5 0B 9E"))],
        {"f": 1337.0, "t": 24.5},
    ),
    "vm501 without a coil": (
        VM501,
        [(VM501_ASK, H("01 03 14 80 00 00 00 00 00 00 00 00 00 00 00 00 00 FF FF 00 00 00 F5 7C E5"))],
        {"f": "sensor_fault", "t": 24.5},
    ),
    "vm608": (
        VM608,
        [
            (
                H("01 03 00 31 00 0A 94 02"),
                H("01 03 14 3F 00 C6 06 63 7A 62 89 61 6C 64 7E 62 87 62 49 00 00 00 00 EC 87"),
            )
        ],
        {"w1": 2546.6, "w2": 2522.5, "w3": 2494.0, "w4": 2572.6, "w5": 2522.3, "w6": 2516.1}
        | dict.fromkeys(["w7", "w8"], "sensor_fault"),
    ),
    "vm604": (
        'profile = "vm604"\nchannels.w = { field = "wire2" }\n'
        'channels.t = { field = "temperature", index = 2 }',
        [(sealed("01 03 00 31 00 08"), sealed("01 03 10 07 00 C3 03 63 7A 62 89 61 6C 00 00 00 F5 FF C9"))],
        {"w": 2522.5, "t": -5.5},
    ),
    "geokon8960": (
        'profile = "geokon8960"\naddress = 2\nchannels.f = {}',
        [
            (H("02 06 01 18 00 01 C9 C2"),) * 2,
            (H("02 03 01 00 00 02 C5 C4"), H("02 03 04 28 00 45 1F B3 CB")),
        ],
        {"f": 2546.5},
    ),
    "rs485 dial, negative": (DIAL, [(DIAL_ASK, H("01 03 04 01 00 12 39 37 7D"))], {"d": -4.665}),
    "rs485 dial": (DIAL, [(DIAL_ASK, H("01 03 04 00 00 30 39 2E 21"))], {"d": 12.345}),
    "rs485 dial past 65.535 mm": (DIAL, [(DIAL_ASK, sealed("01 03 04 00 01 86 A0"))], {"d": 100.0}),
    "rs485 dial with a senseless sign": (
        DIAL,
        [(DIAL_ASK, sealed("01 03 04 FF FF FF FF"))],
        {"d": "no_reading"},
    ),
    "exception": (DIAL, [(DIAL_ASK, H("01 83 02 C0 F1"))], {"d": "refused"}),
    "dial hub": (
        'profile = "rs485-dial-hub"\n' + "".join(f"channels.d{i} = {{ index = {i} }}\n" for i in range(1, 5)),
        [(H("80 03 00 00 00 08 5A 1D"), H("80 03 10 00 00 30 39 01 00 12 39 00 00 00 00 00 00 03 E8 FF 01"))],
        {"d1": 12.345, "d2": -4.665, "d3": 0.0, "d4": 1.0},
    ),
    "free map, input register": (
        'profile = "modbus"\n[devices.it.channels]\n'
        'd = { register = 0x37, table = "input", type = "int32", order = "ABCD", scale = 0.001, '
        'unit = "mm" }',
        [(H("01 04 00 37 00 02 C0 05"), H("01 04 04 FF FF FB 2E 38 8C"))],
        {"d": -1.234},
    ),
    "a&d": (AND, [(b"RW\r\n", b"ST,GS,+00123.0kg\r\n")], {"f": 123 * KG}),
    "a&d decimal comma": (AND, [(b"RW\r\n", b"US,N,-00123,5 kg\r\n")], {"f": -123.5 * KG}),
    "a&d nines": (AND, [(b"RW\r\n", b"OL,GS,+99999.9kg\r\n")], {"f": "overload"}),
    "a&d in pounds": (AND, [(b"RW\r\n", b"ST,GS,+00123.0lb\r\n")], {"f": "wrong_unit"}),
    "a&d stream": (f"streaming = true\n{AND}", [(None, b"ST,GS,+00123.0kg\r\n")], {"f": 123 * KG}),
    "xk3190": (XK3190, [(None, H("02 2B 30 30 31 35 36 30 30 31 39 03"))], {"f": 1560.0}),
    "xk3190 negative": (XK3190, [(None, H("02 2D 30 30 31 32 33 34 32 31 42 03"))], {"f": -12.34}),
    "mt-sics": (SICS, [(b"SI\r\n", b"S S     100.00 g\r\n")], {"f": 0.1 * KG}),
    "mt-sics underload": (SICS, [(b"SI\r\n", b"S -\r\n")], {"f": "overload"}),
    "mitutoyo": (MITUTOYO, [(b"1", b"01A+0000.123\r")], {"d": 0.123}),
    "mitutoyo negative": (MITUTOYO, [(b"1", b"01A-001.2340\r")], {"d": -1.234}),
    "mitutoyo 911 is no number": (MITUTOYO, [(b"1", b"911\r")], {"d": "no_reading"}),
    "sylvac": (SYLVAC, [(b"?\r", b"+012.345\r")], {"d": 12.345}),
    "sylvac with echo and greeting": (SYLVAC, [(b"?\r", b"?\rSY289\r 012.345>\r")], {"d": 12.345}),
    "adam": (
        'profile = "adam4000"\naddress = 0x12\nchannels.v = { unit = "mV" }',
        [(b"#120\r", b">+1.4567\r")],
        {"v": 1.4567},
    ),
    "adam with checksum": (
        'profile = "adam4000"\naddress = 5\nchecksum = true\nchannels.v = { field = "single", unit = "mV" }',
        [(b"#0588\r", b">+3.56719D\r")],
        {"v": 3.5671},
    ),
    "tds530": (
        'profile = "tds530"\n' + "".join(f"channels.e{i} = {{ index = {i} }}\n" for i in range(4)),
        [
            (
                b"ST\r\n",
                b"2025/03/01 10:15:00\r\nM000  +000123\r\nM001  -000045\r\nM002  *******\r\nEND       \r\n",
            )
        ],
        {"e0": 123.0, "e1": -45.0, "e2": "sensor_fault", "e3": "bad_reply"},
    ),
}


@pytest.mark.parametrize(("device", "exchanges", "expected"), CASES.values(), ids=CASES)
async def test_frames(device, exchanges, expected):
    async with transcript(*exchanges) as port:
        assert await read_once(rig_on(port, {"it": f'timeout = "10s"\n{device}'})) == pytest.approx(expected)


async def test_modbus_tcp_frame():
    exchange = (H("00 01 00 00 00 06 01 03 00 00 00 02"), H("00 01 00 00 00 07 01 03 04 00 00 30 39"))
    async with transcript(exchange, scheme="tcp") as port:
        assert await read_once(rig_on(port, {"it": f'timeout = "10s"\n{DIAL}'})) == {"d": 12.345}


async def test_a_changed_digit_fails_the_checksum():
    async with transcript((None, H("02 2B 30 30 31 35 37 30 30 31 39 03"))) as port:
        with pytest.raises(PollError, match="checksum"):
            await read_once(rig_on(port, {"it": f'timeout = "10s"\n{XK3190}'}))
