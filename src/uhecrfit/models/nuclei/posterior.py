"""The model with nuclei and its data: what the interface asks for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import logit, softmax

from uhecrfit.arrays import Floats
from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.models.checks import Check
from uhecrfit.models.curves import Curves
from uhecrfit.models.interface import (
    DirectSample,
    Files,
    Point,
    Points,
    Posterior,
    SourceShares,
    Table,
)
from uhecrfit.models.nuclei.arrivals import all_sky_rows
from uhecrfit.models.nuclei.composition import AllSky, Composition, pulls_given
from uhecrfit.models.nuclei.guide import Guide, ellipse_at, shares_at
from uhecrfit.models.nuclei.guide_data import guide_for
from uhecrfit.models.nuclei.inputs import files_under, lens_of, response_of
from uhecrfit.models.nuclei.likelihood import Likelihood, State
from uhecrfit.models.nuclei.model import COMPOSITION_SITE, PULLS, NucleiModel
from uhecrfit.models.nuclei.problem import Problem
from uhecrfit.models.nuclei.sky import BLUR_RIGIDITY_EV, blur_kappa, kappa_factors
from uhecrfit.models.nuclei.spec import TableSpec
from uhecrfit.models.nuclei.table import ListTable
from uhecrfit.physics.nuclei.response import Response

# In units of the angular resolution: see "The detector's resolution" in docs/galactic-field.md.
_NARROW_BLUR = 10.0
# Tables are refined until their steps are this many times finer.
_FINEST = 4


def all_sky_of(
    model: NucleiModel,
    catalogue: Catalogue,
    response: Response,
    composition: Composition,
    scale_bounds: tuple[float, float],
) -> AllSky:
    rows = all_sky_rows(response, catalogue, model.weights, model.evolution)
    return AllSky.of(response, rows, *composition.energies_eev, scale_bounds)


def join(
    model: NucleiModel,
    data_sets: Sequence[DataSet],
    catalogue: Catalogue,
    tables: Sequence[Table],
    files: Files,
    composition: Composition,
) -> "NucleiPosterior":
    response = response_of(files)
    bounds = {one.name: one.bounds for one in model.parameters()}
    scale_bounds = bounds.get(f"energy_scale_{COMPOSITION_SITE}", (1.0, 1.0))
    likelihood = Likelihood(
        model,
        data_sets,
        list(map(ListTable.from_arrays, tables)),
        response.rigidity_ev,
        all_sky_of(model, catalogue, response, composition, scale_bounds),
        composition,
    )
    sums = all_sky_rows(response, catalogue, model.weights, model.evolution)
    guide = guide_for(likelihood, response, sums)
    return NucleiPosterior(model, data_sets, catalogue, likelihood, files, guide)


@dataclass(frozen=True, eq=False)
class NucleiPosterior(Posterior):
    """Sampled by `stan/nuclei.stan`, once `adapted_to` has made the tables for it."""

    model: NucleiModel
    likelihood: Likelihood
    files: Files
    guide: Guide | None

    @property
    def points_per_call(self) -> int:
        return 8192

    @cached_property
    def response(self) -> Response:
        return response_of(self.files)

    @property
    def field_names(self) -> Sequence[str]:
        return self.likelihood.tables[0].spec["fields"]

    def problem(self, index: int, field: int, finer: int = 1) -> Problem:
        """Return what a table was made from, or the same with steps this many times `finer`."""
        table = self.likelihood.tables[index]
        spec, fineness = TableSpec.from_plain(table.spec), finer * table.fineness
        lens = lens_of(self.files, self.model.field_choices, field)
        return Problem(
            spec, self.data_sets[index], self.catalogue, self.response, lens, fineness, finer
        )

    def log_likelihood(self, points: Points, f: Floats) -> Floats:
        return self.likelihood.log_marginal(points, f)

    def straightened(self, points: Points) -> tuple[Points, Floats | float]:
        if not (guide := self.guide):
            return points, 0.0
        free = self.model.free_elements
        names = [f"stick_{name}" for name in free[:-1]]
        priors = {one.name: one.prior for one in self.model.parameters() if one.prior}
        sticks = np.column_stack([points[name] for name in names])
        ellipse = ellipse_at(guide, self.response.rigidity_ev, self.model.completed(points))
        shares, log_factor = shares_at(ellipse, logit(sticks))
        left = np.cumsum(shares[:, ::-1], axis=1)[:, :0:-1]
        moved = np.clip(shares[:, :-1] / left, 1e-300, 1 - 1e-16)
        log_factor -= np.log(left * sticks * (1 - sticks)).sum(axis=1)
        for name, old, new in zip(names, sticks.T, moved.T, strict=True):
            log_factor += priors[name].log_density(new) - priors[name].log_density(old)
        return {**points, **dict(zip(names, moved.T, strict=True))}, log_factor

    def without_directions(self) -> Callable[[Points, Floats], Floats]:
        return partial(self.likelihood.log_marginal, directions=False)

    def _under(self, field: int) -> "NucleiPosterior":
        model = self.model.model_copy(update={"galactic_field": self.model.field_choices[field]})
        tables = [
            replace(
                table,
                spec={**table.spec, "fields": [self.field_names[field]]},
                sources=[table.sources[field]],
            )
            for table in self.likelihood.tables
        ]
        files = files_under(self.files, field)
        likelihood = replace(self.likelihood, model=model, tables=tables)
        return NucleiPosterior(model, self.data_sets, self.catalogue, likelihood, files, self.guide)

    def alternatives(self) -> Mapping[str, Posterior]:
        several = len(self.field_names) > 1
        return {name: self._under(field) for field, name in enumerate(self.field_names) if several}

    def field_probabilities(self, state: State) -> Floats:
        """Return each field's probability (fields, points), given the total flux if known."""
        likelihood, f = self.likelihood, state.values["f"]
        if likelihood.fields == 1:
            return np.ones((1, len(f)))
        if "total_flux" not in state.values:
            return softmax(likelihood.by_field(state, f), axis=0)
        terms = [likelihood.terms(field, state, f) for field in range(likelihood.fields)]
        flux = state.values["total_flux"]
        return softmax([one.log_rates - flux * one.count for one in terms], axis=0)

    def _draw_fields(self, state: State, rng: np.random.Generator) -> np.ndarray:
        cumulative = np.cumsum(self.field_probabilities(state), axis=0)
        return np.sum(cumulative[:-1] < rng.random(cumulative.shape[1]), axis=0)

    def with_hidden(self, draws: Points, rng: np.random.Generator) -> Points:
        if self.likelihood.fields == 1:
            return draws
        return {**draws, "field": self._draw_fields(self.likelihood.state(draws), rng) * 1.0}

    def complete(self, points: Points, rng: np.random.Generator) -> dict[str, Floats]:
        likelihood, state = self.likelihood, self.likelihood.state(points)
        f, fields = state.values["f"], self._draw_fields(state, rng)
        counts = np.zeros((2, len(f)))
        for field in np.unique(fields):
            counts[:, fields == field] = likelihood.counts(field, state[fields == field])
        prediction = likelihood.prediction(state, f)
        mean, sd, _ = pulls_given(likelihood.composition, prediction.moments)
        return {
            **{f"share_{name}": state.values[f"share_{name}"] for name in ELEMENTS},
            "f_detected": counts[0] / counts.sum(axis=0),
            **likelihood.normalisation(counts.sum(axis=0), prediction).draw(rng),
            **dict(zip(PULLS, rng.normal(mean, sd).T, strict=True)),
        }

    def adapted_to(self, sample: DirectSample) -> Posterior:
        from uhecrfit.models.nuclei.sampled import adapted

        return adapted(self, sample)

    def stan_data(self) -> dict[str, Any]:
        raise TypeError("Stan needs the compressed tables that `adapted_to` makes")

    def table_error(self, draws: Points) -> float:
        return float(self._errors(draws).max())

    def evidence_error(self, draws: Points) -> float:
        from uhecrfit.models.nuclei.table_error import POSTERIOR_SHARES

        return float(self._errors(draws) @ POSTERIOR_SHARES)

    def _errors(self, draws: Points) -> Floats:
        """Return the size of the error in ln L at each of the `checked_draws`."""
        from uhecrfit.models.nuclei.table_error import checked_draws, untabulated_terms

        likelihood = self.likelihood
        state = checked_draws(likelihood.state(draws))
        f, scales = state.values["f"], state.factor(f"energy_scale_{COMPOSITION_SITE}")
        sky = partial(all_sky_of, self.model, self.catalogue, self.response, likelihood.composition)
        exact = [
            replace(likelihood, all_sky=sky((scale, scale))).prediction(state[point], f[point])
            for point, scale in zip(np.arange(len(f))[:, None], scales, strict=True)
        ]
        prediction = type(exact[0])(*map(np.concatenate, zip(*exact, strict=True)))
        tabulated, error = likelihood.by_field(state, f), np.zeros(len(f))
        for field, weights in enumerate(softmax(tabulated, axis=0)):
            # A field's error counts by its probability, so one with none needs no measuring.
            if weights.max() > 1e-3:
                problems = [self.problem(index, field, 2) for index in range(len(self.data_sets))]
                found = likelihood.joined(untabulated_terms(problems, state), prediction)
                error += weights * np.abs(found - tabulated[field])
        return error

    def refined(self) -> "NucleiPosterior | None":
        from uhecrfit.models.nuclei.tabulation import tabulate

        fineness, fields = 2 * self.likelihood.tables[0].fineness, self.model.field_choices
        if fineness > _FINEST:
            return None
        specs = (TableSpec.from_plain(table.spec) for table in self.likelihood.tables)
        tables = [
            tabulate(spec, data, self.catalogue, self.files, fields, fineness)
            for spec, data in zip(specs, self.data_sets, strict=True)
        ]
        composition = self.likelihood.composition
        return join(self.model, self.data_sets, self.catalogue, tables, self.files, composition)

    def source_shares(self, index: int, draws: Points) -> SourceShares:
        from uhecrfit.models.nuclei.source_shares import source_shares

        return source_shares(self, index, draws)

    def flux_maps(self, index: int, points: Sequence[Point]) -> dict[str, Floats]:
        from uhecrfit.models.nuclei.flux_map import flux_maps

        return flux_maps(self, index, points)

    def other_checks(self, draws: Points, rng: np.random.Generator) -> list[Check]:
        from uhecrfit.models.nuclei.composition_checks import composition_checks

        return composition_checks(self.likelihood, draws, rng)

    def curves(self, draws: Points) -> dict[str, Curves]:
        from uhecrfit.models.nuclei.figures import curves

        return curves(self, draws)

    def _median_blur_deg(self, draws: Points) -> float:
        """Return the blur at 10 EV. With B, it is that of the brightest source."""
        law, catalogue = self.model.deflection, self.catalogue
        distance_mpc = catalogue.distance_mpc[[catalogue.flux_shares(self.model.weights).argmax()]]
        kappa = blur_kappa(law, self.model.completed(draws)[law], np.array(BLUR_RIGIDITY_EV))
        return float(np.degrees(np.median(kappa * kappa_factors(law, distance_mpc)) ** -0.5))

    def warnings(self, draws: Points) -> list[str]:
        model, warnings = self.model, []
        own_masses = any(data.events.ln_a is not None for data in self.data_sets)
        if model.free_elements and not self.likelihood.composition.masses and not own_masses:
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
        composition, notes = self.likelihood.composition, dict[str, Any]()
        if spectrum := composition.spectrum:
            notes["spectrum"] = {
                "label": spectrum.label,
                "bins": len(spectrum),
                "bins_overlapping_events": len(composition.overlapping or ()),
            }
        if masses := composition.masses:
            notes["masses"] = {"label": masses.label, "rows": len(masses)}
        with_masses = [data.events.ln_a for data in self.data_sets if data.events.ln_a is not None]
        if with_masses:
            notes["events_with_masses"] = sum(int(np.isfinite(one).sum()) for one in with_masses)
        for field, name in enumerate(self.field_names):
            lens = lens_of(self.files, self.model.field_choices, field)
            assert lens
            notes.setdefault("lenses", {})[name] = {
                "grid": lens.grid_name,
                "largest_trapped_share": float(lens.trapped_share.max()),
                "errors": lens.errors,
            }
        return {"model_inputs": notes}
