"""Trials of the proton models at fixed truths: recovery, isotropic skies, a wrong energy scale."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from uhecrfit.data.observatory import ZenithBand
from uhecrfit.inference.direct import integrated
from uhecrfit.inference.evidence import log_bayes_factor
from uhecrfit.io.observatories import load_observatory
from uhecrfit.models.interface import Model
from uhecrfit.models.protons.kernels import arrival_energies
from uhecrfit.models.protons.model import ProtonModel
from uhecrfit.models.protons.simulation import total_flux_for_count, universe_at
from uhecrfit.physics.detector import Detector
from uhecrfit.studies.validation.design import RECOVERY_POINTS, SCALE_SHIFT
from uhecrfit.studies.validation.trials import Row, ValidationContext, direct_rows

_EVENTS = 231


@cache
def _flux_for_count(context: ValidationContext, count: int, **truth: float) -> float:
    auger = load_observatory("auger2014")
    point = truth | {"total_flux": 1.0}
    universe = universe_at(point, ProtonModel(), context.catalogue, auger.threshold_eev)
    detector = Detector(auger, auger.threshold_eev)
    return total_flux_for_count(count, universe, detector, arrival_energies(context.files))


def recovery_trial(context: ValidationContext, trial: int, repeats: int) -> Iterator[Row]:
    point, rng = RECOVERY_POINTS[trial // repeats], context.rng("recovery", trial)
    truth = point | {"total_flux": _flux_for_count(context, _EVENTS, **point)}
    data_sets = context.observe(ProtonModel(), [load_observatory("auger2014")], truth, rng)
    for model in (ProtonModel(), ProtonModel(model="directions")):
        direct = integrated(context.posterior(model, data_sets))
        yield from direct_rows("recovery", trial, model.model, model, direct, truth)


def null_trial(context: ValidationContext, trial: int, alpha: float, model: Model) -> Iterator[Row]:
    """Fit an isotropic sky that has the count and the spectrum of the real one."""
    study, point = f"null_{context.catalogue.label}", {"f": 0.0, "alpha": alpha, "B": 1.0}
    truth = point | {"total_flux": _flux_for_count(context, _EVENTS, **point)}
    auger, rng = load_observatory("auger2014"), context.rng(study, trial)
    data_sets = context.observe(ProtonModel(), [auger], truth, rng)
    bayes_factor = log_bayes_factor(integrated(context.posterior(model, data_sets)))
    yield Row(study, trial, "exact", "log_bayes_factor", np.nan, *bayes_factor, np.nan)


def scale_shift_trial(
    context: ValidationContext, trial: int, auger_events: int = 500
) -> Iterator[Row]:
    """Fit Auger with a northern array of equal exposure, whose energies are too high."""
    auger, ta = load_observatory("auger2014"), load_observatory("ta2014")
    north = replace(ta, zenith_bands=(ZenithBand(0, 55, auger.total_exposure_km2_sr_yr),))
    point = {name: SCALE_SHIFT[name] for name in ("f", "alpha", "B")}
    truth = SCALE_SHIFT | {"total_flux": _flux_for_count(context, auger_events, **point)}
    rng = context.rng("scale_shift", trial)
    data_sets = context.observe(ProtonModel(), [auger, north], truth, rng)
    sigmas: dict[str, Any] = {one.site: one.energy_scale_uncertainty for one in (auger, ta)}
    for fit, model in (("without", ProtonModel()), ("with", ProtonModel(energy_scale=sigmas))):
        direct = integrated(context.posterior(model, data_sets), trial)
        yield from direct_rows("scale_shift", trial, fit, model, direct, point)

    ratio = direct.points["energy_scale_ta"] / direct.points["energy_scale_auger"]
    weights, wanted = direct.integral.weights, SCALE_SHIFT["energy_scale_ta"]
    mean = float(weights @ ratio)
    sd, cdf = float(np.sqrt(weights @ (ratio - mean) ** 2)), float(weights @ (ratio < wanted))
    yield Row("scale_shift", trial, "with", "scale_ratio", wanted, mean, sd, cdf)
