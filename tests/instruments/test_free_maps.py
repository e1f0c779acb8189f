import pytest

from daq.protocols.registers import ORDERS
from simulators.instruments import ModbusModule
from simulators.ports import ModbusTcpPort, PtyPort, SerialServerPort
from tests.support.polling import read_once, rig_on

VALUES = {
    "int16": -1234,
    "uint16": 54321,
    "int32": -123456789,
    "uint32": 4_000_000_001,
    "float32": -229.5,
    "float64": 1e6 / 3,
}


def device(channels, extra=""):
    lines = [f"{name} = {{ {keys} }}" for name, keys in channels.items()]
    return {"it": "\n".join(['profile = "modbus"\ntimeout = "10s"', extra, "[devices.it.channels]", *lines])}


@pytest.mark.parametrize("transport", ["pty", "tcp", "serial server"])
async def test_every_type_order_and_table_in_two_requests(transport, tmp_path):
    module, channels, expected = ModbusModule(), {}, {}
    for table in ("holding", "input"):
        at = 0
        for kind, value in VALUES.items():
            for order in ORDERS:
                module.map(at, lambda value=value: value, kind, order, table=table)
                name = f"{table}-{kind}-{order}"
                channels[name] = f'register = {at}, table = "{table}", type = "{kind}", order = "{order}"'
                expected[name] = value
                at += int(kind[-2:]) // 16
    ports = {
        "pty": lambda: PtyPort(module, tmp_path / "p"),
        "tcp": lambda: ModbusTcpPort(module),
        "serial server": lambda: SerialServerPort(module),
    }
    async with ports[transport]() as port:
        assert await read_once(rig_on(port.address, device(channels))) == expected
        assert port.requests == 2


async def test_scale_offset_units_and_valid_range():
    channels = {
        "load": 'register = 0, type = "int16", scale = 0.1, offset = -5, unit = "kip"',
        "dial": 'register = 1, type = "int16", scale = 0.001, unit = "in"',
        "air": 'register = 2, type = "int16", unit = "°F"',
        "wild": 'register = 2, type = "int16", valid = [0, 50]',
    }
    async with ModbusTcpPort(ModbusModule().set(0, 1050, 500, 68)) as port:
        read = await read_once(rig_on(port.address, device(channels)))
    assert read == pytest.approx({"load": 444.822162, "dial": 12.7, "air": 20.0, "wild": "out_of_range"})


async def test_a_refused_register_spoils_no_other_request():
    channels = {"a": 'register = 0, type = "uint16"', "b": 'register = 9, type = "uint16"'}
    async with ModbusTcpPort(ModbusModule().set(0, 7)) as port:
        assert await read_once(rig_on(port.address, device(channels))) == {"a": 7, "b": "refused"}


async def test_requests_keep_to_the_device_s_size_limit():
    channels = {f"c{n}": f'register = {2 * n}, type = "uint32", order = "ABCD"' for n in range(4)}
    async with ModbusTcpPort(ModbusModule(max_registers=5).set(0, 0, 1, 0, 2, 0, 3, 0, 4)) as port:
        read = await read_once(rig_on(port.address, device(channels, "max_registers = 5")))
        assert (list(read.values()), port.requests) == ([1, 2, 3, 4], 2)
