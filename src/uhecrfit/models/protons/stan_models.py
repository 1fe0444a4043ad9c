"""The protons' posterior as each of their two Stan programs takes it."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.models.builder import ChainDefaults, StanModel
from uhecrfit.models.interface import Point, Points
from uhecrfit.models.protons.coordinates import Coordinates
from uhecrfit.models.protons.posterior import ProtonPosterior
from uhecrfit.models.protons.stan_data import latent_data, tabulated_data


@dataclass(frozen=True, eq=False)
class TabulatedStan(StanModel):
    """For `stan/tabulated.stan`."""

    posterior: ProtonPosterior
    coordinates: Coordinates = field(default_factory=Coordinates)
    draws: Points | None = None

    def _positions(self, values: Any) -> tuple[Any, Any, Any]:
        """Return what `Coordinates` takes, for one point or for many."""
        declared = self.posterior.likelihood.parameters
        deflection = alpha = None
        if (one := declared[self.posterior.model.deflection_name]).is_free:
            low, high = one.bounds
            deflection = np.log(values[one.name] / low) / np.log(high / low)
        if "alpha" in declared and declared["alpha"].is_free:
            low, high = declared["alpha"].bounds
            alpha = (values["alpha"] - low) / (high - low)
        return values["f_detected"], deflection, alpha

    def fitted_to(self, draws: Points) -> Self:
        events = sum(len(data.events) for data in self.posterior.data_sets)
        coordinates = Coordinates.fitted(*self._positions(draws), events)
        return replace(self, coordinates=coordinates, draws=draws)

    def data(self) -> dict[str, Any]:
        likelihood = self.posterior.likelihood
        if self.draws:
            likelihood = likelihood.compressed_near(self.draws)
        return tabulated_data(likelihood) | self.coordinates.stan_data()

    def start(self, point: Point) -> dict[str, Any]:
        def pulls(kind: str) -> Floats:
            sigmas = getattr(self.posterior.model, kind).items()
            return np.array([np.log(point[f"{kind}_{site}"]) / sigma for site, sigma in sigmas])

        own_index = (
            self.posterior.model.background_index
            and "background_alpha" not in self.posterior.model.fixed
        )
        return self.coordinates.stan_start(*self._positions(point)) | {
            "log_count": np.log(point["expected_count"]),
            "free_background_alpha": np.array([point["background_alpha"]] if own_index else []),
            "scale_pull": pulls("energy_scale"),
            "exposure_pull": pulls("exposure"),
        }

    def column(self, name: str) -> str:
        columns = {self.posterior.model.deflection_name: "deflection"}
        for number, data in enumerate(self.posterior.data_sets, 1):
            columns[f"energy_scale_{data.observatory.site}"] = f"energy_scale[{number}]"
            columns[f"exposure_{data.observatory.site}"] = f"exposure_factor[{number}]"
        return columns.get(name, name)


class LatentStan(TabulatedStan):
    """For `stan/latent.stan`, with one parameter for each event. The tables check its draws."""

    chain_defaults = ChainDefaults(metric="diag_e", warmup=500)

    def data(self) -> dict[str, Any]:
        lists = map(self.posterior.table_inputs, range(len(self.posterior.data_sets)))
        return latent_data(self.posterior.likelihood, list(lists))

    def start(self, point: Point) -> dict[str, Any]:
        def if_free(name: str) -> Floats:
            return np.array([] if name in self.posterior.model.fixed else [point[name]])

        return {
            "log_count": np.log(point["expected_count"]),
            "f_detected": np.clip(point["f_detected"], 1e-6, 1 - 1e-6),
            "free_alpha": if_free("alpha"),
            "free_log_deflection": np.log(if_free("B")),
            "emitted_raw": np.zeros(self.posterior.events),
        }
