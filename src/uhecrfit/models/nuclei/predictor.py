"""What follows from the nuclei's draws: associations, flux maps, checks and figures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uhecrfit.arrays import Floats, Ints
from uhecrfit.models.checks import Check
from uhecrfit.models.curves import Curves
from uhecrfit.models.interface import MAP_NSIDE, Point, Points, Predictor, SourceShares
from uhecrfit.models.nuclei.arriving_flux import ArrivingFlux
from uhecrfit.models.nuclei.figures import curves
from uhecrfit.models.nuclei.posterior import NucleiPosterior
from uhecrfit.models.nuclei.source_shares import source_counts, source_shares
from uhecrfit.models.nuclei.universe import State

_CHECK_DRAWS, _CURVE_DRAWS = 1000, 300


@dataclass(frozen=True)
class NucleiPredictor(Predictor):
    """With several Galactic fields, `with_hidden` adds `field`, the index of one."""

    posterior: NucleiPosterior

    def _thinned(self, draws: Points, count: int) -> State:
        stride = max(1, len(draws["total_flux"]) // count)
        return self.posterior.state({name: values[::stride] for name, values in draws.items()})

    def with_hidden(self, draws: Points, rng: np.random.Generator) -> Points:
        if len(self.posterior.likelihoods) == 1:
            return draws
        return {
            **draws,
            "field": self.posterior.draw_fields(self.posterior.state(draws), rng) * 1.0,
        }

    def source_shares(self, index: int, draws: Points) -> SourceShares:
        return source_shares(self.posterior, index, self.posterior.state(draws))

    def source_counts(self, index: int, draws: Points, rows: Ints) -> Floats:
        return source_counts(self.posterior, index, self.posterior.state(draws), rows)

    def flux_maps(self, index: int, points: Sequence[Point]) -> dict[str, Floats]:
        posterior = self.posterior
        state = posterior.state(
            {name: np.array([one[name] for one in points]) for name in points[0]}
        )
        maps: dict[str, Floats] = {key: np.zeros(12 * MAP_NSIDE**2) for key in ("total", "sources")}
        fields = state.values.get("field", np.zeros(len(state))).astype(int)
        for field in np.unique(fields):
            events, some = posterior.event_lists[field][index], state[fields == field]
            fluxes = some.factors * some.values["total_flux"] / len(points)
            for one, sums, flux in zip(
                posterior.universe.components, events.sums(), fluxes, strict=True
            ):
                if flux.any():
                    numbers = sums.arrivals.numbers(some.emission.times(flux))
                    numbers *= sums.passing(events.scales(some)).T[:, None, None]
                    own = one.sky_map(sums, numbers, some.values)
                    maps["total"] += own
                    maps["sources"] += own * one.is_source
        return maps

    def other_checks(self, draws: Points, rng: np.random.Generator) -> list[Check]:
        state = self._thinned(draws, _CHECK_DRAWS)
        return [one.check(state, rng) for one in self.posterior.measurements]

    def curves(self, draws: Points) -> dict[str, Curves]:
        state = self._thinned(draws, _CURVE_DRAWS)
        return curves(self.posterior, ArrivingFlux(self.posterior.universe, state))
