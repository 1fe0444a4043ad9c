"""The search's likelihood ratio, tabulated over thresholds and angles (Abreu et al. 2022).

The catalogue's pattern is S(u) = 4π Σ weight × Fisher(u; source, κ(Θ)). Every list sees one
sky, (1 − a) + a S(u) / M, through its own exposure, and its number of events is taken as given:

    ln(L / L_isotropic) = Σ_events ln(1 + a (S / M − 1)) − Σ_lists N ln(1 + a (M_list / M − 1))

M_list is the mean of S over a list's exposure, and M is the mean of those over the events. For one
list the second sum vanishes, and the amplitude `a` is the catalogue's share of the events.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legvander

from uhecrfit.arrays import Floats, Ints, blocks
from uhecrfit.data.observatory import Observatory
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.errors import UhecrfitError
from uhecrfit.physics.deflection import vmf_legendre_moments
from uhecrfit.physics.exposure import exposure_km2_yr
from uhecrfit.tools.search.conventions import Preset
from uhecrfit.tools.search.harmonics import (
    Harmonics,
    degree_for,
    smoothed_at,
    source_harmonics,
)
from uhecrfit.tools.search.settings import SearchSettings

# The largest step in ln Θ. The maximum is found between the nodes, from the five nearest.
_LOG_ANGLE_STEP = 0.15
STENCIL = 5
# The sum of the errors in the sources' weights that the few basis maps may leave.
_WEIGHT_TOLERANCE = 1e-3
# Below this mean of S over the exposure, only the far tails of the sources are in view.
_LEAST_SEEN = 1e-4
DECLINATION_EDGES = np.linspace(-np.pi / 2, np.pi / 2, 8193)
DECLINATIONS = (DECLINATION_EDGES[1:] + DECLINATION_EDGES[:-1]) / 2


@dataclass(frozen=True, eq=False)
class SearchLikelihood:
    """All that the scan of the data and of any isotropic sky needs.

    The events are in falling order of the highest threshold that they pass, so those above any
    threshold come first. The pattern at each threshold is a sum of a few basis maps.
    """

    thresholds_eev: Floats
    angles_deg: Floats
    counts: Ints  # (thresholds, lists)
    event_lists: Ints  # (events,)
    event_maps: Floats  # (angles, maps, events): the basis maps at the events
    harmonics: Harmonics  # (maps, coefficients): the basis maps before smoothing
    mixing: Floats  # (thresholds, maps)
    list_means: Floats  # (thresholds, angles, lists): M_list
    exposure_shares: Floats  # (lists, DECLINATIONS)
    preset: Preset | None = None

    @cached_property
    def means(self) -> Floats:
        """M, of shape (thresholds, angles)."""
        return _event_mean(self.list_means, self.counts)

    @cached_property
    def contrasts(self) -> Floats:
        """M_list / M − 1, of shape (thresholds, angles, lists)."""
        return self.list_means / self.means[..., None] - 1

    def excesses(self, threshold: int) -> Floats:
        """Return S / M − 1 at the events above a threshold, of shape (angles, events)."""
        maps = self.event_maps[..., : self.counts[threshold].sum()]
        return self.mixing[threshold] @ maps / self.means[threshold, :, None] - 1


def event_share(amplitude: Floats, contrasts: Floats, counts: Ints) -> Floats:
    """Return the catalogue's share of all events. `contrasts` and `counts` run over the lists."""
    amplitude = np.asarray(amplitude)[..., None]
    shares = amplitude * (1 + contrasts) / (1 + amplitude * contrasts)
    return shares @ counts / max(counts.sum(), 1)


def fisher_kappas(angles_deg: Floats, preset: Preset | None) -> Floats:
    """Return the concentration κ that each Fisher angle Θ stands for."""
    angles = np.radians(angles_deg)
    return 0.5 / (1 - np.cos(angles)) if preset == "auger2022" else angles**-2


def exposure_shares(observatory: Observatory) -> Floats:
    """Return the share of an isotropic flux's events in each band of DECLINATIONS."""
    exposure = exposure_km2_yr(observatory, np.degrees(DECLINATIONS))
    exposure *= np.diff(np.sin(DECLINATION_EDGES))
    return exposure / exposure.sum()


def source_means(dec_deg: Floats, kappas: Floats, shares: Floats) -> Floats:
    """Return the mean of each source's 4π × Fisher over each exposure: (sources, angles, lists)."""
    degree = degree_for(kappas.max())
    exposure = shares @ legvander(np.sin(DECLINATIONS), degree) * (2 * np.arange(degree + 1) + 1)
    kernels = (vmf_legendre_moments(kappas, degree)[:, None] * exposure).reshape(-1, degree + 1)
    sines = np.sin(np.radians(dec_deg))
    means = [legvander(sines[rows], degree) @ kernels.T for rows in blocks(len(sines))]
    return np.concatenate(means).reshape(len(sines), len(kappas), len(shares))


def _event_mean(list_means: Floats, counts: Ints) -> Floats:
    # Above the last event the lists count alike, which only keeps the numbers finite.
    weights = np.where(counts.any(axis=1, keepdims=True), counts, 1)
    return np.einsum("tal,tl->ta", list_means, weights / weights.sum(axis=1, keepdims=True))


def _basis(weights: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Return the fewest maps, as weights of the sources, that give every threshold's weights."""
    scale = np.sqrt(weights.max(axis=0)) + 1e-150
    left, values, right = np.linalg.svd(weights / scale, full_matrices=False)
    basis, residual = values[:, None] * right * scale, weights.copy()
    for rank in range(1, len(values) + 1):
        residual -= np.outer(left[:, rank - 1], basis[rank - 1])
        if np.abs(residual).sum(axis=1).max() < tolerance:
            break
    return np.ascontiguousarray(left[:, :rank]), basis[:rank]


def _require_in_view(means: Floats, angles_deg: Floats, catalogue: Catalogue) -> None:
    hidden = angles_deg[means.min(axis=0) < _LEAST_SEEN]
    if len(hidden):
        raise UhecrfitError(
            f"The sources of {catalogue.label} lie outside the field of view: at an angle of "
            f"{hidden[-1]:.2g}°, the exposure to them is under {_LEAST_SEEN:g} of its mean over "
            "the sky. Check their positions and the observatory, or search larger angles only, "
            "with --angles (Python and config: angles_deg)."
        )


def tabulate_search(
    data_sets: Sequence[DataSet],
    catalogue: Catalogue,
    settings: SearchSettings,
    thresholds_eev: Sequence[float],
    weights: Floats,
) -> SearchLikelihood:
    """`weights` has the shape (thresholds, sources), and each row sums to 1."""
    low, high = settings.angles_deg
    nodes = max(STENCIL, int(np.ceil(np.log(high / low) / _LOG_ANGLE_STEP)) + 1)
    angles_deg = np.geomspace(low, high, nodes)
    kappas = fisher_kappas(angles_deg, settings.preset)
    degree = degree_for(kappas.max())

    passed_by_list = [
        np.searchsorted(
            settings.list_thresholds_eev(data.observatory.site, thresholds_eev),
            data.events.energy_eev,
            side="right",
        )
        for data in data_sets
    ]
    counts = np.array(
        [[np.sum(one > index) for one in passed_by_list] for index in range(len(thresholds_eev))]
    )
    order = np.argsort(-np.concatenate(passed_by_list), kind="stable")[: counts[0].sum()]
    lists = np.repeat(np.arange(len(data_sets)), [len(one) for one in passed_by_list])[order]
    ra_deg = np.concatenate([data.events.ra_deg for data in data_sets])[order]
    dec_deg = np.concatenate([data.events.dec_deg for data in data_sets])[order]

    shares = np.array([exposure_shares(data.observatory) for data in data_sets])
    seen = source_means(catalogue.dec_deg, kappas, shares)
    means = _event_mean(np.tensordot(weights, seen, 1), counts)
    _require_in_view(means, angles_deg, catalogue)
    mixing, basis = _basis(weights, _WEIGHT_TOLERANCE * min(1, means.min()))
    harmonics = source_harmonics(catalogue.ra_deg, catalogue.dec_deg, 4 * np.pi * basis, degree)
    return SearchLikelihood(
        thresholds_eev=np.array(thresholds_eev, dtype=float),
        angles_deg=angles_deg,
        counts=counts,
        event_lists=lists,
        event_maps=smoothed_at(harmonics, vmf_legendre_moments(kappas, degree), ra_deg, dec_deg),
        harmonics=harmonics,
        mixing=mixing,
        list_means=np.tensordot(mixing @ basis, seen, 1),
        exposure_shares=shares,
        preset=settings.preset,
    )
