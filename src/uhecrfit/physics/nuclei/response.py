"""What arrives for each nucleus emitted: a linear map that holds for any emitted spectrum."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from uhecrfit.arrays import Floats, Ints
from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.errors import UhecrfitError
from uhecrfit.physics.cosmology import HUBBLE_DISTANCE_MPC, MAX_DISTANCE_MPC
from uhecrfit.physics.nuclei.steps import path_per_distance

Weights: TypeAlias = Floats | sparse.sparray


@dataclass(frozen=True, eq=False)
class Response:
    """The numbers that arrive, by (distance, species, energy), for each (element, rigidity).

    Both spectra are numbers at nodes that are evenly spaced in the logarithm: dN/d ln E at the
    node, times `log_step`. A species is one isotope. No entry of `matrix` is negative.
    """

    distance_mpc: Floats  # c z / H0, from 0 to z = 1
    charge: Ints
    mass_number: Ints
    energy_eev: Floats  # on arrival
    rigidity_ev: Floats  # on emission, E / Z in EV
    matrix: sparse.csr_array  # (distances × species × energies, elements × rigidities)

    @property
    def ln_a(self) -> Floats:
        return np.log(self.mass_number)

    @property
    def log_step(self) -> float:
        return float(np.log(self.energy_eev[1] / self.energy_eev[0]))

    @property
    def lowest_energy_eev(self) -> float:
        """The lowest true energy of arrival that is covered."""
        return float(self.energy_eev[0])

    @property
    def shape(self) -> tuple[int, int, int]:
        """(distances, species, energies)."""
        return len(self.distance_mpc), len(self.charge), len(self.energy_eev)

    def source_weights(self, distance_mpc: ArrayLike) -> sparse.csr_array:
        """The weights of the distance nodes for each source, of shape (sources, distances)."""
        distance = np.atleast_1d(np.asarray(distance_mpc, dtype=float))
        outside = ~((distance >= 0) & (distance <= MAX_DISTANCE_MPC))
        if outside.any():
            raise UhecrfitError(
                f"Nuclei are propagated from 0 to {MAX_DISTANCE_MPC:g} Mpc, and not from "
                f"{distance[outside][0]:g} Mpc. Give a distance in that range."
            )
        return _linear_weights(distance, self.distance_mpc)

    def background_weights(self, evolution: float = 0.0) -> Floats:
        """The weights of the distance nodes, in Mpc, for a comoving rate ∝ (1 + z)^evolution.

        They integrate over the light-travel path. So if the emitted numbers are today's rate per
        Mpc³, the weighted arrivals divided by 4π are the intensity per Mpc² and steradian.
        """
        redshift = self.distance_mpc / HUBBLE_DISTANCE_MPC
        lengths = _simpson_weights(self.distance_mpc)
        return lengths * path_per_distance(redshift) * (1 + redshift) ** evolution

    def density_weights(self, energy_eev: ArrayLike) -> Floats:
        """The weights of the energy nodes that give dN/dE per EeV, of shape (points, energies)."""
        energy = self._covered(energy_eev)
        weights = _linear_weights(np.log(energy), np.log(self.energy_eev)).toarray()
        return weights / (energy[:, None] * self.log_step)

    def bin_weights(self, edges_eev: ArrayLike) -> Floats:
        """The weights of the energy nodes that count each bin, of shape (bins, energies)."""
        edges = np.asarray(edges_eev, dtype=float)
        edges = self._covered(np.where(np.isposinf(edges), self.energy_eev[-1], edges))
        # The integral, up to each edge, of a spectrum that is linear between the nodes.
        x = np.clip(np.log(edges[:, None] / self.energy_eev) / self.log_step, -1, 1)
        return np.diff(x - x * np.abs(x) / 2, axis=0)

    def _covered(self, energy_eev: ArrayLike) -> Floats:
        energy = np.atleast_1d(np.asarray(energy_eev, dtype=float))
        low, high = self.energy_eev[[0, -1]]
        outside = ~((energy >= low * (1 - 1e-12)) & (energy <= high * (1 + 1e-12)))
        if outside.any():
            raise UhecrfitError(
                f"The propagation of nuclei covers arrival energies from {low:.4g} to {high:.3g} "
                f"EeV, and not {energy[outside][0]:.4g} EeV. Give energies in that range."
            )
        return energy

    def operator(
        self,
        distances: Weights | None = None,
        species: Weights | None = None,
        energies: Weights | None = None,
    ) -> sparse.csr_array:
        """`matrix`, with any of its three axes of arrival replaced by weighted sums.

        Each argument has the shape (sums, that axis), or (that axis,) for a single sum. The result
        has the shape (distance sums × species sums × energy sums, elements × rigidities).
        """
        result, sizes = self.matrix, list(self.shape)
        if distances is not None:
            distances = sparse.csr_array(distances.reshape(-1, distances.shape[-1]))
            if len(used := np.unique(distances.nonzero()[1])) < sizes[0] == distances.shape[1]:
                rows = np.arange(result.shape[0]).reshape(sizes[0], -1)
                result, distances, sizes[0] = (
                    result[rows[used].ravel()],
                    distances[:, used],
                    len(used),
                )
        # Each sum over distances holds every species, so it is cheapest when it comes last.
        for axis, weights in ((1, species), (2, energies), (0, distances)):
            if weights is not None:
                sums = sparse.csr_array(weights.reshape(-1, weights.shape[-1]), dtype=float)
                if sums.shape[1] != sizes[axis]:
                    raise ValueError(f"axis {axis} has {sizes[axis]} nodes, not {sums.shape[1]}")
                before, after = int(np.prod(sizes[:axis])), int(np.prod(sizes[axis + 1 :]))
                result = _summed(result, sums, before, after)
                sizes[axis] = sums.shape[0]
        return result

    def summed_over_distance(self, weights: Floats) -> "Response":
        """The response to sources with these weights on the distance nodes. It has one node."""
        mean_mpc = np.array([np.average(self.distance_mpc, weights=weights)])
        return replace(self, distance_mpc=mean_mpc, matrix=self.operator(weights))

    def arriving(self, emitted: Floats, distances: Weights | None = None) -> Floats:
        """The numbers that arrive, of shape (..., distances, species, energies).

        `emitted` has the shape (..., elements, rigidities). Weights of shape (sums, distances)
        replace the axis of distances by their sums, and weights of shape (distances,) remove it.
        """
        if emitted.shape[-2:] != (len(ELEMENTS), len(self.rigidity_ev)):
            raise ValueError(f"the emitted spectrum has the wrong shape, {emitted.shape}")
        spectra = emitted.reshape(-1, self.matrix.shape[1]).T
        if distances is not None and spectra.shape[1] == 1:
            # For one spectrum, folding it at every distance is quicker than summing the matrices.
            numbers = (distances @ (self.matrix @ spectra).reshape(self.shape[0], -1)).ravel()
        else:
            numbers = self.operator(distances) @ spectra
        origins = self.shape[:1] if distances is None else distances.shape[:-1]
        return numbers.T.reshape(*emitted.shape[:-2], *origins, *self.shape[1:])


def _summed(
    matrix: sparse.csr_array, sums: sparse.csr_array, before: int, after: int
) -> sparse.csr_array:
    """Replace the middle axis of rows (before, n, after) by the weighted sums (sums, n)."""
    if before > 1:
        inner = sparse.kron(sums, sparse.eye_array(after), format="coo")
        return sparse.kron(sparse.eye_array(before), inner, format="csr") @ matrix
    # One sum at a time, since the Kronecker product of them all can take gigabytes.
    parts, rows = [], np.arange(after + 1, dtype=np.int32)
    for own in map(slice, sums.indptr[:-1], sums.indptr[1:]):
        columns = (rows[:-1, None] + after * sums.indices[own]).ravel()
        content = (np.tile(sums.data[own], after), columns, rows * (own.stop - own.start))
        parts.append(sparse.csr_array(content, (after, matrix.shape[0])) @ matrix)
    return sparse.vstack(parts, format="csr")


def _simpson_weights(nodes: Floats) -> Floats:
    """For an odd number of unevenly spaced nodes."""
    first, second = np.diff(nodes)[::2], np.diff(nodes)[1::2]
    sixth = (first + second) / 6
    weights = np.zeros(len(nodes))
    weights[:-1:2] += sixth * (2 - second / first)
    weights[1::2] += sixth * (first + second) ** 2 / (first * second)
    weights[2::2] += sixth * (2 - first / second)
    return weights


def _linear_weights(points: Floats, nodes: Floats) -> sparse.csr_array:
    position = np.interp(points, nodes, np.arange(len(nodes)))
    lower = np.minimum(position.astype(int), len(nodes) - 2)
    weights = np.stack([lower + 1 - position, position - lower], axis=1).ravel()
    columns = np.stack([lower, lower + 1], axis=1).ravel()
    starts = 2 * np.arange(len(points) + 1)
    return sparse.csr_array((weights, columns, starts), (len(points), len(nodes)))
