"""The mean and the variance of ln A, each with one pull for its systematic error."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.data.composition import MassMoments
from uhecrfit.data.samples import DataSet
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
from uhecrfit.models.nuclei.settings import ALL_SKY_SITE, NucleiSettings
from uhecrfit.models.nuclei.universe import AllSkyRows, State, Universe
from uhecrfit.models.parameters import Parameter
from uhecrfit.models.priors import Prior

# Each pull's name and label.
PULLS = {"mean_ln_a_pull": "mean ln A pull", "var_ln_a_pull": "var ln A pull"}


def moment_arrays(rows: MassMoments) -> tuple[Floats, Floats, Floats]:
    """Return the data, their statistical and their systematic errors, each as (2 moments, rows)."""
    return (
        np.array([rows.mean, rows.variance]),
        np.array([rows.mean_error, rows.variance_error]),
        np.array([rows.mean_systematic, rows.variance_systematic]),
    )


class LnAMoments(Measurement):
    """Gaussian, with model = data + pull × systematic error."""

    name = "masses"

    def __init__(self, data: MassMoments, universe: Universe) -> None:
        self.rows, self.warnings = data, data.warnings
        self.observed, self.error, self.systematic = moment_arrays(data)
        self.all_sky = AllSkyRows(universe, data.energy_eev, powers=3)

    @classmethod
    def parameters(cls, settings: NucleiSettings) -> list[Parameter]:
        prior = Prior(distribution="normal", mean=0, sd=1).within(-np.inf, np.inf)
        return [
            Parameter(name, label, "", prior, marginalised=True, in_corner_plot=False)
            for name, label in PULLS.items()
        ]

    @classmethod
    def read(cls, settings: NucleiSettings, lists: Sequence[DataSet], files: Files) -> MassMoments:
        from uhecrfit.io.composition import load_masses

        return load_masses(*source_of(settings, cls.name, files), settings.masses_options).fitted()

    def _residuals(self, state: State) -> Floats:
        """Return (model − data) / statistical error, as (points, 2 moments, rows)."""
        count, first, second = self.all_sky.at(state).swapaxes(0, 1)
        # The bounds act only where interpolation fails, on spectra that are far too steep to fit.
        count = np.maximum(count, 1e-300)
        mean = np.clip(first, 0, 10 * count) / count
        square = np.clip(second, 0, 100 * count) / count
        return (np.stack([mean, square - mean**2], axis=1) - self.observed) / self.error

    def _pulls_given(self, residuals: Floats) -> tuple[Floats, Floats]:
        """Return the means (points, 2) and the inverse variances of the pulls' Gaussians."""
        slope = self.systematic / self.error
        precision = 1 + np.sum(slope**2, axis=1)
        return np.sum(residuals * slope, axis=2) / precision, precision

    def term(self, state: State) -> Term:
        residuals = self._residuals(state)
        mean, precision = self._pulls_given(residuals)
        return Term((mean**2 @ precision - np.sum(residuals**2, axis=(1, 2))) / 2)

    def draw_marginalised(
        self, state: State, log_flux: Floats, rng: np.random.Generator
    ) -> dict[str, Floats]:
        mean, precision = self._pulls_given(self._residuals(state))
        return dict(zip(PULLS, rng.normal(mean, precision**-0.5).T, strict=True))

    def guide_rows(self, site: str, scale: float) -> GuideRows:
        rows = self.all_sky.rows(scale if site == ALL_SKY_SITE else 1.0)
        return GuideRows(
            rows[:, 1], self.observed[0], self.error[0], self.systematic[0], rows[:, 0]
        )

    @classmethod
    def replica(
        cls, data: MassMoments, point: Point, flux: ArrivingFlux, rng: np.random.Generator
    ) -> MassMoments:
        _, error, systematic = moment_arrays(data)
        pulls = np.array([[point[name]] for name in PULLS])
        mean, variance = rng.normal(
            flux.ln_a_moments(data.energy_eev)[0] - pulls * systematic, error
        )
        return replace(data, mean=mean, variance=variance)

    def check(self, state: State, rng: np.random.Generator) -> Check:
        shifts = np.column_stack([state.values[name] for name in PULLS])[:, :, None]
        pulls = self._residuals(state) - shifts * self.systematic / self.error
        return chi_square_check(self.rows.label, "mass_moments", "the moments of ln A", pulls, rng)

    def plot(self, figures: dict[str, Curves], flux: ArrivingFlux) -> None:
        figure, energy_eev = figures["masses"], self.rows.energy_eev
        moments = zip(PULLS, self.observed, self.error, self.systematic, strict=True)
        for plot, (pull, data, error, systematic) in zip(figure["plots"], moments, strict=True):
            shifted = data + flux.state.values[pull].mean() * systematic
            label, ends = (
                f"{self.rows.label}, shifted by the fitted pull",
                (shifted - error, shifted + error),
            )
            plot["points"].append(series(label, energy_eev, shifted, *ends))
            label, ends = (
                "As measured, with systematic errors",
                (data - systematic, data + systematic),
            )
            plot["points"].append(series(label, energy_eev * 1.04, data, *ends, secondary=True))
        figure["caption"] += (
            " Filled points have statistical errors; open ones are set a little to the right."
        )

    def notes(self) -> dict[str, Any]:
        return {"label": self.rows.label, "rows": len(self.rows)}
