"""A list of events: a Poisson process in measured energy, direction and, if it has one, mass."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaincinv

from uhecrfit.arrays import Floats, blocks
from uhecrfit.data.named import label_of
from uhecrfit.data.samples import DataSet
from uhecrfit.models.curves import Curves, series
from uhecrfit.models.nuclei.arriving_flux import ArrivingFlux
from uhecrfit.models.nuclei.datasets.base import FittedData, GuideRows, Term
from uhecrfit.models.nuclei.settings import ALL_SKY_SITE, NucleiSettings
from uhecrfit.models.nuclei.tables.event_sums import EventSums
from uhecrfit.models.nuclei.tables.table import ListTable, RateTable
from uhecrfit.models.nuclei.tables.untabulated import untabulated_counts, untabulated_rates
from uhecrfit.models.nuclei.universe import State, Universe
from uhecrfit.models.nuisances import nuisance_parameters
from uhecrfit.models.parameters import Parameter
from uhecrfit.physics.galactic_field.lens import Lens
from uhecrfit.physics.measurement import pass_probability
from uhecrfit.physics.nuclei.injection import emitted_numbers

# Points × events in one batch, so that its arrays stay in the processor's cache.
_BATCH_VALUES = 600_000
# Stands for a density of 0, which interpolation may miss by a hair.
_LEAST_DENSITY = np.float32(1e-30)
# For the guide: the fewest events in a bin, and the relative error that each bin gains because the
# guide ignores how the exposure to the sources changes with rigidity.
_FEWEST_IN_BIN, _BIN_ERROR = 6, 0.01
# A spectrum near the best fit to Auger's data, as (α, log10_cutoff).
_TYPICAL = (0.5, 18.6)
_PLOTTED_BIN_DEX = 0.1


@dataclass(frozen=True, eq=False)
class EventList(FittedData):
    """One list under the Galactic field with the index `field`, whose lens this is.

    Its replicas and its checks are those of any model's events: see `simulation.py`.
    """

    data: DataSet
    table: ListTable
    universe: Universe
    exposure_sigma: float = 0.0
    field: int = 0
    lens: Lens | None = None

    @classmethod
    def parameters(cls, settings: NucleiSettings) -> list[Parameter]:
        return nuisance_parameters(settings.energy_scale, settings.exposure)

    @cached_property
    def tables(self) -> list[RateTable]:
        """One for each component."""
        by_field = (self.table.components[one.name] for one in self.universe.components)
        return [tables[self.field if len(tables) > 1 else 0] for tables in by_field]

    def sums(self, finer: int = 1) -> list[EventSums]:
        """Return what each table was made from, or the same with steps this many times finer."""
        refinement = finer * self.table.refinement
        return [
            one.event_sums(self.data, self.lens, refinement, finer)
            for one in self.universe.components
        ]

    def scales(self, state: State) -> Floats:
        return state.nuisance(f"energy_scale_{self.data.observatory.site}")

    def _exposure_factor(self, state: State) -> Floats:
        return state.nuisance(f"exposure_{self.data.observatory.site}")

    def counts(self, state: State) -> Floats:
        """Return the events expected from each component for a total flux of 1."""
        counts, weights = (
            np.zeros(state.factors.shape),
            self.table.scale.weights(self.scales(state)),
        )
        for row, (component, table) in enumerate(
            zip(self.universe.components, self.tables, strict=True)
        ):
            if state.factors[row].any():
                emission = state.emission.times(state.factors[row])
                counts[row] = table.counts(emission, component.deflection(state.values), weights)
        return counts * self._exposure_factor(state)

    def density_factors(self, state: State, count: Floats) -> Floats:
        """Return the factors on the emission that make the rates about 1, for single precision.

        A rate is then the event's probability density over that of the exposure.
        """
        exposure = self.data.observatory.total_exposure_km2_sr_yr * self._exposure_factor(state)
        return state.factors * (exposure / count)

    def densities(self, state: State, factors: Floats) -> Iterator[Floats]:
        """Yield each block's rates, of shape (points, events), with the events by rising energy."""
        weights = self.table.scale.weights(self.scales(state))
        by_component = [
            table.rates(
                state.emission.times(own),
                one.deflection(state.values),
                weights,
                state.with_directions,
            )
            for one, table, own in zip(self.universe.components, self.tables, factors, strict=True)
            if own.any()
        ]
        for total, *others in zip(*by_component, strict=True):
            for other in others:
                total += other
            yield np.maximum(total, _LEAST_DENSITY, out=total)

    def _tabulated(self, state: State) -> tuple[Floats, Floats]:
        """Return the count for a total flux of 1, and Σ ln of the `densities`."""
        count, log_densities = np.zeros((2, len(state)))
        # Points that are close in these parameters need the same few nodes of a table.
        deflections = (one.deflection(state.values) for one in self.universe.components)
        order = np.lexsort(
            (*deflections, np.log(self.scales(state)) // (2 * self.table.scale.step))
        )
        for batch in blocks(len(state), max(64, _BATCH_VALUES // len(self.data.events))):
            some = state[rows := order[batch]]
            count[rows] = self.counts(some).sum(axis=0)
            for block in self.densities(some, self.density_factors(some, count[rows])):
                log_densities[rows] += np.log(block, out=block).sum(axis=1)
        return count, log_densities

    def _untabulated(self, state: State) -> tuple[Floats, Floats]:
        """The same by direct sums, with half the tables' steps in rigidity and in true energy."""
        count, rates = np.zeros(len(state)), np.zeros((len(state), len(self.data.events)))
        for one, sums, own in zip(
            self.universe.components, self.sums(2), state.factors, strict=True
        ):
            if own.any():
                at = (state.emission.times(own), one.deflection(state.values), self.scales(state))
                count += untabulated_counts(sums, *at)
                rates += untabulated_rates(sums, *at)
        rates *= self.data.observatory.total_exposure_km2_sr_yr / count[:, None]
        return count * self._exposure_factor(state), np.log(np.maximum(rates, 1e-300)).sum(axis=1)

    def term(self, state: State) -> Term:
        count, log_densities = (self._tabulated if state.tabulated else self._untabulated)(state)
        events = len(self.data.events)
        best = np.log(events / count)

        def poisson(log_flux: Floats) -> Floats:
            """ln of the probability of the number of events, relative to its maximum."""
            excess = np.minimum(log_flux - best, 100)
            return events * (excess - np.expm1(excess))

        unit = events * np.log(events / self.data.observatory.total_exposure_km2_sr_yr)
        return Term(log_densities + unit, poisson, best, events)

    @cached_property
    def _typical_exposures(self) -> Floats:
        """Each component's exposure in km² yr, for a typical spectrum and deflection."""
        response, node = self.universe.response, self.table.scale.size // 2
        emitted = emitted_numbers(response.rigidity_ev, *_TYPICAL).ravel()
        passing = self._passing(self.table.scale.nodes[node], np.array([self.data.threshold_eev]))
        sums = self.universe.ln_a_sums[:, 0]
        flux = sums.reshape(*sums.shape[:2], -1) @ emitted @ passing[0]
        counts = [one.count[node, one.count.shape[1] * 6 // 10].ravel() for one in self.tables]
        return counts @ emitted / (flux + 1e-300)

    def _passing(self, scale: Floats | float, edges_eev: Floats) -> Floats:
        """Return the chance that each true energy is measured above each edge: (..., edges, e)."""
        measured_eev = np.multiply.outer(
            scale, self.universe.response.energy_eev / edges_eev[:, None]
        )
        return pass_probability(measured_eev, 1.0, self.data.observatory.energy_resolution)

    def guide_rows(self, site: str, scale: float) -> GuideRows | None:
        """The counts in bins that hold 1/2, 1/4, 1/8 ... of the events."""
        if site != self.data.observatory.site:
            return None
        energy_eev = self.data.events.energy_eev
        halvings = max(0, int(np.log2(len(energy_eev) / _FEWEST_IN_BIN)))
        edges = np.quantile(energy_eev, 1 - 0.5 ** np.arange(1, halvings + 1))
        edges = np.unique(np.append(self.data.threshold_eev, edges))
        counts = np.bincount(np.searchsorted(edges, energy_eev, "right") - 1, minlength=len(edges))
        observed, in_bin = (
            np.maximum(counts, 1.0),
            -np.diff(self._passing(scale, edges), axis=0, append=0),
        )
        rows = np.tensordot(in_bin, self.universe.ln_a_sums[:, 0], (1, 1)).swapaxes(0, 1)
        rows *= self._typical_exposures[:, None, None, None]
        error = np.hypot(np.sqrt(observed), _BIN_ERROR * observed)
        return GuideRows(rows, observed, error, self.exposure_sigma * observed)

    def plot(self, figures: dict[str, Curves], flux: ArrivingFlux, counts: Floats) -> None:
        """Plot the model's intensity, times each bin's events over those expected.

        `counts` (components, points) are the events expected in all.
        """
        data, state = self.data, flux.state
        bins = np.log10(data.events.energy_eev / data.threshold_eev) // _PLOTTED_BIN_DEX
        observed = np.bincount(bins.astype(int))
        edges = data.threshold_eev * 10 ** (_PLOTTED_BIN_DEX * np.arange(len(observed) + 1))
        above = flux.numbers @ self._passing(self.scales(state), edges).transpose(0, 2, 1)
        exposures = counts.T / (above[:, :, 0] + 1e-300)
        expected = np.einsum("pc,pcb->b", exposures, -np.diff(above)) / len(state)

        shift = np.median(state.nuisance(f"energy_scale_{ALL_SKY_SITE}") / self.scales(state))
        filled = observed > 0
        centres = shift * np.sqrt(edges[1:] * edges[:-1])[filled]
        observed, expected = observed[filled], expected[filled]
        model = flux.intensity(centres).sum(axis=(1, 2)).mean(axis=0)
        unit = centres**3 * model / (expected + 1e-300)
        low, high = gammaincinv(observed, 0.16), gammaincinv(observed + 1, 0.84)
        label = f"{label_of(data.name, data.events.simulated)}, events"
        points = series(label, centres, unit * observed, unit * low, unit * high)
        figures["spectrum"]["plots"][0]["points"].append(points)
