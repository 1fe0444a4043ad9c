"""A fit's likelihood and prior, in the form that other people's samplers take."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uhecrfit.arrays import Floats, blocks
from uhecrfit.errors import UhecrfitError
from uhecrfit.models.interface import Posterior
from uhecrfit.models.parameters import Parameter

# Rounding may carry a derived parameter, such as the last share, this far past its bound.
_ROUNDING = 1e-12


@dataclass(frozen=True, repr=False)
class Likelihood:
    """What `uhecrfit.likelihood` returns. It can be pickled, for a sampler's pool of processes."""

    _posterior: Posterior

    def __repr__(self) -> str:
        return f"<Likelihood of {self._posterior.events:,} events in {', '.join(self.parameters)}>"

    @cached_property
    def _declared(self) -> list[Parameter]:
        return self._posterior.model.parameters()

    @property
    def parameters(self) -> list[str]:
        """The names of the free parameters that are not integrated out, in the points' order."""
        return [one.stands_for or one.name for one in self._declared if one.is_free]

    def _columns(self, points: ArrayLike, method: str) -> Floats:
        names = self.parameters
        try:
            array = np.asarray(points, float)
        except (TypeError, ValueError):
            array = np.empty(())
        if array.ndim not in (1, 2) or array.shape[-1] != len(names):
            raise UhecrfitError(
                f"{method} takes numbers of shape ({len(names)},) or (n, {len(names)}), one for "
                f"each of {', '.join(names)}."
            )
        return np.atleast_2d(array).T

    def prior_transform(self, unit: ArrayLike) -> Floats:
        """Map points of the unit cube to the parameters, so that uniform ones follow the prior.

        Parameters
        ----------
        unit : array of shape (d,) or (n, d)
            Each number is from 0 to 1.

        Returns
        -------
        array of the same shape
        """
        columns = self._columns(unit, "prior_transform")
        if not np.all((columns >= 0) & (columns <= 1)):
            raise UhecrfitError("prior_transform takes numbers from 0 to 1.")
        priors = {one.name: one.prior for one in self._declared if one.is_free and one.prior}
        free = {name: priors[name].quantile(u) for name, u in zip(priors, columns, strict=True)}
        values = self._posterior.model.completed(free)
        return np.transpose([values[name] for name in self.parameters]).reshape(np.shape(unit))

    def _require_within_bounds(self, values: dict[str, Floats]) -> None:
        given = self.parameters
        # First those that were given, since a derived one fails whenever they do.
        for one in sorted(self._declared, key=lambda one: one.name not in given):
            if one.name not in values:
                continue
            (low, high), column = one.bounds, values[one.name]
            slack = 0 if one.name in given else _ROUNDING
            if not (inside := (column >= low - slack) & (column <= high + slack)).all():
                how = "" if one.name in given else ", as the other parameters leave it"
                raise UhecrfitError(
                    f"{one.name} is {column[~inside][0]:g}{how}, but the prior and the "
                    f"tables cover {low:g} to {high:g}. Keep the sampler within those bounds, or "
                    "widen them with change_priors."
                )
            values[one.name] = np.clip(column, low, high)

    def log_likelihood(self, point: ArrayLike) -> Any:
        """Return ln L, with the total flux and any pulls and factors integrated out.

        Parameters
        ----------
        point : array of shape (d,) or (n, d)
            The values of `parameters`. Many points at once cost far less for each.

        Returns
        -------
        float, or array of shape (n,)

        Raises
        ------
        UhecrfitError
            For a point outside the prior's bounds, where the likelihood is not tabulated.
        """
        columns, posterior = self._columns(point, "log_likelihood"), self._posterior
        values = posterior.model.completed(dict(zip(self.parameters, columns, strict=True)))
        self._require_within_bounds(values)
        found = np.empty(columns.shape[1])
        for rows in blocks(len(found), posterior.points_per_call):
            some = {name: column[rows] for name, column in values.items()}
            found[rows] = posterior.log_likelihood(some, some["f"][None])[0]
        return found if np.ndim(point) == 2 else float(found[0])
