"""The posterior as Stan samples it: with compressed tables, and in coordinates that suit NUTS."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats, Ints, concatenated, resampled
from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.models.interface import (
    ChainDefaults,
    DirectSample,
    Point,
    Points,
    allowed_table_error,
)
from uhecrfit.models.nuclei.compression import Compression, projected
from uhecrfit.models.nuclei.coordinates import KNOTS, Coordinates, FreeParameters
from uhecrfit.models.nuclei.guide import Ellipse, Guide, deviates_at, ellipse_at, shares_at
from uhecrfit.models.nuclei.likelihood import Likelihood
from uhecrfit.models.nuclei.modes import (
    DEGREES_OF_FREEDOM,
    FADING_PART,
    FADING_POWER,
    Division,
    mode_warnings,
)
from uhecrfit.models.nuclei.posterior import NucleiPosterior
from uhecrfit.models.nuclei.stan_data import stan_data

# The least and the most draws that a mode's coordinates are fitted to.
_MAP_DRAWS = (100, 4096)
# The tables are fitted to these draws of the main mode, and to a third as many of each other one.
_DRAWS, _WIDER_DRAWS = 300, 450
# The wider draws are spread this many times as far as the posterior.
_WIDENING = 1.7
_GUIDE_ITERATIONS = 2
# So small, since a table that is far too high would make a false peak even from a tiny part.
_NEGLIGIBLE_PART = 1e-30
# A tighter compression makes every gradient dearer, so these are tried in turn.
_TIGHTENINGS, _LIGHT_WEIGHT = (1, 2, 4, 8), 0.005
# A point's error counts in full down to this far below its mode's median ln L, and then less.
_FULL_DEPTH, _FADING = 4.0, 4.0
# In a mode with less weight than this it counts in proportion, but at least by the second number.
_FULL_WEIGHT, _LEAST_STRICTNESS = 0.02, 0.1
# Each further mode's table is tried at this many fresh points, in at most this many rounds.
_PROBES, _PROBING_ROUNDS = 4000, 3
# A probe lies on a false peak if it is too high by the first number, and so comes within the
# second of the posterior's median ln L.
_FALSE_EXCESS, _FALSE_DEPTH = 1.0, 8.0
# The table is fitted again with at most this many of those, each with this weight.
_MOST_FALSE, _FALSE_WEIGHT = 60, 0.1


@dataclass(frozen=True)
class _Space:
    """The logits of the free parameters. With a guide, its deviates take the sticks' places."""

    posterior: NucleiPosterior
    free: FreeParameters
    guide: Guide | None

    def _ellipse(self, values: Points) -> Ellipse:
        assert self.guide
        rigidity_ev = self.posterior.likelihood.rigidity_ev
        return ellipse_at(self.guide, rigidity_ev, self.posterior.model.completed(values))

    @property
    def _shares(self) -> list[str]:
        return [f"share_{name}" for name in self.posterior.model.free_elements]

    def logits(self, points: Points) -> Floats:
        logits = self.free.logits(points)
        if self.guide:
            values = self.posterior.model.completed(points)
            shares = np.column_stack([values[name] for name in self._shares])
            logits[:, 1 - shares.shape[1] :] = deviates_at(self._ellipse(values), shares)
        return logits

    def points(self, logits: Floats) -> Points:
        points = self.free.points(logits) | {"draw": np.arange(len(logits), dtype=float)}
        if self.guide:
            shares, _ = shares_at(self._ellipse(points), logits[:, 1 - len(self._shares) :])
            points |= dict(zip(self._shares, shares.T, strict=True))
        return points


@dataclass(frozen=True)
class _Mode:
    """`guide` starts from the mode's own typical shares, and so needs fewer iterations."""

    guide: Guide | None
    coordinates: Coordinates

    def wider_points(self, space: _Space, count: int, rng: np.random.Generator) -> Points:
        raw = _WIDENING * rng.standard_normal((count, len(space.free.names)))
        return space.points(np.clip(self.coordinates.logits(raw), -20, 20))


@dataclass(frozen=True, eq=False)
class SampledPosterior(NucleiPosterior):
    """`modes` are those that `division` tells apart. `whole_error` is the uncompressed tables'."""

    free: FreeParameters
    division: Division
    modes: Sequence[_Mode]
    compression: Compression
    whole_error: float

    # The coordinates are already of unit scale, so the warm-up has only a step size to find.
    # The steps are short because the posterior ends in steep walls, as at a high cut-off.
    chain_defaults = ChainDefaults("unit_e", warmup=100, draws=650, target_acceptance=0.95)

    @cached_property
    def spaces(self) -> list[_Space]:
        """Each mode's, with its guide as Stan has it."""
        basis, guides = self.compression.basis, (one.guide for one in self.modes)
        as_in_stan = (one and replace(one, rows=projected(one.rows, basis)) for one in guides)
        return [_Space(self, self.free, guide) for guide in as_in_stan]

    @cached_property
    def _reported(self) -> FreeParameters:
        """These come first, and `division` takes no others."""
        return FreeParameters([one for one in self.free.parameters if one.reported])

    def stan_data(self) -> dict[str, Any]:
        return stan_data(self.compression, self.free, self.modes[0].guide) | {
            "modes": len(self.modes),
            "n_knots": len(KNOTS),
            "knots": KNOTS,
            "map_mean": np.array([one.coordinates.map_mean for one in self.modes]),
            "map_log_sd": np.array([one.coordinates.map_log_sd for one in self.modes]),
            "map_skew": np.array([one.coordinates.map_skew for one in self.modes]),
            "guide_start": np.array([one.guide.start if one.guide else [] for one in self.modes]),
            "division": self.division.rows(len(self.free.names)),
            "division_heights": self.division.log_heights,
            "division_freedom": float(DEGREES_OF_FREEDOM),
            "division_power": self.division.power,
            "fading_part": FADING_PART,
            "fading_power": FADING_POWER,
        }

    def stan_start(self, point: Point) -> dict[str, Any]:
        points = {name: np.array([value]) for name, value in point.items()}
        mode = int(self.division.parts(self.free.logits(points)).argmax())
        has_spectrum = self.likelihood.composition.spectrum is not None
        return {
            "raw": self.modes[mode].coordinates.raw(self.spaces[mode].logits(points))[0],
            "log_count": point["log_count"],
            "spectrum_offset": np.array([point["spectrum_offset"]] * has_spectrum),
        }

    def stan_column(self, name: str) -> str:
        columns = {one: f"drawn_value[{place}]" for place, one in enumerate(self.free.names, 1)}
        columns |= {
            f"share_{one}": f"drawn_share[{place}]" for place, one in enumerate(ELEMENTS, 1)
        }
        return columns.get(name, name)

    def _mode_term(self, mode: int, values: Points) -> Floats:
        """Return ln(L × the mode's part), from the tables that Stan has for that mode."""
        part, fields = (
            self.division.parts(self._reported.logits(values))[mode],
            self.likelihood.fields,
        )
        terms, rows = np.full((fields, len(part)), -np.inf), part > _NEGLIGIBLE_PART
        own = {name: column[rows] for name, column in values.items()}
        for field in range(fields if rows.any() else 0):
            # Far from its mode a table can give a count below zero, and the term then vanishes.
            with np.errstate(invalid="ignore"):
                found = self.compression.likelihood(mode, field).log_marginal(own, own["f"][None])
            terms[field, rows] = np.fmax(found[0], -np.inf) + np.log(part[rows] / fields)
        return np.logaddexp.reduce(terms, axis=0)

    def compressed_log_likelihood(self, points: Points) -> Floats:
        """As `log_likelihood`, from the tables that Stan has, for points that include f."""
        values = self.model.completed(points)
        terms = [self._mode_term(mode, values) for mode in range(len(self.modes))]
        return np.logaddexp.reduce(terms, axis=0)

    def false_peaks(self, mode: int, typical: float, rng: np.random.Generator) -> Points:
        """Return points that a chain could reach, and where a mode's table is far too high.

        Low rank drops the very structure that rules such a point out. The posterior's own draws
        never go there, so they cannot show it. `typical` is their median ln L.
        """
        probes = self.modes[mode].wider_points(self.spaces[mode], _PROBES, rng)
        term = self._mode_term(mode, self.model.completed(probes))
        high = np.argsort(-term)[: np.sum(term > typical - _FALSE_DEPTH)]
        if len(high):
            values = self.model.completed({name: one[high] for name, one in probes.items()})
            exact = self.log_likelihood(values, values["f"][None])[0]
            high = high[term[high] > exact + _FALSE_EXCESS][:_MOST_FALSE]
        return {name: one[high] for name, one in probes.items()}

    def table_error(self, draws: Points) -> float:
        """Add the compression's error that 99% of the draws stay under. A constant is harmless."""
        stride = max(1, len(draws["total_flux"]) // 1000)
        some = self.model.completed({name: values[::stride] for name, values in draws.items()})
        errors = (
            self.compressed_log_likelihood(some) - self.log_likelihood(some, some["f"][None])[0]
        )
        return self.whole_error + float(np.quantile(np.abs(errors - np.median(errors)), 0.99))

    def warnings(self, draws: Points) -> list[str]:
        parts = self.division.parts(self._reported.logits(draws))
        shown = {name: draws[name] for name in self._reported.names}
        return super().warnings(draws) + mode_warnings(shown, parts)


@dataclass(frozen=True)
class _Training:
    """The points that the tables are fitted to, with each one's mode.

    `weights` (fields, points) say how much its error counts. `typical` is the median ln L.
    """

    points: Points
    mode: Ints
    weights: Floats
    typical: float

    @classmethod
    def of(
        cls, likelihood: Likelihood, near: list[Points], wider: list[Points], masses: Floats
    ) -> "_Training":
        """Each argument has an item for each mode."""
        points, sizes = concatenated(near + wider), [len(one["draw"]) for one in near + wider]
        state, mode = likelihood.state(points), np.repeat(np.tile(np.arange(len(near)), 2), sizes)
        log_likelihood = likelihood.by_field(state, state.values["f"])
        of_near = np.split(log_likelihood.max(axis=0), np.cumsum(sizes))[: len(near)]
        medians = np.array(list(map(np.median, of_near)))
        weights = np.exp(-np.clip((medians[mode] - log_likelihood - _FULL_DEPTH) / _FADING, 0, 8))
        weights *= np.clip(masses / _FULL_WEIGHT, _LEAST_STRICTNESS, 1)[mode]
        return cls(points, mode, weights, float(medians[0]))

    def with_false_peaks(self, false: Sequence[Points]) -> "_Training":
        """`false` has an item for each mode but the main one."""
        sizes = [len(one["draw"]) for one in false]
        return _Training(
            concatenated([self.points, *false]),
            np.append(self.mode, np.repeat(1 + np.arange(len(false)), sizes)),
            np.pad(self.weights, ((0, 0), (0, sum(sizes))), constant_values=_FALSE_WEIGHT),
            self.typical,
        )


def adapted(posterior: NucleiPosterior, sample: DirectSample) -> SampledPosterior:
    likelihood = posterior.likelihood
    # Each parameter's map depends on those before it.
    declared = sorted(
        (one for one in posterior.model.parameters() if one.is_free),
        key=lambda one: (
            not one.reported,
            one.sources_only,
            one.name == "f",
            one.name != "log10_cutoff",
        ),
    )
    free, rng = FreeParameters(declared), np.random.default_rng(0)
    points = posterior.model.completed(sample.points)
    logits = free.logits(points)
    # Each mode has its own coordinates for the shares, so those cannot take part in the division.
    reported = sum(one.reported for one in declared)
    division = Division.among(logits[:, :reported], sample.weights, sample.peak)
    parts = division.parts(logits) * sample.weights

    modes, near, wider = [], [], []
    for number, weights in enumerate(parts):
        size = int(np.clip(weights.sum() ** 2 / np.sum(weights**2), *_MAP_DRAWS))
        rows, fewer = resampled(weights, size, rng), 3 if number else 1
        own = {name: values[rows] for name, values in points.items()}
        if guide := posterior.guide:
            start = np.median(
                [own[f"share_{name}"] for name in posterior.model.free_elements], axis=1
            )
            guide = replace(guide, start=start, iterations=_GUIDE_ITERATIONS)
        space = _Space(posterior, free, guide)
        own_logits = space.logits(own)
        modes.append(_Mode(guide, Coordinates.fitted(own_logits)))
        near.append(space.points(own_logits[: _DRAWS // fewer]))
        wider.append(modes[-1].wider_points(space, _WIDER_DRAWS // fewer, rng))
    masses = parts.sum(axis=1)
    training = _Training.of(likelihood, near, wider, masses)
    shared = (
        posterior.model,
        posterior.data_sets,
        posterior.catalogue,
        likelihood,
        posterior.files,
    )
    error = posterior.table_error(sample.draws)
    # Less than the gate leaves, since the chains' own draws will give another 99% quantile.
    room = (allowed_table_error(len(posterior.data_sets)) - error) / 1.5

    def compressed(training: _Training, tightening: int) -> SampledPosterior:
        # A light mode has too few draws to move that quantile.
        eased = training.weights / np.where(masses < _LIGHT_WEIGHT, tightening, 1)[training.mode]
        state = likelihood.state(training.points)
        compression = Compression.around(likelihood, state, eased, training.mode, tightening)
        return SampledPosterior(*shared, posterior.guide, free, division, modes, compression, error)

    for tightening in _TIGHTENINGS:
        found = compressed(training, tightening)
        for _ in range(_PROBING_ROUNDS):
            false = [found.false_peaks(one, training.typical, rng) for one in range(1, len(modes))]
            if not any(len(one["draw"]) for one in false):
                break
            training = training.with_false_peaks(false)
            found = compressed(training, tightening)
        if room < 0 or found.table_error(sample.draws) - error < room:
            break
    return found
