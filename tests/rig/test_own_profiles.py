"""Slips in a user's profile, or in its use, that would otherwise read nothing or the wrong thing."""

import pytest

from daq.errors import InputError
from monitor.rig.load import parse_rig

LINES = """name = "x"
protocol = "lines"
terminator = "\\r\\n"
[fields.a]
request = "R<<index>>\\r"
pattern = '(?P<value>[0-9]+),(?P<decimals>[0-9])'
indices = [1, 4]
unit = "kN"
"""
MODBUS = """name = "x"
protocol = "modbus"
[fields.a]
register = 10
type = "int32"
order = "ABCD"
indices = [1, 4]
step = 2
unit = "kN"
status = [{ register = 4, mask = 0x0300, equals = 2, quality = "overload" }]
"""


def channels_of(profile, folder, device="channels.f.index = 2", name="mine.toml"):
    (folder / name).write_text(profile, "utf-8")
    text = f'[buses.b]\nport = "COM3"\n[devices.d]\nbus = "b"\nprofile = "{name}"\n{device}'
    return parse_rig(text, folder / "rig.toml").wiring.instruments["d"].channels


def test_the_index_is_filled_in(tmp_path):
    assert channels_of(LINES, tmp_path)[0].field.request == "R2\r"
    assert channels_of(MODBUS, tmp_path)[0].field.register_ == 12


@pytest.mark.parametrize(
    ("profile", "old", "new", "words"),
    [
        (LINES, '"\\r\\n"', "'\\r\\n'", "terminator: in single quotes"),
        (LINES, '"\\r\\n"', '"。"', "is not a byte"),
        (LINES, '"\\r\\n"', '"\\x03"', r"a byte like \u0002"),
        (LINES, "R<<", "R？<<", "request: '？' is not a byte"),
        (LINES, "<<index>>", "<<index>><<adress>>", "unknown placeholder <<adress>>"),
        (LINES, "<<index>>", "", "indices go with an <<index>>"),
        (LINES, "<decimals>", "<decimal>", "did you mean 'decimals'"),
        (LINES, "[fields", "ignore = ['<<address>>']\n[fields", "only within a field"),
        (LINES, "[fields", "checksum_optional = true\n[fields", "needs a checksum"),
        (LINES, '"lines"', '"Lines"', "not 'Lines'"),
        (LINES, 'name = "x"', 'name = ""', "cannot be empty"),
        (LINES, "name", "```toml\nname", "backticks"),
        (MODBUS, "step = 2", "", "a step is at least 2 for int32"),
        (MODBUS, "step = 2", "step = 1", "a step is at least 2 for int32"),
        (MODBUS, "[1, 4]", "[4, 1]", "the first and the last"),
        (MODBUS, "equals = 2", "equals = 0x0200", "equals can never hold"),
        (MODBUS, "register = 10", "register = 65534", "cannot be used"),
        (MODBUS, MODBUS[MODBUS.index("[fields") :], "", "add a [fields.NAME]"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_in_the_profile(profile, old, new, words, tmp_path):
    with pytest.raises(InputError) as error:
        channels_of(profile.replace(old, new), tmp_path)
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("profile", "device", "words"),
    [
        (LINES, "channels = { e1 = {}, e2 = {} }", "e2: it reads the same as 'e1'"),
        (LINES, "channels.f = {}\nmax_registers = 8", "max_registers: this key is for Modbus"),
        (MODBUS, "channels.f = {}\nchecksum = true", "checksum: this key is for line"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_in_its_device(profile, device, words, tmp_path):
    with pytest.raises(InputError, match=words):
        channels_of(profile, tmp_path, device)


def test_a_forgotten_suffix_is_suggested(tmp_path):
    (tmp_path / "a.toml").touch()
    with pytest.raises(InputError, match=r"did you mean 'a\.toml'"):
        channels_of(LINES, tmp_path, name="a")


def test_a_sensor_is_known_by_its_register_and_not_by_the_file_s_name(tmp_path):
    first = channels_of(MODBUS, tmp_path)[0].source
    assert channels_of(MODBUS, tmp_path, name="renamed.toml")[0].source == first
    assert channels_of(MODBUS.replace("= 10", "= 20"), tmp_path)[0].source != first
