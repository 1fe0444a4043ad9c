"""What reaches the Galaxy from given distances, as linear maps of the emission.

A cell is one class of nuclei at one true energy. A class is a charge, or an isotope where events
have their own masses. The spectrum of a source at any distance is a sum of a few principal
components, called distance components here.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from uhecrfit.arrays import Floats, Ints
from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.data.samples import Catalogue, Weights
from uhecrfit.models.nuclei.emission import Emission
from uhecrfit.physics.nuclei.injection import spectral_shape
from uhecrfit.physics.nuclei.response import Response

# The rms relative error that the components may leave in a source's spectrum.
_DISTANCE_TOLERANCE = 2e-4
# The spectra, as (α, log10_cutoff), and the energies in EeV, on which that error is measured.
_PROBES = np.array([(-3, 18.1), (-1, 18.3), (0.5, 18.5), (1, 18.8), (2, 19.2), (2, 20.0)]).T
_PROBED_EEV = (15, 250)


@dataclass(frozen=True, eq=False)
class Arrivals:
    """`matrices` has one map for each element, with rows (energy, class, component).

    An element gives only the first few classes, since those are in order of charge or mass.
    `loadings` (sources, components) holds each source's flux share times its components' weights.
    """

    energy_eev: Floats
    rigidity_ev: Floats
    charge: Ints
    ln_a: Floats | None
    loadings: Floats
    matrices: tuple[sparse.csr_array, ...]

    @property
    def components(self) -> int:
        return self.loadings.shape[1]

    def dense(self, energies: slice) -> Iterator[Floats]:
        """Yield each element's map as (energies, its classes, components, rigidities)."""
        for matrix in self.matrices:
            rows = matrix.shape[0] // len(self.energy_eev)
            part = matrix[energies.start * rows : energies.stop * rows].toarray()
            yield part.reshape(-1, rows // self.components, self.components, matrix.shape[1])

    def numbers(self, emission: Emission) -> Floats:
        """Return what arrives at each point, of shape (energies, classes, components, points)."""
        shape = (len(self.energy_eev), len(self.charge), self.components, len(emission))
        numbers = np.zeros(shape)
        for matrix, amounts in zip(self.matrices, emission.amounts.T, strict=True):
            own = (matrix @ emission.shape.T * amounts).reshape(shape[0], -1, *shape[2:])
            numbers[:, : own.shape[1]] += own
        return numbers

    def log_rigidities(self, energies: slice) -> Floats:
        """Return ln(E / Z) of the cells, of shape (energies, classes)."""
        return np.log(self.energy_eev[energies, None] / self.charge)


def charge_sums(response: Response) -> Floats:
    """Return the weights that sum the species of each charge, of shape (charges, species)."""
    return (np.unique(response.charge)[:, None] == response.charge).astype(float)


@lru_cache(maxsize=128)
def _probed_arrivals(response: Response, node: int) -> Floats:
    """Return what each element's probes give from one distance, as (spectra, charges, energies)."""
    low, high = np.searchsorted(response.energy_eev, _PROBED_EEV)
    rows = np.arange(response.matrix.shape[0] // response.shape[0]).reshape(response.shape[1:])
    rows = node * rows.size + rows[:, low:high:3]
    emitted = np.kron(np.eye(len(ELEMENTS)), spectral_shape(response.rigidity_ev, *_PROBES))
    numbers = (response.matrix[rows.ravel()] @ emitted.T).T.reshape(-1, *rows.shape)
    return charge_sums(response) @ numbers


def _components(
    response: Response, catalogue: Catalogue, weights: Weights, tolerance: float
) -> tuple[Floats, Floats]:
    """Return the distance nodes' weights in each component, and the sources' loadings."""
    nodes, shares = response.source_weights(catalogue.distance_mpc), catalogue.flux_shares(weights)
    used = np.unique(nodes.indices)
    numbers = np.zeros((nodes.shape[1], *_probed_arrivals(response, int(used[0])).shape))
    numbers[used] = [_probed_arrivals(response, node) for node in used.tolist()]
    # Axes: spectrum, distance, charge, energy.
    numbers = numbers.swapaxes(0, 1)
    totals = np.einsum("d,pdze->pe", shares @ nodes, numbers)
    numbers /= np.maximum(totals, 1e-6 * totals.max(axis=1, keepdims=True) + 1e-300)[:, None, None]
    numbers = numbers.transpose(1, 0, 2, 3).reshape(nodes.shape[1], -1)
    products = numbers @ numbers.T / totals.size

    # The principal components of the sources' spectra, with each source weighted by its flux.
    values, vectors = np.linalg.eigh((nodes.T @ (nodes * shares[:, None])).toarray())
    root = np.zeros_like(vectors)
    root[used] = (vectors * np.sqrt(np.maximum(values, 0)))[used]
    variances, axes = np.linalg.eigh(root.T @ products @ root)
    kept = variances > min(tolerance**2, variances[-1] / 2)
    components = root @ axes[:, kept] / np.sqrt(variances[kept])
    return components.T, shares[:, None] * (nodes @ (products @ components))


def _arrivals(response: Response, distances: Floats, loadings: Floats, by_mass: bool) -> Arrivals:
    order = np.argsort(response.mass_number, kind="stable")
    classes = np.eye(len(order))[order] if by_mass else charge_sums(response)
    charge = response.charge[order] if by_mass else np.unique(response.charge)
    operator = response.operator(distances, classes)
    shape = (len(distances), len(classes), len(response.energy_eev))
    rows = np.arange(operator.shape[0]).reshape(shape)
    size, matrices = len(response.rigidity_ev), []
    for index in range(len(ELEMENTS)):
        matrix = operator[:, index * size : (index + 1) * size]
        reached = np.flatnonzero(np.diff(matrix.indptr).reshape(shape).any(axis=(0, 2)))
        matrices.append(matrix[rows[:, : reached.max(initial=0) + 1].T.ravel()])
    ln_a = response.ln_a[order] if by_mass else None
    return Arrivals(
        response.energy_eev, response.rigidity_ev, charge, ln_a, loadings, tuple(matrices)
    )


@lru_cache(maxsize=2)
def from_sources(
    response: Response, catalogue: Catalogue, weights: Weights, by_mass: bool, refinement: int
) -> Arrivals:
    distances, loadings = _components(
        response, catalogue, weights, _DISTANCE_TOLERANCE / refinement**2
    )
    return _arrivals(response, distances, loadings, by_mass)


@lru_cache(maxsize=2)
def from_shells(shells: Response, by_mass: bool) -> Arrivals:
    """For isotropic sources, whose response is already `summed_over_distance`."""
    return _arrivals(shells, np.ones((1, 1)), np.ones((1, 1)), by_mass)
