"""From the nuclei's settings and data to their posterior, predictions and simulator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.models.builder import Builder, StanModel
from uhecrfit.models.interface import Files, Point, Points, Predictor, Simulator, Table
from uhecrfit.models.nuclei.arriving_flux import ArrivingFlux
from uhecrfit.models.nuclei.inputs import Physics
from uhecrfit.models.nuclei.list_table import components_of, tabulate
from uhecrfit.models.nuclei.model import NucleiModel
from uhecrfit.models.nuclei.posterior import NucleiPosterior
from uhecrfit.models.nuclei.predictor import NucleiPredictor
from uhecrfit.models.nuclei.settings import ALL_SKY_SITE
from uhecrfit.models.nuclei.simulation import NucleiSimulator
from uhecrfit.models.nuclei.stan_model import NucleiStan
from uhecrfit.models.nuclei.tables.spec import TableSpec
from uhecrfit.models.nuclei.tables.table import ListTable
from uhecrfit.models.nuclei.universe import Universe


@dataclass(frozen=True)
class NucleiBuilder(Builder):
    """Its `other_data` map the names of the measurements to their data."""

    model: NucleiModel

    @classmethod
    def tabulate(
        cls, spec: Mapping[str, Any], data: DataSet, catalogue: Catalogue, files: Files
    ) -> Table:
        checked = TableSpec.from_plain(spec)
        return tabulate(checked, data, catalogue, Physics(files, checked.fields)).as_arrays()

    def _spec(self, site: str) -> TableSpec:
        return TableSpec(**self.model.table_spec(site))

    def universe(self, catalogue: Catalogue, physics: Physics) -> Universe:
        spec = self._spec(ALL_SKY_SITE)
        return Universe(
            physics.response, components_of(spec, catalogue, physics), spec.energy_scale
        )

    def _read(self, data_sets: Sequence[DataSet], files: Files) -> dict[str, Any]:
        return {
            kind.name: kind.read(self.model, data_sets, files) for kind in self.model.measurements
        }

    def posterior(
        self,
        data_sets: Sequence[DataSet],
        catalogue: Catalogue,
        files: Files,
        tables: Sequence[Table] = (),
        other_data: Mapping[str, Any] | None = None,
    ) -> NucleiPosterior:
        # First, so that a fault in these small files is found before the costly work.
        other_data = other_data or self._read(data_sets, files)
        physics = Physics(files, self.model.field_choices)
        own_tables = list(map(ListTable.from_arrays, tables)) or [
            tabulate(self._spec(data.observatory.site), data, catalogue, physics)
            for data in data_sets
        ]
        universe = self.universe(catalogue, physics)
        measurements = [kind(other_data[kind.name], universe) for kind in self.model.measurements]
        return NucleiPosterior(
            self.model, data_sets, catalogue, physics, universe, own_tables, measurements
        )

    def predictor(self, posterior: NucleiPosterior) -> Predictor:
        return NucleiPredictor(posterior)

    def stan_model(self, posterior: NucleiPosterior, draws: Points | None = None) -> StanModel:
        return NucleiStan(posterior)

    def simulator(self, catalogue: Catalogue, files: Files) -> Simulator:
        physics = Physics(files, self.model.field_choices)
        return NucleiSimulator(self.model, self.universe(catalogue, physics), physics)

    def replicas(
        self,
        like: Mapping[str, Any],
        point: Point,
        catalogue: Catalogue,
        files: Files,
        rng: np.random.Generator,
    ) -> dict[str, Any]:
        """Simulate each measurement, with the energies and the errors of those in `like`."""
        universe = self.universe(catalogue, Physics(files))
        flux = ArrivingFlux(universe, universe.state(self.model.completed(point)))
        kinds = self.model.measurements
        return {kind.name: kind.replica(like[kind.name], point, flux, rng) for kind in kinds}

    def simulate_other_data(
        self,
        point: Point,
        data_sets: Sequence[DataSet],
        catalogue: Catalogue,
        files: Files,
        rng: np.random.Generator,
    ) -> dict[str, Any]:
        return self.replicas(self._read(data_sets, files), point, catalogue, files, rng)
