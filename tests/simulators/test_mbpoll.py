"""An independent Modbus master reads the simulators."""

import asyncio
import re

import pytest

from simulators.instruments import DialHub, Geokon8960, Laumas, ModbusModule, Register80, Wincom
from simulators.ports import ModbusTcpPort, PtyPort
from tests.support.programs import require_program


@pytest.mark.parametrize("transport", ["pty", "tcp"])
async def test_mbpoll_reads_and_writes(transport, tmp_path):
    program = require_program("mbpoll")
    geokon = Geokon8960(lambda: 2546.5, address=4)
    module = ModbusModule(6).map(0, lambda: -981.1, "int32", "CDAB", scale=0.1)
    units = [
        Register80(lambda: -15889),
        Laumas(lambda: 4000, address=2),
        Wincom("VM608", [lambda: 2546.6, lambda: 2522.5], address=3),
        geokon,
        DialHub([lambda: 12.345, lambda: -4.665], address=5),
        module.map(0, lambda: 229.01, "float32", table="input"),
    ]

    async with (
        PtyPort(units, tmp_path / "bus", baudrate=9600)
        if transport == "pty"
        else ModbusTcpPort(units) as port
    ):
        if transport == "pty":
            target = ["-m", "rtu", "-b", "9600", "-P", "none", port.address]
        else:
            target = ["-p", str(port.port), port.host]

        async def mbpoll(options, *values):
            arguments = ["-0", "-1", "-o", "10", *options.split(), *target, *values]
            process = await asyncio.create_subprocess_exec(
                program, *arguments, stdout=asyncio.subprocess.PIPE, stderr=asyncio.subprocess.STDOUT
            )
            output = (await process.communicate())[0].decode()
            return output if process.returncode else re.findall(r"^\[\d+\]:\s+(\S+)", output, re.MULTILINE)

        assert await mbpoll("-a 1 -r 80 -t 4:int -B") == ["-15889"]
        assert await mbpoll("-a 2 -r 7 -t 4:int -B") == ["4000"]
        assert await mbpoll("-a 3 -r 51 -c 2") == ["25466", "25225"]
        assert await mbpoll("-a 4 -r 280", "1") == []
        assert await mbpoll("-a 4 -r 256 -t 4:float") == ["2546.5"]
        assert await mbpoll("-a 5 -r 0 -c 4 -t 4:hex") == ["0x0000", "0x3039", "0x0100", "0x1239"]
        assert await mbpoll("-a 6 -r 0 -t 4:int") == ["-9811"]
        assert await mbpoll("-a 6 -r 0 -t 3:float -B") == ["229.01"]
        assert "Illegal data address" in await mbpoll("-a 6 -r 9")
    assert geokon.writes == [(280, 1)]
