"""The rank-normalised R-hat and bulk ESS (Vehtari et al. 2021), and Pareto k (2024).

Draws have the shape (chains, draws). ArviZ gives the same numbers, and a test holds them to that,
but importing it takes longer than a small fit. A chain that never moved counts as the worst case.
"""

import numpy as np
from scipy.special import ndtri

from uhecrfit.arrays import Floats

_WORST_R_HAT = 1e9


def _split(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Floats) -> Floats:
    """Replace each draw by the normal quantile of its rank. Ties share their mean rank."""
    _, group, counts = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[group].reshape(draws.shape)


def _variances(chains: Floats) -> tuple[float, float]:
    """Return the variance within chains, and the estimate of the posterior's from all of them."""
    within, length = chains.var(axis=1, ddof=1).mean(), chains.shape[1]
    return within, within * (length - 1) / length + chains.mean(axis=1).var(ddof=1)


def r_hat(draws: Floats) -> float:
    """Return the larger R-hat of the draws and of their distances from the median."""
    chains = _split(draws)
    folded = np.abs(chains - np.median(chains))
    if np.ptp(folded, axis=1).min() == 0:
        return _WORST_R_HAT
    pairs = (_variances(_normal_scores(values)) for values in (chains, folded))
    return float(max(np.sqrt(total / within) for within, total in pairs))


def bulk_ess(draws: Floats) -> float:
    chains = _normal_scores(_split(draws))
    if np.ptp(chains, axis=1).min() == 0:
        return 0.0
    length, (within, total) = chains.shape[1], _variances(chains)
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)
    autocovariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / length
    correlation = 1 - (within - autocovariance) / total
    correlation[0] = 1
    # Geyer's initial monotone sequence: sums of pairs, up to the first that is not positive.
    pairs = correlation[: length - length % 2].reshape(-1, 2).sum(axis=1)
    kept = int(np.argmax(np.append(pairs[: (length - 3) // 2], 0) <= 0))
    time = 2 * np.minimum.accumulate(pairs[:kept]).sum() - 1 + max(correlation[2 * kept], 0)
    return float(chains.size / max(time, 1 / np.log10(chains.size)))


def pareto_k(weights: Floats) -> float:
    """Return the shape of the generalised Pareto distribution that fits the largest weights.

    The fit is that of Zhang & Stephens (2009). Their variance is infinite from 0.5 on, and from
    0.7 on no practical number of draws gives a reliable mean.
    """
    count = int(np.ceil(min(len(weights) / 5, 3 * np.sqrt(len(weights)))))
    largest = np.sort(weights)[-count - 1 :]
    excess = largest[1:] - largest[0]
    if not (quartile := excess[int(count / 4 + 0.5) - 1]) > 0:
        # Either the weights are all equal, or all but a few have underflowed.
        return float(excess[-1] > 0)
    size = 30 + int(np.sqrt(count))
    # Candidates for −k / σ, each with the k that fits best and their likelihood.
    ratios = 1 / excess[-1] + (1 - np.sqrt(size / (np.arange(size) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-ratios[:, None] * excess).mean(axis=1)
    log_likelihood = count * (np.log(-ratios / shapes) - shapes - 1)
    likelihood = np.exp(log_likelihood - log_likelihood.max())
    shape = np.log1p(-(likelihood @ ratios / likelihood.sum()) * excess).mean()
    # A weak prior, worth ten weights, pulls the estimate towards 0.5.
    return float((count * shape + 5) / (count + 10))
