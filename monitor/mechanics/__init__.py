"""The mechanics of anchors and tendons, in pure NumPy and SciPy.

Arguments carry their unit in their name. A non-physical one raises ValueError, and the message begins
with that name. A result's `flags` are sentences that say where a formula was used outside its tests.
"""

from monitor.mechanics._bond import (
    BondStrength,
    CriticalLength,
    bond_strength,
    bond_stress,
    critical_length,
    equivalent_diameter,
)
from monitor.mechanics._external import (
    Beam,
    ExternalTendonStress,
    PlasticRatio,
    external_tendon_stress,
    plastic_ratio,
)
from monitor.mechanics._group import (
    GroupCapacity,
    group_capacity,
    non_uniformity,
    reduction,
    sustained_limit,
    tendon_force,
)

__all__ = [
    "Beam",
    "BondStrength",
    "CriticalLength",
    "ExternalTendonStress",
    "GroupCapacity",
    "PlasticRatio",
    "bond_strength",
    "bond_stress",
    "critical_length",
    "equivalent_diameter",
    "external_tendon_stress",
    "group_capacity",
    "non_uniformity",
    "plastic_ratio",
    "reduction",
    "sustained_limit",
    "tendon_force",
]
