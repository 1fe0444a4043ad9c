"""Particles that a propagation code brought to the observer, and a detected sample of them.

The observer is a sphere around the origin, and the axes are ICRS.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from uhecrfit.arrays import Floats, Ints, concatenated

# Codes of the Particle Data Group, in the form for nuclei.
PROTON = 1_000_010_010
NEUTRON = 1_000_000_010


@dataclass(frozen=True, eq=False)
class Hits:
    """One row a particle. Vectors have shape (n, 3); a quantity that was not recorded is None.

    A heading is the unit vector of the momentum, so a particle is seen to come from its opposite.
    """

    particle: Ints
    arrival_eev: Floats
    weight: Floats
    emitted_particle: Ints | None = None
    emitted_eev: Floats | None = None
    path_mpc: Floats | None = None
    position_mpc: Floats | None = None
    heading: Floats | None = None
    source_mpc: Floats | None = None
    emitted_heading: Floats | None = None

    def __len__(self) -> int:
        return len(self.particle)

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, **{name: column[rows] for name, column in self.columns().items()})

    def columns(self) -> dict[str, Any]:
        """The recorded quantities, by name."""
        every = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: column for name, column in every.items() if column is not None}

    def recorded(self, name: str) -> Floats:
        if (column := getattr(self, name)) is None:
            raise ValueError(f"the hits do not record {name}")
        return column

    @property
    def from_protons(self) -> NDArray[np.bool_]:
        """Nucleons emitted as protons.

        Photomeson production turns some protons into neutrons for a while. Their showers look the
        same, and without them the hits would lack particles that lost much energy.
        """
        nucleon = np.isin(self.particle, (PROTON, NEUTRON))
        if self.emitted_particle is None:
            return nucleon
        return nucleon & (self.emitted_particle == PROTON)


def join_hits(parts: Sequence[Hits]) -> Hits:
    columns = [part.columns() for part in parts]
    if any(other.keys() != columns[0].keys() for other in columns):
        raise ValueError("the parts record different quantities")
    return Hits(**concatenated(columns))
