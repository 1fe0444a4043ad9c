"""The sum of the data sets' ln L, with the total flux integrated out under its prior."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.models.nuclei.datasets.base import FittedData, Term
from uhecrfit.models.nuclei.normalisation import Peak
from uhecrfit.models.nuclei.universe import State, Universe
from uhecrfit.models.priors import Prior

_NEWTON_STEPS = 2


def _prior_term(prior: Prior) -> Term:
    """A log-uniform prior has no normalisation, and counts as 1 for each unit of ln flux."""
    _, centre, inverse_sd = prior.coefficients
    if not inverse_sd:
        return Term(0.0)
    return Term(
        np.log(inverse_sd / np.sqrt(2 * np.pi)),
        lambda log_flux: -((inverse_sd * (log_flux - centre)) ** 2) / 2,
        centre,
        inverse_sd**2,
    )


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Under one Galactic field, or none."""

    universe: Universe
    datasets: Sequence[FittedData]
    flux_prior: Prior

    def _flux_peak(self, state: State) -> tuple[Floats | float, Peak]:
        """Return the part of ln L that the total flux does not change, and the rest in ln flux."""
        terms = [_prior_term(self.flux_prior), *(one.term(state) for one in self.datasets)]
        parts = [one.of_log_flux for one in terms if one.of_log_flux]
        precision = sum((one.precision for one in terms), np.zeros(len(state)))
        centre = np.divide(sum(one.precision * one.best_log_flux for one in terms), precision)
        peak = Peak(lambda x: np.sum([part(x) for part in parts], axis=0), centre, precision**-0.5)
        for _ in range(_NEWTON_STEPS * (len(parts) > 1)):
            peak = peak.climbed()
        return sum(one.constant for one in terms), peak

    def log_marginal(self, state: State) -> Floats:
        """Return ln L, with every marginalised parameter integrated out."""
        constant, peak = self._flux_peak(state)
        return constant + peak.log_integral()

    def log_given_flux(self, state: State) -> Floats:
        """The same for the state's own total flux, times its prior."""
        constant, peak = self._flux_peak(state)
        return constant + peak.log_function(np.log(state.values["total_flux"]))

    def draw_marginalised(self, state: State, rng: np.random.Generator) -> dict[str, Floats]:
        log_flux = self._flux_peak(state)[1].draw(rng)
        drawn = {"total_flux": np.exp(log_flux)}
        for one in self.datasets:
            drawn |= one.draw_marginalised(state, log_flux, rng)
        return drawn
