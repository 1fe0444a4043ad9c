"""What follows from a fit: associations, the flux map and predictive checks, list by list."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from uhecrfit.arrays import Floats
from uhecrfit.data.samples import Events
from uhecrfit.io.artefacts import write_grid, write_json, write_sky_map, write_table
from uhecrfit.io.files import write_atomically
from uhecrfit.io.stamp import Provenance, to_json
from uhecrfit.models.curves import CURVES_KEY, Curves
from uhecrfit.models.interface import (
    COUNT_DRAWS,
    LEADING_SOURCES,
    Files,
    Model,
    Point,
    Points,
    Posterior,
    Predictor,
    SourceShares,
)
from uhecrfit.models.nuisances import detector_at
from uhecrfit.models.registry import builder_of
from uhecrfit.products.associations import as_spreadsheet, associations_table, sources_table
from uhecrfit.progress import progress

_ASSOCIATION_DRAWS, _MAP_DRAWS = 2000, 100
# The figures show the paper's 100; twice as many let a two-sided p-value fall to 0.01.
REPLICAS, REPLICAS_SHOWN = 200, 100


@dataclass(frozen=True)
class Products:
    """`draws` has its chains joined. Each product is computed when first asked for."""

    posterior: Posterior
    files: Files
    draws: Mapping[str, Floats]
    seed: int

    @property
    def model(self) -> Model:
        return self.posterior.model

    @cached_property
    def _predictor(self) -> Predictor:
        return builder_of(self.model).predictor(self.posterior)

    @property
    def _size(self) -> int:
        return len(next(iter(self.draws.values())))

    def _points(self, count: int) -> list[Point]:
        """Return this many draws, evenly spaced through the chains."""
        rows = np.linspace(0, self._size - 1, count).round().astype(int)
        draws = {name: values[rows] for name, values in self.draws.items()}
        draws = dict(self._predictor.with_hidden(draws, np.random.default_rng([self.seed, count])))
        return [
            {name: float(values[row]) for name, values in draws.items()} for row in range(count)
        ]

    def _thinned(self, count: int) -> Points:
        """Return at least this many draws, or else all."""
        stride = max(1, self._size // count)
        return {name: values[::stride] for name, values in self.draws.items()}

    @cached_property
    def _shares(self) -> list[SourceShares]:
        predictor, indices = self._predictor, range(len(self.posterior.data_sets))
        draws, fewer = self._thinned(_ASSOCIATION_DRAWS), self._thinned(COUNT_DRAWS)
        shares = [predictor.source_shares(index, draws) for index in indices]
        expected = np.sum([one.by_source for one in shares], axis=0)
        leading = np.argsort(-expected, kind="stable")[:LEADING_SOURCES]
        return [
            replace(
                one, leading=leading, count_draws=predictor.source_counts(index, fewer, leading)
            )
            for index, one in enumerate(shares)
        ]

    @cached_property
    def associations(self) -> Table:
        return associations_table(self.posterior.data_sets, self.posterior.catalogue, self._shares)

    @cached_property
    def sources(self) -> Table:
        return sources_table(self.associations, self.posterior.catalogue, self._shares)

    @cached_property
    def flux_maps(self) -> dict[str, Floats]:
        """TOTAL_n and SOURCES_n, above the threshold of the n-th event list."""
        return {
            f"{part.upper()}_{index + 1}": values
            for index in range(len(self.posterior.data_sets))
            for part, values in self._predictor.flux_maps(index, self._points(_MAP_DRAWS)).items()
        }

    @cached_property
    def _replicas(self) -> list[list[Events]]:
        """For each data set, one simulation from each of REPLICAS draws."""
        simulate = builder_of(self.model).simulator(self.posterior.catalogue, self.files)
        replicas = []
        for number, data in enumerate(self.posterior.data_sets, 1):
            rng = np.random.default_rng([self.seed, number])
            simulations = (
                simulate(point, detector_at(point, data.observatory, data.threshold_eev), rng)
                for point in progress(self._points(REPLICAS), "replicas")
            )
            replicas.append([simulation.events for simulation in simulations])
        return replicas

    @cached_property
    def replicas(self) -> dict[str, Any]:
        """Those that the figures show, as they are stored: by the list's number, end to end."""
        stored = {}
        for number, replicas in enumerate(self._replicas, 1):
            shown = replicas[:: REPLICAS // REPLICAS_SHOWN]
            stored[str(number)] = {"count": np.array([len(events) for events in shown])} | {
                name: np.concatenate([getattr(events, name) for events in shown]).astype(np.float32)
                for name in ("ra_deg", "dec_deg", "energy_eev")
            }
        # As text, which an HDF5 file holds at any length.
        return stored | (
            {CURVES_KEY: np.frombuffer(to_json(self.curves).encode(), np.uint8)}
            if self.curves
            else {}
        )

    @cached_property
    def curves(self) -> dict[str, Curves]:
        """The content of the model's own figures."""
        return self._predictor.curves(self.draws)

    @cached_property
    def checks(self) -> dict[str, Any]:
        """The content of `predictive.json`."""
        from uhecrfit.products.predictive import predictive_checks

        data_sets, uses_energies = self.posterior.data_sets, self.model.uses_energies
        checks = [
            check
            for number, (data, replicas) in enumerate(
                zip(data_sets, self._replicas, strict=True), 1
            )
            for check in predictive_checks(
                data, replicas, self.flux_maps[f"SOURCES_{number}"], uses_energies
            )
        ]
        checks += self._predictor.other_checks(self.draws, np.random.default_rng([self.seed, 0]))
        return {
            "replicas": REPLICAS,
            "simulated": any(data.events.simulated for data in data_sets),
            "checks": [check.as_row() for check in checks],
            "warnings": [
                f"{check.warning} {self.model.failed_check_advice}".strip()
                for check in checks
                if not check.passed
            ],
        }

    def save_associations(self, directory: Path, provenance: Provenance) -> None:
        write_table(directory / "associations.ecsv", self.associations, "associations", provenance)
        write_table(directory / "sources.ecsv", self.sources, "leading_sources", provenance)
        write_atomically(directory / "associations.csv", as_spreadsheet(self.associations))

    def save_predictions(self, directory: Path, provenance: Provenance) -> None:
        write_sky_map(
            directory / "flux_map.fits", self.flux_maps, "km-2 sr-1 yr-1", "flux_map", provenance
        )
        write_grid(directory / "replicas.h5", self.replicas, "replicas", provenance)
        write_json(directory / "predictive.json", self.checks, "predictive_checks", provenance)
