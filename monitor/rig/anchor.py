"""The `[anchors.NAME]` tables of a rig."""

from daq.settings.base import Name, NonNegative, Positive, Table


class Tendon(Table):
    modulus_gpa: Positive
    area_mm2: Positive
    diameter_mm: Positive | None = None
    rupture_kn: Positive | None = None
    free_length_mm: Positive | None = None


class Bond(Table):
    length_mm: Positive
    grout_mpa: Positive | None = None
    spacing_mm: NonNegative | None = None
    taper_deg: NonNegative = 0.0


class Anchor(Table):
    load: Name | None = None
    dynamometer: Name | None = None
    strains: tuple[Name, ...] = ()
    displacements: tuple[Name, ...] = ()
    temperature: Name | None = None
    tendon: Tendon | None = None
    bond: Bond | None = None
    dial_travel_mm: Positive | None = None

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
