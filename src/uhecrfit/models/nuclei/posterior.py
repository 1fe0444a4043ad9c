"""The model with nuclei and its data: the likelihood, averaged over the Galactic fields."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import logit, softmax

from uhecrfit.arrays import Floats, Ints, blocks
from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.io.field_names import field_name
from uhecrfit.models.interface import Points, Posterior
from uhecrfit.models.nuclei.datasets.base import Measurement
from uhecrfit.models.nuclei.datasets.events import EventList
from uhecrfit.models.nuclei.guide import Guide, guide_for, shares_at
from uhecrfit.models.nuclei.inputs import Physics
from uhecrfit.models.nuclei.likelihood import Likelihood
from uhecrfit.models.nuclei.list_table import tabulate
from uhecrfit.models.nuclei.model import NucleiModel
from uhecrfit.models.nuclei.tables.blur import BLUR_RIGIDITY_EV, blur_kappa, kappa_factors
from uhecrfit.models.nuclei.tables.grids import LogAxis
from uhecrfit.models.nuclei.tables.spec import TableSpec
from uhecrfit.models.nuclei.tables.table import ListTable
from uhecrfit.models.nuclei.universe import State, Universe

# In units of the angular resolution: see "The detector's resolution" in docs/galactic-field.md.
_NARROW_BLUR = 10.0
# Tables are refined until their steps are this many times finer.
_FINEST = 4
_GUIDE_SCALE_STEP = 0.12
# The tables' error is measured at these quantiles of the deflection, each of this width.
_QUANTILES, _WIDTH = (0.01, 0.1, 0.3, 0.6, 0.9), 0.02
# The share of the posterior that lies nearest to each.
_POSTERIOR_SHARES = np.diff([0, *np.convolve(_QUANTILES, [0.5, 0.5], "valid"), 1])


@dataclass(frozen=True, eq=False)
class NucleiPosterior(Posterior):
    """`tables` has one for each event list."""

    model: NucleiModel
    physics: Physics
    universe: Universe
    tables: Sequence[ListTable]
    measurements: Sequence[Measurement]

    @property
    def points_per_call(self) -> int:
        return 4096

    @property
    def has_isotropic_background(self) -> bool:
        return all(one.is_source or one.is_isotropic for one in self.universe.components)

    @cached_property
    def event_lists(self) -> list[list[EventList]]:
        """By Galactic field, and then by list. A fit without a field has one such row."""
        lists = list(zip(self.data_sets, self.tables, strict=True))
        sigmas = [self.model.exposure.get(data.observatory.site, 0.0) for data in self.data_sets]
        return [
            [
                EventList(*one, self.universe, sigma, field, self.physics.lens(field))
                for one, sigma in zip(lists, sigmas, strict=True)
            ]
            for field in range(len(self.physics.fields) or 1)
        ]

    @cached_property
    def likelihoods(self) -> list[Likelihood]:
        """One for each Galactic field. They have equal prior weight."""
        return [
            Likelihood(self.universe, [*lists, *self.measurements], self.model.flux_prior)
            for lists in self.event_lists
        ]

    def state(self, points: Points) -> State:
        return self.universe.state(self.model.completed(points))

    def _by_field(self, state: State) -> Floats:
        return np.array([one.log_marginal(state) for one in self.likelihoods])

    def log_likelihood(self, points: Points, f: Floats, with_directions: bool = True) -> Floats:
        every = {name: np.tile(values, len(f)) for name, values in points.items()} | {
            "f": f.ravel()
        }
        found = []
        for rows in blocks(f.size, self.points_per_call):
            state = self.state({name: values[rows] for name, values in every.items()})
            by_field = self._by_field(replace(state, with_directions=with_directions))
            found.append(np.logaddexp.reduce(by_field, axis=0) - np.log(len(by_field)))
        return np.concatenate(found).reshape(f.shape)

    def without_directions(self) -> Callable[[Points, Floats], Floats]:
        return partial(self.log_likelihood, with_directions=False)

    @cached_property
    def guide(self) -> Guide | None:
        """It follows the energy scale of the longest list."""
        longest = max(self.event_lists[0], key=lambda one: len(one.data.events))
        scale = LogAxis.over(tuple(longest.table.spec["energy_scale"]), _GUIDE_SCALE_STEP)
        return guide_for(self.model, self.likelihoods[0], longest.data.observatory.site, scale)

    def straightened(self, points: Points) -> tuple[Points, Floats | float]:
        if not (guide := self.guide):
            return points, 0.0
        names = [f"stick_{name}" for name in self.model.free_elements[:-1]]
        priors = {one.name: one.prior for one in self.model.parameters() if one.prior}
        sticks = np.column_stack([points[name] for name in names])
        shares, log_factor = shares_at(guide.ellipse_at(points), logit(sticks))
        left = np.cumsum(shares[:, ::-1], axis=1)[:, :0:-1]
        moved = np.clip(shares[:, :-1] / left, 1e-300, 1 - 1e-16)
        log_factor -= np.log(left * sticks * (1 - sticks)).sum(axis=1)
        for name, old, new in zip(names, sticks.T, moved.T, strict=True):
            log_factor += priors[name].log_density(new) - priors[name].log_density(old)
        return {**points, **dict(zip(names, moved.T, strict=True))}, log_factor

    @cached_property
    def _alternatives(self) -> dict[str, "NucleiPosterior"]:
        choices = self.model.field_choices
        return {
            field_name(choice): replace(
                self,
                model=self.model.model_copy(update={"galactic_field": choice}),
                physics=self.physics.under(field),
                tables=[table.under(field) for table in self.tables],
            )
            for field, choice in enumerate(choices if len(choices) > 1 else ())
        }

    def alternatives(self) -> Mapping[str, Posterior]:
        return self._alternatives

    def field_probabilities(self, state: State) -> Floats:
        """Return each field's probability (fields, points), given the total flux if it is known."""
        if len(self.likelihoods) == 1:
            return np.ones((1, len(state)))
        if "total_flux" in state.values:
            return softmax([one.log_given_flux(state) for one in self.likelihoods], axis=0)
        return softmax(self._by_field(state), axis=0)

    def draw_fields(self, state: State, rng: np.random.Generator) -> Ints:
        cumulative = np.cumsum(self.field_probabilities(state), axis=0)
        return np.sum(cumulative[:-1] < rng.random(len(state)), axis=0)

    def complete(self, points: Points, rng: np.random.Generator) -> dict[str, Floats]:
        state = self.state(points)
        fields, is_source = (
            self.draw_fields(state, rng),
            [one.is_source for one in self.universe.components],
        )
        others = {f"share_{name}": state.values[f"share_{name}"] for name in ELEMENTS}
        for field in np.unique(fields):
            some = state[rows := np.flatnonzero(fields == field)]
            counts = np.sum([one.counts(some) for one in self.event_lists[field]], axis=0)
            # The directions say nothing more about these, and cost most of the time.
            drawn = self.likelihoods[field].draw_marginalised(
                replace(some, with_directions=False), rng
            )
            drawn["f_detected"] = counts[is_source].sum(axis=0) / counts.sum(axis=0)
            for name, values in drawn.items():
                others.setdefault(name, np.empty(len(state)))[rows] = values
        return others

    def table_error(self, draws: Points) -> float:
        return float(self._table_errors(draws).max())

    def evidence_error(self, draws: Points) -> float:
        return float(self._table_errors(draws) @ _POSTERIOR_SHARES)

    def _table_errors(self, draws: Points) -> Floats:
        """Return the size of the error in ln L at draws that span the deflections.

        The error grows with f, so each of those draws is at the upper quartile of f.
        """
        values, rows = self.model.completed(draws), []
        order = np.argsort(values.get(self.model.deflection, values["f"]), kind="stable")
        for quantile in _QUANTILES:
            first = int((quantile - _WIDTH / 2) * len(order))
            near = order[first : first + 1 + int(_WIDTH * len(order))]
            rows.append(near[np.argsort(values["f"][near], kind="stable")[3 * len(near) // 4]])
        state = self.state({name: column[rows] for name, column in values.items()})
        tabulated, error = self._by_field(state), np.zeros(len(state))
        for field, weights in enumerate(softmax(tabulated, axis=0)):
            # A field's error counts by its probability, so one with none needs no measuring.
            if weights.max() > 1e-3:
                exact = self.likelihoods[field].log_marginal(replace(state, tabulated=False))
                error += weights * np.abs(exact - tabulated[field])
        return error

    def refined(self) -> "NucleiPosterior | None":
        if (refinement := 2 * self.tables[0].refinement) > _FINEST:
            return None
        tables = [
            tabulate(
                TableSpec.from_plain(table.spec), data, self.catalogue, self.physics, refinement
            )
            for table, data in zip(self.tables, self.data_sets, strict=True)
        ]
        return replace(self, tables=tables)

    def _median_blur_deg(self, draws: Points) -> float:
        """Return the blur at 10 EV. With B, it is that of the brightest source."""
        law, catalogue = self.model.deflection, self.catalogue
        distance_mpc = catalogue.distance_mpc[[catalogue.flux_shares(self.model.weights).argmax()]]
        kappa = blur_kappa(law, self.model.completed(draws)[law], np.array(BLUR_RIGIDITY_EV))
        return float(np.degrees(np.median(kappa * kappa_factors(law, distance_mpc)) ** -0.5))

    def input_warnings(self) -> list[str]:
        return [text for one in self.measurements for text in one.warnings]

    def warnings(self, draws: Points) -> list[str]:
        model, warnings = self.model, []
        own_masses = any(data.events.ln_a is not None for data in self.data_sets)
        if model.free_elements and not model.masses and not own_masses:
            warnings.append(
                "Nothing in this fit measures masses, and energies and directions barely do. So "
                "the prior sets the composition, and with it much of alpha, the cut-off and the "
                "deflection. Give the moments of ln A (--masses auger2019_epos), or fix the shares."
            )
        resolution_deg = max(data.observatory.angular_resolution_deg for data in self.data_sets)
        if model.galactic_field and self._median_blur_deg(draws) < _NARROW_BLUR * resolution_deg:
            warnings.append(
                f"The blur at 10 EV is under {_NARROW_BLUR:g} times the angular resolution. The "
                "model applies that resolution outside the Galactic field, which makes so small a "
                "blur too wide by 2 to 10%, and f too low by up to 0.7 of its sd. Treat "
                f"{model.deflection} and the Bayes factor with caution."
            )
        return warnings

    def notes(self) -> dict[str, Any]:
        notes: dict[str, Any] = {one.name: one.notes() for one in self.measurements}
        with_masses = [data.events.ln_a for data in self.data_sets if data.events.ln_a is not None]
        if with_masses:
            notes["events_with_masses"] = sum(int(np.isfinite(one).sum()) for one in with_masses)
        for field, choice in enumerate(self.physics.fields):
            lens = self.physics.lens(field)
            assert lens
            notes.setdefault("lenses", {})[field_name(choice)] = {
                "grid": lens.grid_name,
                "largest_trapped_share": float(lens.trapped_share.max()),
                "errors": lens.errors,
            }
        return {"model_inputs": notes}
