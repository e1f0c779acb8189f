"""Each text simulator against literal lines from its maker's protocol."""

from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulators.instruments import AandD, Adam4000, Mitutoyo, MtSics, Sylvac, Tds530, Yaohua


def ask(instrument, request, **switches):
    for name, value in switches.items():
        assert hasattr(instrument, name)
        setattr(instrument, name, value)
    requests, _ = instrument.split(request)
    return b"".join(map(instrument.answer, requests))


@pytest.mark.parametrize(
    ("command", "switches", "reply"),
    [
        (b"RW", {}, b"ST,GS,+00123.0kg"),
        (b"RN", {"tare": 125.5, "state": "US"}, b"US,NT,-00002.5kg"),
        (b"RW", {"state": "OL"}, b"OL,GS,+     . kg"),
        (b"RW", {"state": "OL", "overload_as_nines": True}, b"OL,GS,+99999.9kg"),
        (b"RG", {"decimal_comma": True, "short_kind": True, "unit": "t"}, b"ST,G,+00123,0 t"),
        (b"RW", {"decimals": 5}, b"OL,GS,+ .     kg"),
        (b"RW", {"busy": True}, b"I"),
        (b"XX", {}, b"?"),
    ],
)
def test_a_and_d(command, switches, reply):
    assert ask(AandD(lambda: 123.04), command + b"\r\n", **switches) == reply + b"\r\n"


def test_yaohua():
    assert Yaohua(lambda: 1560).reading() == bytes.fromhex("02 2B 30 30 31 35 36 30 30 31 39 03")
    assert Yaohua(lambda: -12.34, decimals=2).reading() == bytes.fromhex(
        "02 2D 30 30 31 32 33 34 32 31 42 03"
    )
    assert Yaohua(lambda: -1, decimals=2, mode="reversed").reading() == b"=00.1000-"
    assert Yaohua(lambda: 4.139, decimals=3, mode="a12").reading() == b"WG004.139kg3D\r\n"


@pytest.mark.parametrize(
    ("command", "switches", "reply"),
    [
        (b"SI", {}, b"S S     100.00 g"),
        (b"SI", {"unstable": True}, b"S D     100.00 g"),
        (b"S", {"unstable": True}, b"S I"),
        (b"SI", {"overload": True}, b"S +"),
        (b"SI", {"underload": True}, b"S -"),
        (b"SI", {"error": "EL"}, b"EL"),
        (b"si", {}, b"ES"),
    ],
)
def test_mt_sics(command, switches, reply):
    assert ask(MtSics(lambda: 100), command + b"\r\n", **switches) == reply + b"\r\n"


def test_mitutoyo():
    assert ask(Mitutoyo(lambda: 0.123), b"1") == b"01A+0000.123\r"
    assert ask(Mitutoyo(lambda: -1.234, decimals=4), b"1\r") == b"01A-001.2340\r"
    assert ask(Mitutoyo(lambda: 0), b"1", error=1) == b"911\r"
    assert ask(Mitutoyo(lambda: 0), b"2") == b""


def test_sylvac():
    gauge = Sylvac(lambda: 12.345)
    assert ask(gauge, b"?\r") == b"+012.345\r"
    assert ask(gauge, b"?\r", just_powered_on=True, tolerance_mark=">") == b"SY289\r+012.345>\r"
    assert ask(gauge, b"?\r", error=3, echoes_commands=True) == b"?\rERR3\r"
    assert (gauge.writes, gauge.streaming) == ([], False)
    ask(gauge, b"OUT1\r")
    assert (gauge.writes, gauge.streaming) == ([b"OUT1"], True)


def test_adam():
    module = Adam4000([lambda: 1.4567, lambda: -20], address=0x12, decimals=4)
    assert ask(module, b"#120\r") == b">+1.4567\r"
    assert ask(module, b"#12\r") == b">+1.4567-9.9999\r"
    assert ask(module, b"#12\r", over_range={0}, under_range={1}) == b">+9999-0000\r"
    assert (ask(module, b"#127\r"), ask(module, b"#130\r")) == (b"?12\r", b"")
    assert ask(module, b"$452\r", address=0x45, range_code=5) == b"!45050600\r"
    assert ask(module, b"$337+05.000\r", address=0x33) == b"!33\r"
    assert module.writes == [b"$337+05.000"]


def test_adam_with_checksum():
    module = Adam4000([lambda: 3.5671], address=5, decimals=4, checksum=True)
    assert ask(module, b"#0588\r") == b">+3.56719D\r"
    assert ask(module, b"#0589\r") == ask(module, b"#05\r") == b""


def test_tds_530():
    logger = Tds530([lambda: 123, lambda: -45], clock=lambda: datetime(2025, 3, 1, 10, 15, tzinfo=UTC))
    assert (
        ask(logger, b"ST\r\n") == b"2025/03/01 10:15:00\r\nM000  +000123\r\nM001  -000045\r\nEND       \r\n"
    )
    assert b"M001  *******\r\n" in ask(logger, b"ST\r\n", open_channels={1})
    assert ask(logger, b"ST\r\n", error=True) == b"ERR\r\n"


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.binary(max_size=12))
def test_noise_does_not_stop_an_instrument_from_answering(noise):
    for instrument, request, reply in [
        (AandD(lambda: 1), b"\r\nRW\r\n", b"ST,GS,+00001.0kg\r\n"),
        (Sylvac(lambda: 1), b"\rID?\r", b"SY289\r"),
        (Mitutoyo(lambda: 1), b"1", b"01A+0001.000\r"),
        (Adam4000([lambda: 1]), b"\r#010\r", b">+01.000\r"),
    ]:
        assert ask(instrument, noise + request).endswith(reply)
