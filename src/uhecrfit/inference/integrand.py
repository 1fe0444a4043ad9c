"""Prior × likelihood as a function on the unit cube, and its integral.

Each free parameter is one axis, through its prior's `from_unit`, with f last.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from uhecrfit.arrays import Floats, blocks
from uhecrfit.errors import UhecrfitError
from uhecrfit.inference.cubature import (
    TARGET_ERROR,
    Integral,
    grid_points,
    integrate_on_grid,
)
from uhecrfit.inference.importance import Effort, integrate_by_importance
from uhecrfit.models.interface import Points, Posterior
from uhecrfit.models.priors import BetaPrior, Prior
from uhecrfit.progress import progress

# Besides f, whose axis is cheap.
_MOST_GRID_AXES = 2


@dataclass(frozen=True)
class Integrand:
    """Prior × likelihood on the unit cube. `priors` has the axes, and `constants` the rest."""

    log_likelihood: Callable[[Points, Floats], Floats]
    priors: dict[str, Prior | BetaPrior]
    constants: dict[str, float]
    posterior: Posterior

    @classmethod
    def of(cls, posterior: Posterior) -> "Integrand":
        parameters = sorted(posterior.model.parameters(), key=lambda one: one.name == "f")
        priors = {one.name: one.prior for one in parameters if one.prior and one.is_free}
        constants = {one.name: one.fixed for one in parameters if one.fixed is not None}
        return cls(posterior.log_likelihood, priors, constants, posterior)

    def without_sources(self) -> "Integrand":
        """At f = 0, where the parameters that only affect the sources drop out."""
        priors, constants = dict(self.priors), dict(self.constants)
        for one in self.posterior.model.parameters():
            if one.sources_only and one.name in priors:
                constants[one.name] = float(priors.pop(one.name).from_unit(np.array(0.5))[0])
        return replace(self, priors=priors, constants=constants | {"f": 0.0})

    def without_directions(self) -> "Integrand | None":
        log_likelihood = self.posterior.without_directions()
        return replace(self, log_likelihood=log_likelihood) if log_likelihood else None

    @property
    def other_axes(self) -> int:
        return len(self.priors) - ("f" in self.priors)

    def values(self, unit: Floats) -> tuple[dict[str, Floats], Floats]:
        """Return the parameters and ln prior at points, which may lack the last axis."""
        values = {name: np.full(len(unit), value) for name, value in self.constants.items()}
        log_prior = np.zeros(len(unit))
        for (name, prior), column in zip(self.priors.items(), unit.T, strict=False):
            values[name], log_density = prior.from_unit(column)
            log_prior += log_density
        # On a grid, f comes later, and so few axes need no straightening.
        if self.other_axes > _MOST_GRID_AXES:
            moved, log_factor = self.posterior.straightened(values)
            return dict(moved), log_prior + log_factor
        return values, log_prior

    def _evaluate(self, unit: Floats, unit_f: Floats | None) -> Floats:
        """Return shape (fractions, points). With `unit_f`, each point takes every one of those."""
        parts = []
        batches = blocks(len(unit), self.posterior.points_per_call)
        for rows in progress(batches, "direct integration"):
            values, log_prior = self.values(unit[rows])
            if unit_f is None:
                f = values.pop("f")[None]
            else:
                f, log_f_prior = self.priors["f"].from_unit(unit_f[:, None])
                f, log_prior = np.repeat(f, len(log_prior), axis=1), log_prior + log_f_prior
            parts.append(log_prior + self.log_likelihood(values, f))
        result = np.concatenate(parts, axis=1)
        if np.isnan(result).any() or not np.isfinite(result.max()):
            raise UhecrfitError(
                "The posterior density is not a finite number under these priors. Check their "
                "units and widths in change_priors, or fit with the default priors."
            )
        return result

    def on_grid(self, nodes: Sequence[Floats]) -> Floats:
        unit_f = nodes[-1] if "f" in self.priors else None
        result = self._evaluate(grid_points(nodes[: self.other_axes]), unit_f)
        return result.T.reshape([len(axis) for axis in nodes])

    def at_points(self, unit: Floats) -> Floats:
        return self._evaluate(unit, None)[0]

    def integrate(
        self,
        rng: np.random.Generator,
        effort: Effort | None = None,
        wider: Integral | None = None,
        similar: Sequence[Integral] = (),
    ) -> Integral:
        """With an `effort`, the points must serve as draws, and so never come from a grid."""
        if self.other_axes <= _MOST_GRID_AXES and not (effort and self.priors):
            integral = integrate_on_grid(self.on_grid, len(self.priors))
            # A narrow ridge that lies across the axes can be too much for any grid.
            if integral.error < TARGET_ERROR:
                return integral
        wider = wider if wider and wider.nodes is None else None
        return integrate_by_importance(
            self.at_points, len(self.priors), rng, effort or Effort(), wider, similar
        )
