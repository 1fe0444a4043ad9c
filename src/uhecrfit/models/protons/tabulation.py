"""Build a likelihood table, and refine it until its measured error cannot matter."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.data.samples import DataSet, Events
from uhecrfit.errors import UhecrfitError
from uhecrfit.models.interface import MAX_TABLE_ERROR
from uhecrfit.models.protons.background import log_background_terms
from uhecrfit.models.protons.expansion import Axis, Expansion
from uhecrfit.models.protons.kernels import TableInputs, Terms, paper_source_count
from uhecrfit.models.protons.lattice import Lattice
from uhecrfit.models.protons.spec import Range
from uhecrfit.models.protons.table import LONG_LIST_EVENTS, LikelihoodTable, TableOrigin
from uhecrfit.models.protons.table_error import check_points, measure_error

log = logging.getLogger(__name__)

_REFINEMENTS = (1.0, 1.4, 2.0, 2.8)


def _axis(bounds: Range, base: float, per_e_fold: float, refinement: float) -> Axis:
    return Axis.over(bounds, refinement * (base + per_e_fold * np.log(bounds[1] / bounds[0])))


def _axes(inputs: TableInputs, refinement: float) -> tuple[Axis, Axis, Axis]:
    spec = inputs.spec
    # The sizes are generous: negligible terms are dropped later, and refining doubles the cost.
    # Since κ ∝ B⁻², an e-fold of B needs twice as many nodes as an e-fold of κ.
    per_e_fold = 6.0 if spec.model == "joint" else 3.2
    return (
        _axis(spec.alpha, 6, 3.4, refinement),
        _axis(spec.deflection, 8, per_e_fold, refinement),
        _axis(spec.energy_scale, 7, 6, refinement),
    )


def _refinements(inputs: TableInputs) -> Sequence[float]:
    """Skip the coarsest table if it is likely to fail, and would save little if it did not.

    A table's error adds up over the events, so a long list needs more nodes. If the sources far
    outnumber the nodes, more nodes cost little, but a second pass over the sources doubles
    the time.
    """
    nodes = math.prod(axis.size for axis in _axes(inputs, _REFINEMENTS[0]))
    is_long = len(inputs.data.events) >= LONG_LIST_EVENTS
    return _REFINEMENTS[1:] if is_long and len(inputs.catalogue) > 10 * nodes else _REFINEMENTS


def _require_arrivals(inputs: TableInputs, terms: Terms) -> None:
    data, nearest_mpc = inputs.data, inputs.catalogue.distance_mpc.min()
    sharp_cut_passed = np.isfinite(inputs.losses.emitted(data.threshold_eev, nearest_mpc))
    if not np.all(terms.count > 0) or (inputs.spec.truncated and not sharp_cut_passed):
        raise UhecrfitError(
            f"For some allowed parameters, no proton from {inputs.catalogue.label} reaches "
            f"{data.name} above {data.threshold_eev:g} EeV: the sources are too far away, or "
            "outside the field of view. Add nearer or visible sources, or lower the threshold."
        )


def _series(
    inputs: TableInputs, axes: Sequence[Axis], terms: Terms, refinement: float, tolerance: float
) -> dict[str, Expansion]:
    """`tolerance` is the rms error allowed in each event's ratio."""
    spec, (alpha, _, scale) = inputs.spec, axes
    log_rate, log_count = log_background_terms(inputs, alpha.nodes, scale.nodes, None)
    log_isotropic, own_alpha = log_rate - log_count, alpha
    if spec.background_alpha or spec.background_distance_mpc:
        own_alpha = _axis(spec.background_alpha or spec.alpha, 6, 3.4, refinement)
        log_rate, log_count = log_background_terms(
            inputs, own_alpha.nodes, scale.nodes, spec.background_distance_mpc
        )
    ratio = terms.rate / terms.count
    ratio /= np.exp(log_isotropic)[:, :, None]
    series = {
        "ratio": Expansion.through(ratio, axes, tolerance),
        "log_source_count": Expansion.through(np.log(terms.count)[None], axes),
        "log_isotropic": Expansion.through(log_isotropic, (alpha, scale), tolerance / 100),
        "log_background": Expansion.through(
            log_rate - log_count, (own_alpha, scale), tolerance / 100
        ),
        "log_background_count": Expansion.through(log_count[None], (own_alpha, scale)),
    }
    if spec.truncated:
        fine = (
            Axis.over(spec.alpha, 32 * refinement),
            Axis.over(spec.deflection, 140 * refinement),
        )
        paper_count = paper_source_count(inputs, fine[0].nodes, fine[1].nodes)
        series["log_paper_count"] = Expansion.through(np.log(paper_count)[None], fine)
    return series


def _origin(inputs: TableInputs) -> TableOrigin:
    data, catalogue = inputs.data, inputs.catalogue
    return TableOrigin(
        name=data.name,
        observatory=data.observatory.name,
        site=data.observatory.site,
        threshold_eev=data.threshold_eev,
        threshold_raised=data.threshold_eev != data.observatory.threshold_eev,
        below_threshold=sum(data.notes.get("left_out", {}).values()),
        simulated=data.events.simulated,
        per_event_errors=data.events.has_own_errors,
        catalogue=catalogue.label,
        catalogue_cuts=dict(catalogue.notes.get("cuts", {})),
        sources=len(catalogue),
        luminosity_per_flux_km2=catalogue.luminosity_per_flux_km2(inputs.spec.weights),
    )


def _lattice(
    inputs: TableInputs, axes: Sequence[Axis], checks: Sequence[Floats], refinement: float
) -> Lattice:
    """Append the check points to the nodes, so that one pass over the sources gives both."""
    alpha, deflection, scale = (
        np.append(axis.nodes, points) if axis.size > 1 else points
        for axis, points in zip(axes, checks, strict=True)
    )
    return Lattice(inputs, alpha, deflection, scale, refinement)


def _weighted_energies(data: DataSet) -> tuple[DataSet, Floats]:
    """Return a few energies, with weights that turn a sum over them into the sum over the events.

    Without its direction, an event's term is a smooth function of its energy alone, provided that
    all events share a resolution. The weights interpolate that function from Chebyshev nodes.
    """
    energy = data.events.energy_eev
    span = np.log(energy.max() / energy.min()) / data.observatory.energy_resolution
    axis = Axis.over((energy.min(), energy.max()), 10 + 1.5 * span)
    if data.events.energy_resolution is not None or axis.size >= len(energy):
        return data, np.ones(len(energy))
    nowhere = np.zeros(axis.size)
    weights = axis.basis(energy).sum(axis=0) @ axis.from_nodes
    return replace(data, events=Events(nowhere, nowhere, axis.nodes)), weights


def _without_directions(
    table: LikelihoodTable, lattice: Lattice, axes: Sequence[Axis], refinement: float
) -> LikelihoodTable:
    """Tabulate the energies alone. They vary more smoothly than the table that set the axes."""
    data, weights = _weighted_energies(lattice.inputs.data)
    terms = lattice.terms_without_directions(data).part([slice(axis.size) for axis in axes])
    inputs, tolerance = replace(lattice.inputs, data=data), 0.002 / np.linalg.norm(weights)
    series: dict[str, Any] = _series(inputs, axes, terms, refinement, float(tolerance))
    return replace(table, row_weights=weights, **series)


def tabulate(inputs: TableInputs, tolerance: float = MAX_TABLE_ERROR / 2) -> LikelihoodTable:
    """Return the first of ever finer tables that is within `tolerance`.

    The default is half of the fit's error budget, so that two tables fit within it.
    """
    name, lattice_refinement = inputs.data.name, 1.0
    for refinement in _refinements(inputs):
        axes = _axes(inputs, refinement)
        checks = check_points(axes)
        lattice = _lattice(inputs, axes, checks, lattice_refinement)
        terms = lattice.terms()
        _require_arrivals(inputs, terms)
        at_nodes = terms.part([slice(axis.size) for axis in axes])
        at_checks = terms.part([slice(-len(points), None) for points in checks])
        # The events' errors add in quadrature. A short list allows f near 1, which magnifies them.
        per_event = 0.005 / refinement**3 / np.sqrt(max(len(terms.rate), 200))
        # Compressing less is tried first, since it needs no new pass over the sources.
        for compression in (per_event, per_event / 5):
            series = _series(inputs, axes, at_nodes, refinement, compression)
            record, error = measure_error(lattice, series, checks, at_checks)
            shape = series["ratio"].terms[1].shape
            log.debug("%s: a table of rank %d with %d terms errs by %.2g.", name, *shape, error)
            if not error < tolerance:
                continue
            fields: dict[str, Any] = series
            table = LikelihoodTable(inputs.spec, _origin(inputs), error=record, **fields)
            if inputs.spec.model == "directions" or inputs.spec.truncated:
                return table
            return replace(table, energies=_without_directions(table, lattice, axes, refinement))
        if record.lattice > tolerance / 4:
            lattice_refinement *= 1.4
    raise UhecrfitError(
        f"The likelihood table of {name} still errs by {error:.2g} at its finest, and more than "
        f"{tolerance:g} could move the posterior. Narrow the bounds of the priors on alpha and B, "
        "or raise the threshold. With a distant background, the cause is an event that neither it "
        "nor the sources can produce: bring that background nearer."
    )
