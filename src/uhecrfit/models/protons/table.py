"""A data set's likelihood against one catalogue, as series in (α, deflection, energy scale)."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.models.protons.expansion import Expansion
from uhecrfit.models.protons.spec import TableSpec

# From this many events, a table is built and sampled in ways that keep the cost of an event flat.
LONG_LIST_EVENTS = 5000


@dataclass(frozen=True)
class TableOrigin:
    """What a fit needs to know of the data and the catalogue behind a table."""

    name: str
    observatory: str
    site: str
    threshold_eev: float
    threshold_raised: bool
    below_threshold: int
    simulated: bool
    per_event_errors: bool
    catalogue: str
    catalogue_cuts: dict[str, Any]
    sources: int
    luminosity_per_flux_km2: float


@dataclass(frozen=True)
class TableError:
    """Errors in the total log-likelihood.

    `series` is that of the series against the lattice, on a grid of points off their nodes.
    `lattice` is that of the lattice against the direct sum, which took `events_checked` events.
    """

    alpha: Floats
    deflection: Floats
    energy_scale: Floats
    series: Floats
    lattice: float
    events_checked: int

    def near(self, *values: Floats) -> Floats:
        """The error at the checked point closest to each (α, deflection, energy scale)."""
        axes = (self.alpha, self.deflection, self.energy_scale)
        nearest = (
            np.abs(np.log(value[:, None] / axis)).argmin(axis=1)
            for value, axis in zip(values, axes, strict=True)
        )
        return self.series[tuple(nearest)] + self.lattice


@dataclass(frozen=True)
class LikelihoodTable:
    """Densities are of (energy, direction) given detection; counts are per unit flux.

    `ratio` is the sources' density over the isotropic one, which is that of a flux with the same α
    and no losses. The background is that isotropic flux, unless the spec says otherwise.

    The paper's likelihoods expect `log_paper_count` events, which their rates do not integrate to.
    That series is longer than the others, to follow the kinks of the clamp on κ.

    `energies` is the same table with the directions integrated out. Its rows are not events, but
    energies that stand for `row_weights` events each.
    """

    spec: TableSpec
    origin: TableOrigin
    ratio: Expansion
    log_source_count: Expansion
    log_isotropic: Expansion
    log_background: Expansion
    log_background_count: Expansion
    error: TableError
    log_paper_count: Expansion | None = None
    energies: "LikelihoodTable | None" = None
    row_weights: Floats | None = None

    @property
    def weights(self) -> Floats:
        return np.ones(len(self)) if self.row_weights is None else self.row_weights

    def __len__(self) -> int:
        return len(self.ratio.loadings)

    def as_arrays(self) -> dict[str, Any]:
        series = {
            name: one.as_arrays() for name, one in vars(self).items() if isinstance(one, Expansion)
        }
        if self.energies:
            series["energies"] = self.energies.as_arrays() | {"row_weights": self.energies.weights}
        return series | {name: asdict(getattr(self, name)) for name in ("spec", "origin", "error")}

    @classmethod
    def from_arrays(cls, content: Mapping[str, Any]) -> "LikelihoodTable":
        return cls(
            spec=TableSpec.from_plain(content["spec"]),
            origin=TableOrigin(**content["origin"]),
            error=TableError(**content["error"]),
            energies=cls.from_arrays(content["energies"]) if "energies" in content else None,
            row_weights=content.get("row_weights"),
            **{
                name: Expansion.from_arrays(**content[name])
                for name in content
                if name.startswith(("ratio", "log_"))
            },
        )
