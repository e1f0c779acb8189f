"""An instrument as data: the TOML profile."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from daq.errors import InputError
from daq.protocols.lines import Checksum
from daq.settings.base import Duration, Pause, Table
from daq.settings.devices import Address, SerialSettings
from daq.settings.faults import Faults, suggest
from daq.settings.fields import Bits, ErrorLine, Factor, LineField, Pattern, RegisterField, UnitName, Word
from daq.settings.toml import parse_toml, read_text
from daq.shipped import shipped

FREE_MAP = "modbus"


class _Offer(Table):
    """What a field adds to its place in the reply."""

    scale: Factor = 1.0
    unit: UnitName | None = None
    indices: tuple[int, int] | None = None
    """The first and last input, for a field that stands for several alike inputs."""


class OfferedRegister(RegisterField, _Offer):
    step: Word = 0
    """Registers from one input to the next."""


class OfferedLine(LineField, _Offer):
    pass


class Trigger(Table):
    register_: Word = Field(alias="register")
    value: Word
    wait: Pause


class Caution(Bits):
    message: str


class _Profile(Table):
    name: str
    sourcing: str = ""
    address: Address = 1
    timeout: Duration = 1.0
    serial: SerialSettings = SerialSettings()


class ModbusProfile(_Profile):
    protocol: Literal["modbus"]
    max_registers: Annotated[int, Field(ge=1, le=125)] = 125
    max_gap: Word = 0
    trigger: Trigger | None = None
    warnings: tuple[Caution, ...] = ()
    fields: dict[str, OfferedRegister] = Field(default_factory=dict)


class LineProfile(_Profile):
    protocol: Literal["lines"]
    terminator: Annotated[str, Field(min_length=1)]
    start: str = ""
    last_line: Pattern | None = None
    checksum: Checksum | None = None
    checksum_optional: bool = False
    ignore: tuple[Pattern, ...] = ()
    errors: tuple[ErrorLine, ...] = ()
    fields: Annotated[dict[str, OfferedLine], Field(min_length=1)]


Profile = ModbusProfile | LineProfile


def load_profile(name: str, rig_folder: Path) -> Profile:
    """A shipped profile by its name, or the user's by its path from the rig's folder."""
    if name == FREE_MAP:
        return ModbusProfile(name="Any Modbus device", protocol="modbus")
    known = shipped("profiles")
    if name not in known and not name.lower().endswith(".toml"):
        raise InputError(f"there is no profile {name!r}; {suggest(name, [FREE_MAP, *known])}")
    path = known.get(name) or rig_folder / name
    data = parse_toml(read_text(path), str(path))
    faults = Faults(str(path))
    profile: Profile | None = None
    if data.get("protocol") == "modbus":
        profile = faults.parse(ModbusProfile, data)
    elif data.get("protocol") == "lines":
        profile = faults.parse(LineProfile, data)
    else:
        faults.add(("protocol",), 'must be "modbus" or "lines"')
    faults.raise_any()
    assert profile is not None
    return profile
