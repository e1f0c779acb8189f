"""The `[anchors.NAME]` tables of a rig."""

import math
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictInt, field_validator, model_validator

from daq.clock import to_ns
from daq.settings.base import Name, NonNegative, Positive, Table
from monitor import mechanics


class Tendon(Table):
    """One tendon; all those of an anchor are alike. The upper bounds catch a value in the wrong unit."""

    modulus_gpa: Annotated[Positive, Field(ge=1, le=1000)]
    area_mm2: Positive
    diameter_mm: Positive | None = None
    rupture_kn: Positive | None = None
    free_length_mm: Annotated[Positive, Field(ge=100)] | None = None
    material: Literal["steel", "cfrp", "gfrp", "afrp", "bfrp"] | None = None
    count: Annotated[StrictInt, Field(ge=1, le=1000)] | None = None

    @model_validator(mode="after")
    def _check_proportions(self) -> Self:
        # Ribs and nominal sizes let the area pass the circle a little, but never by half.
        if self.diameter_mm and self.area_mm2 > 1.5 * math.pi * self.diameter_mm**2 / 4:
            raise ValueError("area_mm2 does not fit inside diameter_mm; give the area of one tendon")
        if self.rupture_kn and self.rupture_kn > 10 * self.area_mm2:
            raise ValueError("rupture_kn is more than 10,000 MPa on area_mm2; give it in kN, for one tendon")
        return self

    @property
    def kn_per_microstrain(self) -> float:
        return self.modulus_gpa * self.area_mm2 * 1e-6


class Bond(Table):
    length_mm: Annotated[Positive, Field(ge=20)]  # less is a length in metres
    other_length_mm: Annotated[Positive, Field(ge=20)] | None = None
    strength_mpa: Annotated[Positive, Field(le=200)] | None = None
    grout_mpa: Annotated[Positive, Field(le=1000)] | None = None
    spacing_mm: NonNegative | None = None
    taper_deg: Annotated[NonNegative, Field(lt=90)] = 0.0


class Beam(Table):
    """The critical section of the beam that an external tendon prestresses."""

    length_mm: Positive
    width_mm: Positive
    tendon_depth_mm: Positive
    concrete_mpa: Annotated[Positive, Field(le=1000)]
    web_width_mm: Positive | None = None
    flange_depth_mm: Positive | None = None
    tension_bars_mm2: NonNegative = 0.0
    tension_yield_mpa: NonNegative = 0.0
    compression_bars_mm2: NonNegative = 0.0
    compression_yield_mpa: NonNegative = 0.0
    hinges: Annotated[StrictInt, Field(ge=0)] = 0
    tendon_yield_mpa: Positive | None = None

    @model_validator(mode="after")
    def _check_section(self) -> Self:
        self.section(tendon_area_mm2=1.0)
        return self

    def section(self, tendon_area_mm2: float) -> mechanics.Beam:
        return mechanics.Beam(
            tendon_area_mm2=tendon_area_mm2, **self.model_dump(exclude={"tendon_yield_mpa"})
        )


class Creep(Table):
    instant_capacity_kn: Positive | None = None
    limit_mm: Positive | None = None


class LockOff(Table):
    """The load at which the anchor went into service, and when."""

    load_kn: Positive
    time: datetime | None = None

    @field_validator("time", mode="before")
    @classmethod
    def _refuse_number(cls, time: object) -> object:
        if isinstance(time, int | float) or (isinstance(time, str) and time.isdigit()):
            raise ValueError("write a date and time, like 2026-03-02T14:30:00")
        return time

    @field_validator("time")
    @classmethod
    def _check_year(cls, time: datetime | None) -> datetime | None:
        if time and not 1930 <= time.year <= 2200:
            raise ValueError(f"the year {time.year} cannot be meant; write it like 2026-03-02T14:30:00")
        return time

    @property
    def time_ns(self) -> int | None:
        return to_ns(self.time, UTC) if self.time else None

    # Pickled as text, because a checkpoint may hold no classes but the analysis's own.
    def __getstate__(self) -> dict[str, Any]:
        return self.model_dump(mode="json")

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(Table.__getstate__(self.model_validate(state)))


class Anchor(Table):
    load: Name | None = None
    dynamometer: Name | None = None
    strains: tuple[Name, ...] = ()
    displacements: tuple[Name, ...] = ()
    temperature: Name | None = None
    tendon: Tendon | None = None
    bond: Bond | None = None
    beam: Beam | None = None
    creep: Creep = Creep()
    lock_off: LockOff | None = None
    design_life_years: Annotated[Positive, Field(le=200)] = 50.0
    slip_sensitivity_mm: Positive = 0.15
    dial_travel_mm: Positive | None = None

    @model_validator(mode="after")
    def _check_sensors(self) -> Self:
        names = [name for _, name, _ in self.roles()]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"the channel {name!r} is named twice; each sensor has a channel of its own")
        if self.tendon_count < len(self.strains):
            raise ValueError("tendon.count is less than the number of strains; give one gauge a tendon")
        return self

    @property
    def tendon_count(self) -> int:
        return (self.tendon and self.tendon.count) or max(len(self.strains), 1)

    def roles(self) -> list[tuple[str, str, str]]:
        """The rig key, the channel and its standard unit, for each sensor of this anchor."""
        named = [
            ("load", self.load, "kN"),
            ("dynamometer", self.dynamometer, "kN"),
            *(("strains", name, "µε") for name in self.strains),
            *(("displacements", name, "mm") for name in self.displacements),
            ("temperature", self.temperature, "°C"),
        ]
        return [(key, name, unit) for key, name, unit in named if name is not None]
