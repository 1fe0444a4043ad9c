"""An example of a further data set: an invented measurement of the all-sky flux above 100 EeV."""

import numpy as np

from uhecrfit.models.curves import Curves, Plot, band, series
from uhecrfit.models.nuclei.datasets.base import Measurement, Term, chi_square_check
from uhecrfit.models.nuclei.universe import AllSkyRows
from uhecrfit.models.parameters import Parameter
from uhecrfit.models.priors import Prior

# Per km² and year, with its statistical and its systematic error in the logarithm.
MEASURED, ERROR, SYSTEMATIC = 0.003, 0.1, 0.2
# The nodes of the integral over energy, and their weights.
ENERGY_EEV = np.geomspace(100, 400, 15)
WIDTHS_EEV = np.trapezoid(np.diag(ENERGY_EEV), np.log(ENERGY_EEV))


class IntegralFlux(Measurement):
    name = "integral_flux"
    figures = ("integral_flux",)

    def __init__(self, data, universe):
        self.measured = data
        self.all_sky = AllSkyRows(universe, ENERGY_EEV)

    @classmethod
    def is_fitted(cls, settings):
        return True

    @classmethod
    def parameters(cls, settings):
        prior = Prior(distribution="normal", mean=0, sd=1, min=-4, max=4)
        return [Parameter("flux_pull", "flux pull", prior=prior)]

    @classmethod
    def read(cls, settings, lists, files):
        return MEASURED

    def _best_log_flux(self, state):
        """Return ln of the total flux at which the model meets the measurement."""
        for_unit_flux = np.maximum(self.all_sky.at(state)[:, 0] @ WIDTHS_EEV, 1e-300)
        return np.log(self.measured / for_unit_flux) - SYSTEMATIC * state.values["flux_pull"]

    def term(self, state):
        best = self._best_log_flux(state)
        return Term(0, lambda log_flux: -(((log_flux - best) / ERROR) ** 2) / 2, best, ERROR**-2)

    def check(self, state, rng):
        pulls = (np.log(state.values["total_flux"]) - self._best_log_flux(state)) / ERROR
        return chi_square_check("Invented", self.name, "the flux above 100 EeV", pulls, rng)

    @classmethod
    def replica(cls, data, point, flux, rng):
        expected = 4 * np.pi * flux.intensity(ENERGY_EEV).sum(axis=(0, 1, 2)) @ WIDTHS_EEV
        return expected * rng.lognormal(SYSTEMATIC * point["flux_pull"], ERROR)

    def plot(self, figures, flux):
        per_node = 4 * np.pi * flux.intensity(ENERGY_EEV).sum(axis=(1, 2)) * WIDTHS_EEV
        above = np.cumsum(per_node[:, ::-1], axis=1)[:, ::-1]
        values = self.measured * np.exp([[0], [-ERROR], [ERROR]])
        plot = Plot(
            x_label="Energy (EeV)",
            y_label="Flux above it (km$^{-2}$ yr$^{-1}$)",
            log_y=True,
            y_limits=(self.measured / 100, self.measured * 10),
            bands=[band("Fit", ENERGY_EEV, above)],
            points=[series("Invented", ENERGY_EEV[:1], *values)],
        )
        figures[self.name] = Curves(caption="The integral flux, with its 68% band.", plots=[plot])
