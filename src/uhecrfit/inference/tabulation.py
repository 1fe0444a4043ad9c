"""Build a likelihood table, measure its error, and refine it until the error cannot matter."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from uhecrfit.errors import UhecrfitError
from uhecrfit.inference.background import log_background_terms
from uhecrfit.inference.direct import direct_terms
from uhecrfit.inference.expansion import Axis, Expansion
from uhecrfit.inference.kernels import Problem, Terms, paper_source_count
from uhecrfit.inference.lattice import Lattice
from uhecrfit.inference.table import TOLERANCE, LikelihoodTable, TableError, TableOrigin
from uhecrfit.physics.sky import Floats, Ints

log = logging.getLogger(__name__)

_REFINEMENTS = (1.0, 1.4, 2.0, 2.8)
# Where the likelihood is this far below its best, only an extreme prior puts weight; a fit checks
# the recorded error where its own draws lie.
_IRRELEVANT_DROP = 30.0
# Pairs of event and source that the direct sum is given, to keep it to a fraction of a second.
_DIRECT_PAIRS = 6000
_MIN_DIRECT_EVENTS = 6


@dataclass(frozen=True)
class _Mixture:
    """Rates over the isotropic density, (events, *grid), and counts, (*grid), of both components."""

    source: Floats
    source_count: Floats
    background: Floats
    background_count: Floats

    def log_likelihood(self, source_flux: Floats, background_flux: Floats) -> Floats:
        rate = source_flux * np.maximum(self.source, 0) + background_flux * self.background
        expected = source_flux * self.source_count + background_flux * self.background_count
        return np.log(rate + 1e-300).sum(axis=0) - expected

    def fluxes(self, f_detected: Floats | float) -> tuple[Floats, Floats]:
        events = len(self.source)
        return events * f_detected / self.source_count, events * (
            1 - f_detected
        ) / self.background_count


def _axes(problem: Problem, fineness: float) -> tuple[Axis, Axis, Axis]:
    spec = problem.spec

    def axis(bounds: tuple[float, float], base: float, per_e_fold: float) -> Axis:
        return Axis.over(bounds, fineness * (base + per_e_fold * np.log(bounds[1] / bounds[0])))

    # κ goes as B⁻², so an e-fold of B holds twice the structure.
    per_e_fold = 4.8 if spec.model == "joint" else 2.8
    return (
        axis(spec.alpha, 5, 2.6),
        axis(spec.deflection, 6, per_e_fold),
        axis(spec.energy_scale, 4, 5),
    )


def _check_points(axis: Axis, most: int) -> Floats:
    """Half-way between nodes, where a series errs most, and as evenly spread as that allows."""
    if axis.size == 1:
        return axis.nodes
    wanted = np.arccos(np.linspace(0.97, -0.97, most))
    return axis.spread(np.unique(np.round(wanted * axis.size / np.pi)) * np.pi / axis.size)


def _series_error(truth: _Mixture, table: _Mixture) -> tuple[Floats, Floats, Floats]:
    """At each point: the worst error over plausible shares, the best likelihood, and its share."""
    shares = 1 / (1 + np.exp(-np.linspace(-5, 5, 11)))
    exact = np.array([truth.log_likelihood(*truth.fluxes(share)) for share in shares])
    approximate = np.array([table.log_likelihood(*truth.fluxes(share)) for share in shares])
    best = exact.max(axis=0)
    error = np.where(exact > best - 5, np.abs(approximate - exact), 0)
    return error.max(axis=0), best, shares[exact.argmax(axis=0)]


def _lattice_error(
    problem: Problem,
    grid: list[Floats],
    terms: Terms,
    background: Floats,
    best: Floats,
    share: Floats,
) -> tuple[float, int]:
    """Against the direct sum: at the best point, and at the sharpest deflection that is plausible."""
    events = len(terms.rate)
    checked = min(events, max(_MIN_DIRECT_EVENTS, _DIRECT_PAIRS // len(problem.catalogue)))
    # Evenly through the energies, from the lowest to the highest.
    ranks = np.linspace(0, events - 1, checked).round().astype(int)
    rows: Ints = np.argsort(problem.data.events.energy_eev)[ranks]
    a, b, s = np.unravel_index(best.argmax(), best.shape)
    plausible = np.flatnonzero(best[a, :, s] > best.max() - 10)
    sharpest = plausible[0] if problem.spec.model == "joint" else plausible[-1]
    columns = np.unique([b, sharpest])

    direct = direct_terms(problem, grid[0][[a]], grid[1][columns], grid[2][[s]], rows)
    f, count = share[a, columns, s], direct.count[0, :, 0]
    isotropic = (1 - f) * background[rows, a, :, s]
    ours = f * np.maximum(terms.rate[rows, a, :, s][:, columns], 0) / count + isotropic
    difference = np.log(ours / (f * direct.rate[:, 0, :, 0] / count + isotropic))
    # A density's error must be taken with its count's: a common factor cancels between them.
    count_error = f * (terms.count[a, columns, s] / count - 1)
    return float(events * np.abs(difference.mean(axis=0) - count_error).max()), checked


def _any_arrives(problem: Problem) -> bool:
    nearest_mpc = problem.catalogue.distance_mpc.min()
    return bool(np.isfinite(problem.losses.emitted(problem.data.threshold_eev, nearest_mpc)))


def _tabulate(problem: Problem, fineness: float) -> tuple[LikelihoodTable, float]:
    """A table, and its worst error where the likelihood is not negligible."""
    spec, data, catalogue = problem.spec, problem.data, problem.catalogue
    axes = _axes(problem, fineness)
    checks = [_check_points(axis, most) for axis, most in zip(axes, (7, 12, 5), strict=True)]
    # One pass over the sources serves the nodes and the check points.
    grid = [np.append(axis.nodes, points) for axis, points in zip(axes, checks, strict=True)]
    if axes[2].size == 1:
        grid[2] = axes[2].nodes
    at_nodes = (..., *(slice(axis.size) for axis in axes))
    at_checks = (..., *(slice(-len(points), None) for points in checks))
    terms = Lattice(problem, grid[0], grid[1], grid[2], fineness**0.5).terms()
    if not np.all(terms.count > 0) or (spec.truncated and not _any_arrives(problem)):
        raise UhecrfitError(
            f"For some of the allowed parameters, no proton from this catalogue reaches {data.name} "
            f"above {data.threshold_eev:g} EeV: its sources are too far away or outside the field "
            "of view. Add nearer or visible sources, lower the threshold, or narrow the priors."
        )

    def isotropic(alpha: Floats, scale: Floats, far: bool) -> tuple[Floats, Floats]:
        distance = spec.background_distance_mpc if far else None
        log_rate, log_count = log_background_terms(problem, alpha, scale, distance)
        return log_rate - log_count, log_count

    background_axes = (Axis.over(spec.background_alpha or spec.alpha, fineness * 11), axes[2])
    if spec.background_alpha is None:
        background_axes = (axes[0], axes[2])
    log_isotropic, _ = isotropic(axes[0].nodes, axes[2].nodes, far=False)
    log_background, log_count = isotropic(background_axes[0].nodes, axes[2].nodes, far=True)
    ratio = terms.rate[at_nodes] / terms.count[at_nodes] / np.exp(log_isotropic)[:, :, None]
    tolerance = 0.006 / np.sqrt(len(data.events)) / fineness**4
    series = {
        "ratio": Expansion.through(ratio, axes, tolerance),
        "log_source_count": Expansion.through(np.log(terms.count[at_nodes])[None], axes),
        "log_isotropic": Expansion.through(log_isotropic, (axes[0], axes[2]), tolerance / 100),
        "log_background": Expansion.through(log_background, background_axes, tolerance / 100),
        "log_background_count": Expansion.through(log_count[None], background_axes),
    }
    if spec.truncated:
        fine = (Axis.over(spec.alpha, 32 * fineness), Axis.over(spec.deflection, 140 * fineness))
        paper_count = paper_source_count(problem, fine[0].nodes, fine[1].nodes)
        series["log_paper_count"] = Expansion.through(np.log(paper_count)[None], fine)

    alpha, _, scale = checks
    background_alpha = np.clip(alpha, background_axes[0].low, background_axes[0].high)
    unit = isotropic(alpha, scale, far=False)[0][:, :, None]
    exact = Terms(terms.rate[at_checks], terms.count[at_checks])

    def mixture(rate: Floats, count: Floats, log_density: Floats, log_count: Floats) -> _Mixture:
        background = np.exp((log_density + log_count)[:, :, None] - unit)
        return _Mixture(rate, count, background, np.exp(log_count)[:, None])

    truth = mixture(
        exact.rate / np.exp(unit), exact.count, *isotropic(background_alpha, scale, far=True)
    )
    count = np.exp(series["log_source_count"].on_grid(*checks)[0])
    rescale = np.exp(series["log_isotropic"].on_grid(alpha, scale)[:, :, None] - unit)
    table = mixture(
        series["ratio"].on_grid(*checks) * count * rescale,
        count,
        series["log_background"].on_grid(background_alpha, scale),
        series["log_background_count"].on_grid(background_alpha, scale)[0],
    )
    if spec.truncated:
        truth = replace(
            truth, source_count=paper_source_count(problem, alpha, checks[1])[..., None]
        )
        paper_count = np.exp(series["log_paper_count"].on_grid(alpha, checks[1])[0])
        table = replace(table, source_count=paper_count[..., None])
    series_error, best, share = _series_error(truth, table)
    best += unit.sum(axis=0)
    if spec.truncated:
        best += len(data.events) * np.log(alpha - 1)[:, None, None]
    density = truth.background / truth.background_count * np.exp(unit)
    lattice_error, checked = _lattice_error(problem, checks, exact, density, best, share)

    origin = TableOrigin(
        name=data.name,
        site=data.observatory.site,
        threshold_eev=data.threshold_eev,
        threshold_raised=data.threshold_eev != data.observatory.threshold_eev,
        below_threshold=sum(data.notes.get("left_out", {}).values()),
        simulated=data.events.simulated,
        per_event_errors=data.events.has_own_errors,
        catalogue=catalogue.label,
        catalogue_cuts=dict(catalogue.notes.get("cuts", {})),
        sources=len(catalogue),
        luminosity_per_flux_km2=catalogue.luminosity_per_flux_km2(spec.weights),
    )
    error = TableError(alpha, checks[1], scale, series_error, lattice_error, checked)
    worst = series_error[best > best.max() - _IRRELEVANT_DROP].max() + lattice_error
    return LikelihoodTable(spec, origin, error=error, **series), float(worst)


def tabulate(problem: Problem, tolerance: float = TOLERANCE / 2) -> LikelihoodTable:
    """The coarsest table within `tolerance`, which leaves half of a fit's to a second data set."""
    for fineness in _REFINEMENTS:
        table, error = _tabulate(problem, fineness)
        rank, *sizes = table.ratio.coefficients.shape
        log.info(
            "%s: table of %s nodes and rank %d errs by %.2g in the log-likelihood",
            problem.data.name, " × ".join(map(str, sizes)), rank, error,
        )  # fmt: skip
        if error < tolerance:
            return table
    raise UhecrfitError(
        f"The likelihood table of {problem.data.name} still errs by {error:.2g} at its finest, "
        f"and more than {tolerance:g} could move the posterior. Narrow the bounds of the priors "
        "on alpha and B, or raise the threshold."
    )
