"""Simulation-based calibration of any model: one data set from the priors, fitted as usual."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from uhecrfit.data.observatory import Observatory
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.inference.direct import DirectPosterior, integrated
from uhecrfit.inference.fitting import sample_posterior
from uhecrfit.inference.importance_draws import importance_chains, importance_runs
from uhecrfit.inference.samplers import Sampler
from uhecrfit.inference.settings import SamplerSettings
from uhecrfit.io.observatories import load_observatory
from uhecrfit.models.interface import Files, Model, Point, Posterior
from uhecrfit.models.nuisances import detector_at
from uhecrfit.models.registry import builder_of
from uhecrfit.studies.validation.design import SCENARIOS

NOT_CONVERGED = "not_converged"


class Row(NamedTuple):
    """`cdf` is the posterior probability below the truth, which is uniform if all is right."""

    study: str
    trial: int
    fit: str
    parameter: str
    truth: float
    mean: float
    sd: float
    cdf: float


@dataclass(frozen=True, eq=False)
class ValidationContext:
    """What every trial of a job shares."""

    catalogue: Catalogue
    files: Files
    seed: int
    sampler: Sampler
    sampler_settings: SamplerSettings

    def rng(self, study: str, trial: int) -> np.random.Generator:
        """Return a trial's own generator, so that its numbers do not depend on the sharding."""
        return np.random.default_rng([self.seed, zlib.crc32(study.encode()), trial])

    def observe(
        self,
        model: Model,
        observatories: Sequence[Observatory],
        truth: Point,
        rng: np.random.Generator,
        error_spread: float = 0.0,
    ) -> list[DataSet]:
        simulate, data_sets = builder_of(model).simulator(self.catalogue, self.files), []
        for array in observatories:
            detector = detector_at(truth, array, array.threshold_eev)
            events = simulate(truth, replace(detector, error_spread=error_spread), rng).events
            data_sets.append(DataSet(array.name, events, array, array.threshold_eev))
        return data_sets

    def posterior(self, model: Model, data_sets: Sequence[DataSet]) -> Posterior:
        return builder_of(model).posterior(data_sets, self.catalogue, self.files)


def _known_parameters(model: Model, truth: Point) -> list[str]:
    return [one.name for one in model.parameters() if one.is_reported and one.name in truth]


def direct_rows(
    study: str, trial: int, fit: str, model: Model, direct: DirectPosterior, truth: Point
) -> Iterator[Row]:
    for name in _known_parameters(model, truth):
        found, cdf = direct.moments(name), direct.cdf(name, truth[name])
        yield Row(study, trial, fit, name, truth[name], found.mean, found.sd, cdf)


def calibration_trial(context: ValidationContext, trial: int, study: str) -> Iterator[Row]:
    scenario, rng = SCENARIOS[study], context.rng(study, trial)
    model = scenario.model()
    observatories = [load_observatory(name) for name in scenario.observatories]
    data_sets: list[DataSet] = []
    # A condition on the data alone, such as having any events, leaves ranks uniform.
    while not data_sets or not all(len(data.events) for data in data_sets):
        truth = model.draw_from_priors(rng)
        data_sets = context.observe(model, observatories, truth, rng, scenario.error_spread)
    inputs = (data_sets, context.catalogue, context.files)
    other_data = builder_of(model).simulate_other_data(truth, *inputs, rng)

    for likelihood in scenario.likelihoods:
        posterior = builder_of(scenario.model(likelihood)).posterior(*inputs, other_data=other_data)
        if scenario.route == "direct":
            direct = integrated(posterior, trial)
            yield from direct_rows(study, trial, likelihood, model, direct, truth)
            continue
        seed = int(rng.integers(2**30))
        settings = context.sampler_settings
        if scenario.through_stan:
            chains = sample_posterior(posterior, context.sampler, settings, seed)
        else:
            # The draws and their gate, without the integrals that only a Bayes factor needs.
            runs = importance_runs(posterior, settings, seed)
            chains, _ = importance_chains(runs, settings, seed, settings.attempts)
        if chains.faults:
            yield Row(study, trial, likelihood, NOT_CONVERGED, *[np.nan] * 4)
            continue
        for name in _known_parameters(model, truth):
            draws, value = chains.draws[name], truth[name]
            cdf = float(np.mean(draws < value))
            yield Row(study, trial, likelihood, name, value, draws.mean(), draws.std(), cdf)
