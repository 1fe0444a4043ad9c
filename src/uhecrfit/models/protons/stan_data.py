"""The data of the two Stan programs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.data.sky import pairwise_versine
from uhecrfit.models.nuisances import MAX_SIGMAS
from uhecrfit.models.priors import Prior
from uhecrfit.models.protons.expansion import Axis, Expansion
from uhecrfit.models.protons.kernels import (
    PUBLISHED_KAPPA_RANGE,
    EnergyRule,
    SourceExposures,
    TableInputs,
    selection_kernel,
)
from uhecrfit.models.protons.likelihood import TabulatedLikelihood
from uhecrfit.models.protons.power_law import REFERENCE_EEV
from uhecrfit.physics.deflection import concentration, deflection_kappa
from uhecrfit.physics.losses import MAX_EMITTED_EEV
from uhecrfit.physics.measurement import lowest_relevant_eev

_FLAT = Prior(distribution="uniform")
# For the directions-only model, which has no α. Any value above 1 would do.
_UNUSED_ALPHA = _FLAT.within(2, 2)
_LOSS_TERMS, _EXPOSURE_TERMS = 28, 20


def _prior_of(likelihood: TabulatedLikelihood, name: str) -> Prior | None:
    """Return a parameter's prior as Stan takes it: flat between equal bounds if it is fixed."""
    parameter = likelihood.parameters.get(name)
    if parameter is None:
        return None
    assert isinstance(parameter.prior, Prior)
    return _FLAT.within(*parameter.bounds) if parameter.is_fixed else parameter.prior


def _shared(likelihood: TabulatedLikelihood) -> dict[str, Any]:
    priors, origin = likelihood.model.all_priors(), likelihood.tables[0].origin
    alpha = _prior_of(likelihood, "alpha") or _UNUSED_ALPHA
    deflection = _prior_of(likelihood, likelihood.model.deflection_name)
    assert deflection
    events = np.array([len(table) for table in likelihood.tables])
    return {
        "N": likelihood.events,
        "D": len(events),
        "first": np.cumsum(events) - events + 1,
        "events": events,
        "alpha_bounds": alpha.bounds,
        "deflection_bounds": deflection.bounds,
        "alpha_prior": alpha.coefficients,
        "deflection_prior": deflection.coefficients,
        "prior_on_fraction": int(priors.f is not None),
        "f_prior": (priors.f.a, priors.f.b) if priors.f else (1.0, 1.0),
        "total_flux_prior": (priors.total_flux or _FLAT).coefficients,
        "total_L_prior": (priors.total_L or _FLAT).coefficients,
        "F0_prior": (priors.F0 or _FLAT).coefficients,
        "reference_eev": REFERENCE_EEV,
        "highest_eev": MAX_EMITTED_EEV,
        "K": origin.sources,
        "luminosity_per_flux": origin.luminosity_per_flux_km2,
    }


def _padded(array: Floats, shape: Sequence[int]) -> Floats:
    return np.pad(array, [(0, want - have) for want, have in zip(shape, array.shape, strict=True)])


def _stacked(series: Sequence[Expansion], rank: int, sizes: Sequence[int]) -> tuple[Floats, Floats]:
    """Loadings and coefficients of all data sets, padded with zeros to one shape."""
    loadings = [_padded(one.loadings, (len(one.loadings), rank)) for one in series]
    coefficients = [_padded(one.coefficients, (rank, *sizes)).reshape(rank, -1) for one in series]
    return np.concatenate(loadings), np.array(coefficients)


def _lone_rows(series: Sequence[Expansion], sizes: Sequence[int]) -> Floats:
    """The coefficients of series that have one row each."""
    loadings, coefficients = _stacked(series, 1, sizes)
    return loadings * coefficients[:, 0]


def _ratio_data(ratios: Sequence[Expansion]) -> dict[str, Any]:
    """Pass only the non-zero terms of the ratio's series, which are by far the longest."""
    orders, coefficients = zip(*(ratio.terms for ratio in ratios), strict=True)
    ranks, terms = np.array([one.shape for one in coefficients]).T
    return {
        "ranks": ranks,
        "terms": terms,
        "first_term": np.cumsum(terms) - terms + 1,
        "term_index": np.hstack(orders) + 1,
        "ratio_loadings": np.vstack(
            [_padded(one.loadings, (len(one.loadings), ranks.max())) for one in ratios]
        ),
        "ratio_coefficients": np.hstack(
            [_padded(one, (ranks.max(), one.shape[1])) for one in coefficients]
        ),
    }


def tabulated_data(likelihood: TabulatedLikelihood) -> dict[str, Any]:
    model, tables = likelihood.model, likelihood.tables
    data = _shared(likelihood) | _ratio_data([table.ratio for table in tables])
    _, n_alpha, n_deflection, n_scale = np.max([t.ratio.coefficients.shape for t in tables], axis=0)
    densities = [series for t in tables for series in (t.log_isotropic, t.log_background)]
    density_rank, density_alpha, _ = np.max(
        [series.coefficients.shape for series in densities], axis=0
    )
    n_alpha = max(n_alpha, density_alpha)
    sizes = (n_alpha, n_scale)
    for name in ("isotropic", "background"):
        series = [getattr(table, f"log_{name}") for table in tables]
        data[f"{name}_loadings"], data[f"{name}_coefficients"] = _stacked(
            series, density_rank, sizes
        )
    data["background_count_coefficients"] = _lone_rows(
        [t.log_background_count for t in tables], sizes
    )
    source_counts = _lone_rows(
        [t.log_source_count for t in tables], (n_alpha, n_deflection, n_scale)
    )
    by_deflection = source_counts.reshape(-1, n_alpha, n_deflection, n_scale).swapaxes(1, 2)
    data["source_count_coefficients"] = by_deflection.reshape(len(tables), n_deflection, -1)
    for name, sigmas in (("scale", model.energy_scale), ("exposure", model.exposure)):
        numbers = {site: number for number, site in enumerate(sigmas, 1)}
        data[f"{name}s"] = len(sigmas)
        data[f"{name}_sigma"] = np.array(list(sigmas.values()), dtype=float)
        data[f"{name}_of"] = [numbers.get(table.origin.site, 0) for table in tables]

    background_alpha = _prior_of(likelihood, "background_alpha")
    paper_counts = [table.log_paper_count for table in tables if table.log_paper_count]
    paper_sizes = [1, 1]
    paper_coefficients: Floats = np.zeros(len(tables))
    if paper_counts:
        paper_sizes = np.max([one.coefficients.shape[1:] for one in paper_counts], axis=0)
        paper_coefficients = _lone_rows(paper_counts, paper_sizes)
    return data | {
        "paper_count": int(bool(paper_counts)),
        "n_paper": paper_sizes,
        "paper_count_coefficients": paper_coefficients.reshape(-1, *paper_sizes),
        "n_alpha": n_alpha,
        "n_deflection": n_deflection,
        "n_scale": n_scale,
        "scale_bounds": [table.spec.energy_scale for table in tables],
        "density_rank": density_rank,
        "background_differs": int(bool(background_alpha or model.background_distance_mpc)),
        "normalise_counts": int(model.uses_energies and not paper_counts),
        "own_index": int(model.background_index),
        "background_alpha_bounds": background_alpha.bounds
        if background_alpha
        else data["alpha_bounds"],
        "background_alpha_prior": (background_alpha or _FLAT).coefficients,
        "max_sigmas": MAX_SIGMAS,
    }


def _latent_counts(all_inputs: Sequence[TableInputs]) -> dict[str, Any]:
    """What latent.stan needs for the expected counts of either likelihood."""
    catalogue, spec, losses = all_inputs[0].catalogue, all_inputs[0].spec, all_inputs[0].losses
    shares, distance = catalogue.flux_shares(spec.weights), catalogue.distance_mpc
    fields, kappas = (
        Axis.over(spec.deflection, _EXPOSURE_TERMS),
        Axis(*PUBLISHED_KAPPA_RANGE, _EXPOSURE_TERMS),
    )
    parts: dict[str, list[Any]] = {}
    for inputs in all_inputs:
        data, rule = inputs.data, EnergyRule.of(inputs)
        exposures = SourceExposures(data, catalogue.dec_deg)
        passing = selection_kernel(inputs, losses.outer(rule.emitted_eev, distance)).T
        kappa = deflection_kappa(rule.emitted_eev[:, None], fields.nodes[:, None, None], distance)
        acceptance = (fields.from_nodes @ (passing * exposures(kappa) @ shares)).T
        mean_exposure = data.observatory.total_exposure_km2_sr_yr / (4 * np.pi)
        threshold = losses.emitted(data.threshold_eev, distance)
        clamped = exposures(np.tile(kappas.nodes[:, None], len(catalogue)))
        for name, value in {
            "node_eev": rule.emitted_eev,
            "node_weight": rule.log_step,
            "source_acceptance": _padded(acceptance, (len(acceptance), _EXPOSURE_TERMS)),
            "background_acceptance": mean_exposure * selection_kernel(inputs, rule.emitted_eev),
            # A source from which nothing arrives above the threshold gets no exposure instead.
            "emitted_threshold_eev": [np.minimum(threshold, MAX_EMITTED_EEV)],
            "exposure_coefficients": [(kappas.from_nodes @ clamped * np.isfinite(threshold)).T],
            "mean_exposure": [mean_exposure],
        }.items():
            parts.setdefault(name, []).append(value)
    counts = {name: np.concatenate(values) for name, values in parts.items()}
    return counts | {
        "Q": len(counts["node_eev"]),
        "n_exposure": _EXPOSURE_TERMS,
        "kappa_clamp": PUBLISHED_KAPPA_RANGE,
    }


def latent_data(
    likelihood: TabulatedLikelihood, all_inputs: Sequence[TableInputs]
) -> dict[str, Any]:
    """Takes the priors and sizes from `likelihood`, and nothing from its series."""
    catalogue, spec, losses = all_inputs[0].catalogue, all_inputs[0].spec, all_inputs[0].losses
    sets = [inputs.data for inputs in all_inputs]
    threshold = np.concatenate([np.full(len(data.events), data.threshold_eev) for data in sets])
    resolution = np.concatenate([data.energy_resolutions for data in sets])
    lowest = threshold if spec.truncated else threshold * lowest_relevant_eev(1, resolution.max())
    energies = Axis(lowest.min(), MAX_EMITTED_EEV, _LOSS_TERMS)
    directions = np.concatenate([data.events.directions for data in sets])
    return {
        **_shared(likelihood),
        **_latent_counts(all_inputs),
        "published": int(spec.likelihood == "published"),
        "measured_eev": np.concatenate([data.events.energy_eev for data in sets]),
        "resolution": resolution,
        "detector_kappa": concentration(
            np.concatenate([data.angular_resolutions_deg for data in sets])
        ),
        "threshold_eev": threshold,
        "lowest_eev": lowest,
        "versine": pairwise_versine(directions, catalogue.directions),
        "flux_share": catalogue.flux_shares(spec.weights),
        "unit_kappa": deflection_kappa(1.0, 1.0, catalogue.distance_mpc),
        "n_loss": _LOSS_TERMS,
        "loss_coefficients": energies.from_nodes
        @ np.log(losses.outer(energies.nodes, catalogue.distance_mpc)).T,
    }
