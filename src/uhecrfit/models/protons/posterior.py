"""The proton models with data: their density, from the tables."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.stamp import REMAKE
from uhecrfit.models.interface import Points, Posterior
from uhecrfit.models.protons.kernels import TableInputs
from uhecrfit.models.protons.likelihood import TabulatedLikelihood
from uhecrfit.models.protons.model import ProtonModel
from uhecrfit.physics.losses import ArrivalEnergies


@dataclass(frozen=True, eq=False)
class ProtonPosterior(Posterior):
    model: ProtonModel
    likelihood: TabulatedLikelihood
    losses: ArrivalEnergies

    @property
    def has_isotropic_background(self) -> bool:
        return True

    def table_inputs(self, index: int) -> TableInputs:
        spec = self.likelihood.tables[index].spec
        return TableInputs(self.data_sets[index], self.catalogue, spec, self.losses)

    def log_likelihood(self, points: Points, f: Floats) -> Floats:
        return self.likelihood.log_marginal(points, f)

    def complete(self, points: Points, rng: np.random.Generator) -> dict[str, Floats]:
        f, counts = points["f"], self.likelihood.counts(points)
        flux = self.likelihood.total_flux.draw(f, counts.total(f), rng)
        return {
            "f_detected": f * counts.source / counts.total(f),
            "L": f * flux * self.likelihood.tables[0].origin.luminosity_per_flux_km2,
            "F0": (1 - f) * flux,
            "total_flux": flux,
            "expected_count": flux * counts.total(f),
        }

    def without_directions(self) -> Callable[[Points, Floats], Floats] | None:
        if not self.model.uses_energies:
            return None
        tables = [table.energies for table in self.likelihood.tables if table.energies]
        if len(tables) < len(self.data_sets):
            raise UhecrfitError(
                f"A likelihood table of this fit is from an older version. {REMAKE}"
            )
        return TabulatedLikelihood(self.model, tables).log_marginal

    def table_error(self, draws: Points) -> float:
        """Return the recorded error that 99% of the draws stay under."""
        errors = [
            table.error.near(*self.likelihood.table_point(table, draws))
            for table in self.likelihood.tables
        ]
        return float(np.quantile(np.sum(errors, axis=0), 0.99))
