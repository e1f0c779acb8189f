"""How one value is found in an instrument's reply. Profiles and free Modbus maps share these tables."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from daq.protocols.registers import ORDERS, WIDTHS, ByteOrder, RegisterTable, RegisterType
from daq.readings import Quality
from daq.settings.base import Number, Table
from daq.settings.faults import suggest
from daq.units import UNIT_NAMES, find_unit


def _check_unit(text: str) -> str:
    if find_unit(text) is None:
        raise ValueError(f"unknown unit {text!r}; {suggest(text, UNIT_NAMES)}")
    return text


def _check_pattern(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"not a regular expression: {error}") from None
    return pattern


def _check_factor(factor: float) -> float:
    if factor == 0:
        raise ValueError("zero would turn every reading into the same number")
    return factor


UnitName = Annotated[str, AfterValidator(_check_unit)]
Pattern = Annotated[str, AfterValidator(_check_pattern)]
Factor = Annotated[Number, AfterValidator(_check_factor)]
Word = Annotated[int, Field(ge=0, le=0xFFFF, strict=True)]


class Verdict(Table):
    """What a status code of the instrument means."""

    quality: Literal["degraded", "no_reading", "overload", "sensor_fault", "refused"]
    message: str = ""

    @property
    def code(self) -> Quality:
        return Quality[self.quality.upper()]


class Bits(Table):
    """Some bits of a 16-bit register."""

    register_: Word = Field(alias="register")  # the plain name is taken by the base class
    mask: Annotated[Word, Field(ge=1)] = 0xFFFF
    equals: Word | None = None

    def of(self, word: int) -> int:
        return (word & self.mask) // (self.mask & -self.mask)

    def hit(self, word: int) -> bool:
        return self.of(word) != 0 if self.equals is None else self.of(word) == self.equals


class StatusBits(Bits, Verdict):
    pass


class UnitBits(Bits):
    codes: dict[int, UnitName]


class RegisterField(Table):
    register_: Word = Field(alias="register")
    table: RegisterTable = "holding"
    type: RegisterType
    order: ByteOrder | None = None
    no_reading: tuple[int | float, ...] = ()
    status: tuple[StatusBits, ...] = ()
    decimals: Bits | None = None
    negative: Bits | None = None
    stated_unit: UnitBits | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        width = WIDTHS[self.type]
        if self.order is None and width > 1:
            raise ValueError(
                f"{self.type} needs an order, one of {', '.join(ORDERS)}; "
                "`anchorwatch scan` shows the registers under each"
            )
        if self.register_ + width > 0x10000:
            raise ValueError("the value runs past the last register, 65535")
        return self

    def registers(self) -> list[tuple[int, int]]:
        """The first register and the count of each piece that a reading needs."""
        extras = (*self.status, self.decimals, self.negative, self.stated_unit)
        return [(self.register_, WIDTHS[self.type]), *((bits.register_, 1) for bits in extras if bits)]


class ErrorLine(Verdict):
    pattern: Pattern


class LineField(Table):
    pattern: Pattern
    request: str | None = None
    errors: tuple[ErrorLine, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if "value" not in re.compile(self.pattern).groupindex:
            raise ValueError("the pattern needs a group (?P<value>…) around the number")
        return self
