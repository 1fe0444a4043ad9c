"""The few emitted spectra, and the few patterns over events, that serve one block of a table.

Each is a principal component analysis of probes: spectra from all over the prior.
"""

from collections.abc import Sequence

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.models.nuclei.emission import Emission
from uhecrfit.models.nuclei.tables.arrivals import Arrivals
from uhecrfit.models.nuclei.tables.grids import used_range
from uhecrfit.models.nuclei.tables.spec import TableSpec
from uhecrfit.models.nuclei.tables.table import Basis, Rates
from uhecrfit.physics.nuclei.injection import emitted_power_eev, spectral_shape

# The rms relative errors allowed: in the numbers of each class and component, in their total, and
# in the events' rates. An error in the total is common to all events, and so adds up faster.
_CLASS_TOLERANCE, _TOTAL_TOLERANCE, _RATE_TOLERANCE = 1e-3, 5e-5, 2e-4
_LOADING_TOLERANCE, _MOST_LOADINGS = 3e-6, 48
# An element's errors are relative to its own numbers, down to this part of all elements' numbers.
_LEAST_PART = 0.01
_PROBES = 144


def probes_of(spec: TableSpec, rigidity_ev: Floats) -> Emission:
    """Each probe has another cut-off, since that puts a kink in the spectrum."""
    scattered = np.arange(_PROBES) * (np.sqrt(5) - 1) / 2 % 1
    alpha = np.interp(scattered, (0.02, 0.98), spec.alpha)
    cutoff = np.linspace(*spec.log10_cutoff, _PROBES)
    amounts = np.array(spec.typical_shares) / emitted_power_eev(alpha, cutoff)
    return Emission(amounts, spectral_shape(rigidity_ev, alpha, cutoff))


def principal_spectra(gram: Floats, shapes: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Return the spectra and the projection that reproduce `shapes` (n, rigidities) best.

    The squared error of a spectrum is measured with `gram`, and its mean is to be `tolerance`².
    """
    allowed = len(shapes) * tolerance**2
    if len(shapes) > len(gram):
        # Fewer rows with the same sums of products have the same principal components.
        shapes = np.asarray(np.linalg.qr(shapes, mode="r"))
    variances, axes = np.linalg.eigh(shapes @ gram @ shapes.T)
    kept = variances > max(allowed, 1e-13 * variances.max(initial=0))
    kept[-1:] = variances[-1:] > 0
    spectra = (axes[:, kept] / np.sqrt(variances[kept])).T @ shapes
    return spectra, spectra @ gram


def joined(parts: Sequence[tuple[Floats, Floats]]) -> Basis:
    """Make one basis of each element's `principal_spectra`."""
    spectra, projection = map(np.concatenate, zip(*parts, strict=True))
    element = np.repeat(np.arange(len(parts)), [len(one) for one, _ in parts])
    return Basis(element, spectra, projection)


def steepness(energy_eev: Floats) -> Floats:
    """Return factors that roughly even out the rates of a block's events, as a column."""
    return (energy_eev[:, None] / energy_eev[0]) ** 4


def basis_for(
    dense: Sequence[Floats],
    mean_loadings: Floats,
    kernel: Floats,
    probes: Emission,
    accuracy: float,
    class_accuracy: float,
) -> tuple[Basis, Floats]:
    """Return the basis, and the covariance of the probes' coordinates in it.

    `dense` is each element's map for the true energies of `kernel` (i, e). `accuracy` divides
    every tolerance, and `class_accuracy` that on each class once more.
    """
    variances, axes = np.linalg.eigh(kernel.T @ kernel)
    smoothing = (axes * np.sqrt(np.maximum(variances, 0)))[:, variances > 1e-10 * variances[-1]].T
    grams, sizes = [], []
    for numbers, amounts in zip(dense, probes.amounts.T, strict=True):
        used = used_range(numbers.reshape(-1, numbers.shape[-1]))
        seen = np.tensordot(smoothing, numbers[..., used], 1)
        total = mean_loadings @ seen.sum(axis=1)
        seen = seen.reshape(int(np.prod(seen.shape[:3])), -1) * np.linalg.norm(mean_loadings)
        gram = np.zeros((numbers.shape[-1],) * 2)
        seen *= class_accuracy * _TOTAL_TOLERANCE / _CLASS_TOLERANCE
        gram[used, used] = total.T @ total + seen.T @ seen
        grams.append(gram)
        sizes.append(amounts * np.linalg.norm(probes.shape[:, used] @ total.T, axis=1))
    factors = probes.amounts.T / (sizes + _LEAST_PART * np.sum(sizes, axis=0) + 1e-300)
    shapes = [
        np.where(gram.any(axis=0), probes.shape, 0) * own[:, None]
        for gram, own in zip(grams, factors, strict=True)
    ]
    tolerance = _TOTAL_TOLERANCE / accuracy
    basis = joined([principal_spectra(*one, tolerance) for one in zip(grams, shapes, strict=True)])
    coordinates = basis.coordinates(Emission(factors.T, probes.shape))
    same_element = basis.element[:, None] == basis.element
    return basis, same_element * (coordinates.T @ coordinates) / len(probes)


def numbers_of(dense: Sequence[Floats], basis: Basis, arrivals: Arrivals) -> Floats:
    """Return what arrives in each cell for each spectrum of a basis, as (e × z, c, m)."""
    shape = (len(dense[0]), len(arrivals.charge), arrivals.components, len(basis.element))
    numbers = np.zeros(shape)
    for element, own in enumerate(dense):
        rows = basis.element == element
        numbers[:, : own.shape[1], :, rows] = np.tensordot(own, basis.spectra[rows], (3, 1))
    # Subnormal numbers would slow the products tenfold.
    numbers[np.abs(numbers) < 1e-15] = 0
    return numbers.reshape(len(dense[0]) * shape[1], *shape[2:]).astype(np.float32)


def with_loadings(cell_weights: Floats, numbers: Floats, energy_eev: Floats) -> Rates:
    """Return the rates for `numbers` (e × z, b, m), with loadings if a few of them suffice."""
    tilt = steepness(energy_eev)
    weights, flat = cell_weights * tilt, numbers.reshape(len(numbers), -1).astype(float)
    # A random sketch finds the range of the rates, and a fixed seed keeps the table reproducible.
    sketch = np.random.default_rng(0).standard_normal((flat.shape[1], _MOST_LOADINGS + 16))
    axes, sizes, _ = np.linalg.svd(weights @ (flat @ sketch), full_matrices=False)
    rank = max(1, int(np.sum(sizes > _LOADING_TOLERANCE * sizes[0])))

    def core_of(rows: Floats) -> Floats:
        core = np.ascontiguousarray((rows @ flat).T, np.float32)
        return core.reshape(*numbers.shape[1:], len(rows))

    if rank > min(_MOST_LOADINGS, len(weights) // 2):
        return Rates(core_of(cell_weights))
    loadings = np.ascontiguousarray((axes[:, :rank] / tilt).T, np.float32)
    return Rates(core_of(axes[:, :rank].T @ weights), loadings=loadings)


def with_mixing(core: Floats, covariance: Floats, energy_eev: Floats, accuracy: float) -> Rates:
    """Return the rates `core` (b, m, i) for the few mixtures of spectra that they tell apart."""
    variances, axes = np.linalg.eigh(covariance)
    root = axes * np.sqrt(np.maximum(variances, 0))
    rows = root.T @ (core * steepness(energy_eev).T)
    # A rate counts by its relative error, unless it is far below that of an isotropic flux.
    sizes = np.linalg.norm(rows, axis=1, keepdims=True)
    weights = np.sqrt(variances.sum()) / (sizes + np.median(sizes[-1]) + 1e-300)
    rows = (core * (steepness(energy_eev).T * weights)).transpose(1, 0, 2).reshape(len(root), -1)
    gram = rows @ rows.T / max(1, rows.shape[1])
    tolerance = _RATE_TOLERANCE / accuracy
    spectra, projection = principal_spectra(gram, root.T * np.sqrt(len(root)), tolerance)
    mixed = np.ascontiguousarray(spectra @ core, np.float32)
    return Rates(mixed, mixing=projection)
