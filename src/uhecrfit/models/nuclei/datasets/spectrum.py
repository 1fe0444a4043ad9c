"""The bins of an unfolded spectrum below the events' threshold, with one factor on them all."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.data.composition import LOWEST_FITTED_EEV, Spectrum
from uhecrfit.data.samples import DataSet
from uhecrfit.errors import UhecrfitError
from uhecrfit.models.checks import Check
from uhecrfit.models.curves import Curves, series
from uhecrfit.models.interface import Files, Point
from uhecrfit.models.nuclei.arriving_flux import ArrivingFlux
from uhecrfit.models.nuclei.datasets.base import (
    GuideRows,
    Measurement,
    Term,
    chi_square_check,
    source_of,
)
from uhecrfit.models.nuclei.normalisation import Peak
from uhecrfit.models.nuclei.settings import ALL_SKY_SITE, NucleiSettings
from uhecrfit.models.nuclei.universe import AllSkyRows, State, Universe
from uhecrfit.models.parameters import Parameter
from uhecrfit.models.priors import Prior

log = logging.getLogger(__name__)

# Auger's two releases of the spectrum differ by about this much.
NORM_SIGMA = 0.05


class Bins(NamedTuple):
    """The bins that are fitted, and the higher ones that hold the same events as a list."""

    fitted: Spectrum
    overlapping: Spectrum | None = None


class _BestFit(NamedTuple):
    """ln(flux × norm) that fits the bins best, its inverse variance, and the χ² that is left."""

    log_amplitude: Floats
    precision: Floats
    chi_square: Floats

    def norm_peak(self, log_flux: Floats) -> Peak:
        """Return prior × likelihood in ln norm, at a given total flux."""
        wanted = self.log_amplitude - log_flux

        def log_function(log_norm: Floats) -> Floats:
            residual = np.expm1(np.minimum(log_norm - wanted, 100))
            return -(self.precision * residual**2 + (log_norm / NORM_SIGMA) ** 2) / 2

        variance = 1 / (self.precision + NORM_SIGMA**-2)
        return Peak(log_function, wanted * self.precision * variance, np.sqrt(variance))


class SpectrumBins(Measurement):
    """Gaussian, against the all-sky intensity at each bin's centre times `spectrum_norm`."""

    name = "spectrum"

    def __init__(self, data: Bins, universe: Universe) -> None:
        self.bins, self.overlapping = data
        self.warnings = self.bins.warnings
        self.all_sky = AllSkyRows(universe, self.bins.energy_eev)

    @classmethod
    def parameters(cls, settings: NucleiSettings) -> list[Parameter]:
        prior = Prior(distribution="lognormal", median=1, sigma=NORM_SIGMA)
        return [
            Parameter(
                "spectrum_norm", "spectrum norm", "", prior, marginalised=True, in_corner_plot=False
            )
        ]

    @classmethod
    def read(cls, settings: NucleiSettings, lists: Sequence[DataSet], files: Files) -> Bins:
        from uhecrfit.io.composition import load_spectrum

        whole = load_spectrum(*source_of(settings, cls.name, files), settings.spectrum_options)
        threshold_eev = min(data.threshold_eev for data in lists)
        fitted, left_out = whole.fitted(threshold_eev)
        if not fitted.intensity.any():
            raise UhecrfitError(
                f"The spectrum {whole.name} has no bin with any intensity between "
                f"{LOWEST_FITTED_EEV:g} EeV and the events' threshold of {threshold_eev:g} EeV, "
                f"and its {left_out} higher bins would count the same events twice. Give bins in "
                "that range, raise the threshold, or fit without a spectrum."
            )
        log.info(
            "Fitting %d bins of the spectrum. %d overlap the events, and are left out.",
            len(fitted),
            left_out,
        )
        return Bins(fitted, whole.select(slice(len(whole) - left_out, None)))

    def _intensity(self, state: State) -> Floats:
        """Return the prediction for a total flux of 1, as (points, bins)."""
        return np.maximum(self.all_sky.at(state)[:, 0], 0) / (4 * np.pi)

    def _best_fit(self, state: State) -> _BestFit:
        intensity = self._intensity(state)
        largest = np.maximum(intensity.max(axis=1), 1e-250)
        model = (intensity / largest[:, None] + 1e-30) / self.bins.error
        data = self.bins.intensity / self.bins.error
        best = model @ data / np.sum(model**2, axis=1)
        precision = best * (model @ data)
        return _BestFit(np.log(best / largest), precision, data @ data - precision)

    def term(self, state: State) -> Term:
        best = self._best_fit(state)
        return Term(
            -best.chi_square / 2,
            lambda log_flux: best.norm_peak(log_flux).log_integral(),
            best.log_amplitude,
            best.precision / (1 + best.precision * NORM_SIGMA**2),
        )

    def draw_marginalised(
        self, state: State, log_flux: Floats, rng: np.random.Generator
    ) -> dict[str, Floats]:
        peak = self._best_fit(state).norm_peak(log_flux).climbed()
        return {"spectrum_norm": np.exp(peak.draw(rng))}

    def guide_rows(self, site: str, scale: float) -> GuideRows:
        rows = self.all_sky.rows(scale if site == ALL_SKY_SITE else 1.0)[:, 0] / (4 * np.pi)
        return GuideRows(
            rows, self.bins.intensity, self.bins.error, NORM_SIGMA * self.bins.intensity
        )

    @classmethod
    def replica(
        cls, data: Bins, point: Point, flux: ArrivingFlux, rng: np.random.Generator
    ) -> Bins:
        expected = flux.intensity(data.fitted.energy_eev).sum(axis=(0, 1, 2))
        intensity = rng.normal(point["spectrum_norm"] * expected, data.fitted.error)
        return Bins(replace(data.fitted, intensity=intensity))

    def check(self, state: State, rng: np.random.Generator) -> Check:
        amplitude = state.values["total_flux"] * state.values["spectrum_norm"]
        pulls = (
            self._intensity(state) * amplitude[:, None] - self.bins.intensity
        ) / self.bins.error
        meaning = "the bins of the spectrum"
        return chi_square_check(self.bins.label, "spectrum_bins", meaning, pulls, rng)

    def plot(self, figures: dict[str, Curves], flux: ArrivingFlux) -> None:
        figure, norm = figures["spectrum"], float(flux.state.values["spectrum_norm"].mean())
        label, points = f"{self.bins.label} ÷ {norm:.2f}", []
        for bins, fitted in ((self.bins, True), (self.overlapping, False)):
            if bins:
                unit, middle = bins.energy_eev**3 / norm, bins.intensity
                ends = unit * (middle - bins.error_low), unit * (middle + bins.error_up)
                name = label if fitted else f"{label}, not fitted"
                points.append(series(name, bins.energy_eev, unit * middle, *ends, not fitted))
        figure["plots"][0]["points"][:0] = points
        figure["caption"] += (
            f" The bins of {self.bins.label} are divided by their fitted factor, {norm:.2f}."
        )

    def notes(self) -> dict[str, Any]:
        overlapping = len(self.overlapping or ())
        return {
            "label": self.bins.label,
            "bins": len(self.bins),
            "bins_overlapping_events": overlapping,
        }
