"""Four tendons on a simulated logger, whose slips a test makes by hand."""

import contextlib
import random

from simulators.instruments import ModbusModule
from simulators.ports import ModbusTcpPort

KN_PER_MICROSTRAIN = 146.2 * 106e-6
MICROSTRAIN_PER_MM = 1e6 / 9000


class Specimen:
    def __init__(self):
        self.strains = [5000.0] * 4
        self.dial = 3.0
        self.replies = 0
        self.port = None
        noise = random.Random(1)
        self.module = ModbusModule().map(0, self._load, "float32").map(10, lambda: self.dial, "float32")
        for n in range(4):
            self.module.map(
                2 + 2 * n, lambda n=n: self.strains[n] and self.strains[n] + noise.gauss(0, 1), "float32"
            )

    def _load(self):
        self.replies += 1
        return sum(strain or 5000.0 for strain in self.strains) * KN_PER_MICROSTRAIN

    def slip(self, tendon, mm):
        """With the head fixed, so the load falls."""
        self.strains[tendon - 1] -= mm * MICROSTRAIN_PER_MM

    def rig(self, rest="", anchor="A", site="lab", interval="20ms"):
        names = {"load": "kN", **{f"e{n}": "microstrain" for n in range(1, 5)}, "dial": "mm"}
        channels = "".join(
            f'{name} = {{ register = {2 * n}, type = "float32", order = "ABCD", unit = "{unit}" }}\n'
            for n, (name, unit) in enumerate(names.items())
        )
        return (
            f"[site]\nname = '''{site}'''\n[buses.net]\nport = \"{self.port.address}\"\n"
            f'[devices.logger]\nbus = "net"\nprofile = "modbus"\ninterval = "{interval}"\ntimeout = "2s"\n'
            f"[devices.logger.channels]\n{channels}"
            f'[anchors.\'{anchor}\']\nload = "load"\nstrains = ["e1", "e2", "e3", "e4"]\n'
            'displacements = ["dial"]\n'
            "tendon = { modulus_gpa = 146.2, area_mm2 = 106, diameter_mm = 12.6, rupture_kn = 244, "
            "free_length_mm = 9000 }\n"
            f"{rest}"
        )


@contextlib.asynccontextmanager
async def specimen():
    made = Specimen()
    async with ModbusTcpPort(made.module) as made.port:
        yield made
