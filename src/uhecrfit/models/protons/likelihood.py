"""The likelihood in NumPy, from the same tables as Stan but with none of its code."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.models.interface import MAX_TABLE_ERROR, Points
from uhecrfit.models.parameters import Parameter
from uhecrfit.models.protons.model import ProtonModel
from uhecrfit.models.protons.table import LONG_LIST_EVENTS, LikelihoodTable
from uhecrfit.models.protons.total_flux import TotalFlux

# The most that `compressed_near` may change ln L, within the fit's MAX_TABLE_ERROR.
_COMPRESSION_ERROR = 1e-3
_DRAWS_CHECKED = 200


@dataclass(frozen=True)
class UnitCounts:
    """The events expected per unit flux, at each of some points in the parameters."""

    source: Floats
    background: Floats

    def total(self, f: Floats | float) -> Floats:
        return f * self.source + (1 - f) * self.background


@dataclass(frozen=True)
class UnitRates:
    """Each event's rate per unit flux, of shape (events, points).

    Each event's two rates are divided by a common factor, and `log_factors` is the sum of the
    factors' logarithms. `source_scale` turns the table's `ratio` into `source`.
    """

    source: Floats
    background: Floats
    log_factors: Floats
    source_scale: Floats
    weights: Floats

    def log_product(self, f: Floats | float) -> Floats:
        """Return Σ ln rate, over the events."""
        # The floor keeps the logarithm finite for an event that neither component can give.
        rate = f * self.source + np.maximum((1 - f) * self.background, 1e-300)
        np.log(rate, out=rate)
        # Without sources, all events may share one rate.
        total = self.weights @ rate if rate.ndim == 2 else self.weights.sum() * rate
        return total + self.log_factors


@dataclass(frozen=True)
class TabulatedLikelihood:
    """One table for each data set. The log-likelihood is their sum."""

    model: ProtonModel
    tables: Sequence[LikelihoodTable]

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        return {one.name: one for one in self.model.parameters()}

    @cached_property
    def total_flux(self) -> TotalFlux:
        origin = self.tables[0].origin
        summed_luminosity = origin.sources * origin.luminosity_per_flux_km2
        return TotalFlux(self.model.all_priors(), self.events, summed_luminosity)

    @property
    def events(self) -> int:
        return round(sum(table.weights.sum() for table in self.tables))

    def value(self, name: str, points: Points) -> Floats:
        """Return a parameter at the points: as given, as fixed, or 1 if the model lacks it."""
        if name in points:
            return points[name]
        size = len(next(iter(points.values())))
        return np.full(size, self.parameters[name].bounds[0] if name in self.parameters else 1.0)

    def table_point(self, table: LikelihoodTable, points: Points) -> tuple[Floats, Floats, Floats]:
        """Return (α, deflection, energy scale), the arguments of one table's series."""
        names = ("alpha", self.model.deflection_name, f"energy_scale_{table.origin.site}")
        alpha, deflection, scale = (self.value(name, points) for name in names)
        return alpha, deflection, scale

    def _background_alpha(self, points: Points) -> Floats:
        return self.value("background_alpha" if self.model.background_index else "alpha", points)

    def _rate_integrals(self, table: LikelihoodTable, points: Points) -> UnitCounts:
        """Return what the two rates integrate to."""
        alpha, deflection, scale = self.table_point(table, points)
        background_alpha = self._background_alpha(points)
        exposure = self.value(f"exposure_{table.origin.site}", points)
        source = np.exp(table.log_source_count.at(alpha, deflection, scale)[0])
        background = np.exp(table.log_background_count.at(background_alpha, scale)[0])
        return UnitCounts(
            source * exposure * table.spec.index_factors(alpha)[1],
            background * exposure * table.spec.index_factors(background_alpha)[1],
        )

    def table_counts(self, table: LikelihoodTable, points: Points) -> UnitCounts:
        counts = self._rate_integrals(table, points)
        if not table.log_paper_count:
            return counts
        alpha, deflection, _ = self.table_point(table, points)
        exposure = self.value(f"exposure_{table.origin.site}", points)
        source = exposure * np.exp(table.log_paper_count.at(alpha, deflection)[0])
        return UnitCounts(source, counts.background)

    def counts(self, points: Points) -> UnitCounts:
        parts = [self.table_counts(table, points) for table in self.tables]
        return UnitCounts(
            np.sum([part.source for part in parts], axis=0),
            np.sum([part.background for part in parts], axis=0),
        )

    def table_rates(
        self, table: LikelihoodTable, points: Points, with_sources: bool = True
    ) -> UnitRates:
        """Return the rates, each event's divided by its density in an isotropic flux."""
        alpha, deflection, scale = self.table_point(table, points)
        integrals = self._rate_integrals(table, points)
        background = integrals.background
        if self.model.background_index or self.model.background_distance_mpc:
            log_background = table.log_background.at(self._background_alpha(points), scale)
            background = background * np.exp(log_background - table.log_isotropic.at(alpha, scale))
        rate_factor, count_factor = table.spec.index_factors(alpha)
        ratio = table.ratio.at(alpha, deflection, scale) if with_sources else np.zeros(1)
        return UnitRates(
            source=np.maximum(ratio, 0) * integrals.source,
            background=background,
            log_factors=table.log_isotropic.summed(table.weights).at(alpha, scale)[0]
            + table.weights.sum() * np.log(rate_factor / count_factor),
            source_scale=integrals.source,
            weights=table.weights,
        )

    def log_density(self, points: Points, f: Floats) -> Floats:
        """Return Σ ln(rate / count), the likelihood given the number of events.

        `f` and the result have the shape (fractions, points).
        """
        rates = [self.table_rates(table, points, bool(f.any())) for table in self.tables]
        log_products = [sum(part.log_product(row) for part in rates) for row in f]
        return np.array(log_products) - self.events * np.log(self.counts(points).total(f))

    def compressed_near(self, draws: Points) -> "TabulatedLikelihood":
        """Return a quicker likelihood for Stan, which equals this one around a posterior's draws.

        A table needs about 100 numbers for each event to cover the priors' whole range, and Stan
        reads them all in each gradient. For a long list they overflow the processor's cache. But
        its posterior covers a small part of that range, for which far fewer numbers are enough.
        """
        if self.events < LONG_LIST_EVENTS:
            return self
        # The events' errors add in quadrature.
        per_event = 0.5 * _COMPRESSION_ERROR / np.sqrt(self.events)
        tables = [
            replace(one, ratio=one.ratio.compressed_near(self.table_point(one, draws), per_event))
            for one in self.tables
        ]
        compressed = replace(self, tables=tables)
        points = {name: values[:_DRAWS_CHECKED] for name, values in draws.items()}
        exact, found = (one.log_density(points, points["f"][None]) for one in (self, compressed))
        recorded = sum(one.error.near(*self.table_point(one, points)) for one in self.tables)
        allowed = np.minimum(_COMPRESSION_ERROR, MAX_TABLE_ERROR - recorded)
        return compressed if np.all(np.abs(found - exact) < allowed) else self

    def log_marginal(self, points: Points, f: Floats) -> Floats:
        """Return the likelihood integrated over the total flux, up to a constant."""
        log_density = self.log_density(points, f)
        if self.total_flux.is_scale_free:
            return log_density
        return log_density + self.total_flux.log_integral(f, self.counts(points).total(f))

    def log_event_densities(self, table: LikelihoodTable, draws: Points) -> Floats:
        """Return ln of each event's density of (energy, direction), averaged over the draws."""
        rates, f = self.table_rates(table, draws), draws["f"]
        alpha, _, scale = self.table_point(table, draws)
        rate = f * rates.source + (1 - f) * rates.background
        density = rate / self.table_counts(table, draws).total(f)
        return np.log(np.mean(density * np.exp(table.log_isotropic.at(alpha, scale)), axis=1))
