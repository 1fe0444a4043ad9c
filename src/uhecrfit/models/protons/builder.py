"""From the protons' settings and data to their posterior, predictions and simulator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from uhecrfit.arrays import Floats, Ints
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.models.builder import Builder, StanModel
from uhecrfit.models.interface import (
    Files,
    Point,
    Points,
    Predictor,
    Simulator,
    SourceShares,
    Table,
)
from uhecrfit.models.protons.kernels import TableInputs, arrival_energies
from uhecrfit.models.protons.likelihood import TabulatedLikelihood
from uhecrfit.models.protons.model import ProtonModel
from uhecrfit.models.protons.posterior import ProtonPosterior
from uhecrfit.models.protons.simulation import simulate, universe_at
from uhecrfit.models.protons.source_shares import source_counts, source_shares
from uhecrfit.models.protons.spec import TableSpec
from uhecrfit.models.protons.stan_models import LatentStan, TabulatedStan
from uhecrfit.models.protons.table import LikelihoodTable
from uhecrfit.models.protons.tabulation import tabulate


@dataclass(frozen=True)
class ProtonPredictor(Predictor):
    posterior: ProtonPosterior

    def source_shares(self, index: int, draws: Points) -> SourceShares:
        likelihood, inputs = self.posterior.likelihood, self.posterior.table_inputs(index)
        return source_shares(likelihood, likelihood.tables[index], inputs, draws)

    def source_counts(self, index: int, draws: Points, rows: Ints) -> Floats:
        likelihood, inputs = self.posterior.likelihood, self.posterior.table_inputs(index)
        return source_counts(likelihood, likelihood.tables[index], inputs, draws, rows)

    def flux_maps(self, index: int, points: Sequence[Point]) -> dict[str, Floats]:
        # Only here, since it imports healpy.
        from uhecrfit.models.protons.flux_map import flux_maps

        return flux_maps(self.posterior.model, self.posterior.table_inputs(index), points)


@dataclass(frozen=True)
class ProtonBuilder(Builder):
    model: ProtonModel

    @classmethod
    def tabulate(
        cls, spec: Mapping[str, Any], data: DataSet, catalogue: Catalogue, files: Files
    ) -> Table:
        inputs = TableInputs(data, catalogue, TableSpec.from_plain(spec), arrival_energies(files))
        return tabulate(inputs).as_arrays()

    def posterior(
        self,
        data_sets: Sequence[DataSet],
        catalogue: Catalogue,
        files: Files,
        tables: Sequence[Table] = (),
        other_data: None = None,
    ) -> ProtonPosterior:
        model = self.model
        tables = tables or [
            self.tabulate(model.table_spec(data.observatory.site), data, catalogue, files)
            for data in data_sets
        ]
        likelihood = TabulatedLikelihood(model, list(map(LikelihoodTable.from_arrays, tables)))
        return ProtonPosterior(model, data_sets, catalogue, likelihood, arrival_energies(files))

    def predictor(self, posterior: ProtonPosterior) -> Predictor:
        return ProtonPredictor(posterior)

    def stan_model(self, posterior: ProtonPosterior, draws: Points | None = None) -> StanModel:
        plain = (LatentStan if self.model.method == "latent" else TabulatedStan)(posterior)
        return plain.fitted_to(draws) if draws else plain

    def simulator(self, catalogue: Catalogue, files: Files) -> Simulator:
        losses = arrival_energies(files)
        return lambda point, detector, rng: simulate(
            universe_at(point, self.model, catalogue, detector.threshold_eev), detector, losses, rng
        )
