"""One component's rates and count at a few points without the tables, to measure their error.

Each point's own spectrum, deflection and energy scale take the place of any interpolation.
"""

import numpy as np

from uhecrfit.arrays import Floats, blocks
from uhecrfit.models.nuclei.emission import Emission
from uhecrfit.models.nuclei.tables.event_sums import EVENTS_AT_ONCE, EventSums
from uhecrfit.models.nuclei.tables.grids import used_range


def untabulated_rates(
    sums: EventSums, emission: Emission, deflection: Floats, scales: Floats
) -> Floats:
    """Return the rates, of shape (points, events), in the list's own order."""
    numbers = sums.arrivals.numbers(emission).astype(np.float32)
    # Subnormal numbers would slow the products tenfold.
    numbers[np.abs(numbers) < 1e-25] = 0
    rates = np.zeros((len(emission), len(sums.data.events)))
    for block in sums.blocks:
        for events in (block[rows] for rows in blocks(len(block), EVENTS_AT_ONCE)):
            windows = {scale: sums.window(events, scale) for scale in np.unique(scales)}
            if sums.sky:
                nodes = sums.rigidity_nodes(list(windows.values()))
                directions, columns = sums.outside_directions(events, deflection, nodes)
                densities = sums.sky.densities(directions)
            for scale, window in windows.items():
                points = np.flatnonzero(scales == scale)
                cells = numbers[window.energies][..., points]
                cells = cells.reshape(-1, *cells.shape[2:])
                if sums.sky:
                    to_rigidities = sums.to_rigidities(window.energies, nodes)
                    used = used_range(to_rigidities)
                    summed = sums.by_rigidity(events, window.kernel, to_rigidities[:, used], cells)
                    own = densities[:, columns[points, used]].reshape(len(events), len(points), -1)
                    found = np.einsum("ipn,inp->pi", own, summed, dtype=float)
                else:
                    weights = sums.cell_weights(events, window.kernel)
                    found = cells[:, 0].T.astype(float) @ weights.T / (4 * np.pi)
                rates[np.ix_(points, events)] = found
    return rates


def untabulated_counts(
    sums: EventSums, emission: Emission, deflection: Floats, scales: Floats
) -> Floats:
    return np.einsum("ppp->p", emission.fold(sums.count(scales, deflection)))
