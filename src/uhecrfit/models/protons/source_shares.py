"""The probability that each event came from each source, normalised within each draw.

The mean over draws of a source's share of an event's rate is a weighted sum of its rates on a small
grid of parameters, so the cost is one pass over events × sources, whatever the number of draws.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uhecrfit.arrays import Floats, Ints, blocks
from uhecrfit.errors import UhecrfitError
from uhecrfit.models.interface import MIN_PROBABILITY, Points, SourceShares
from uhecrfit.models.protons.background import log_background_terms
from uhecrfit.models.protons.expansion import Axis, outer_rows
from uhecrfit.models.protons.kernels import TableInputs
from uhecrfit.models.protons.lattice import Lattice
from uhecrfit.models.protons.likelihood import TabulatedLikelihood
from uhecrfit.models.protons.table import LikelihoodTable

_MAX_MISMATCH = 0.01


class _Grid:
    """Nodes in (α, deflection, energy scale) that span the draws."""

    def __init__(
        self,
        likelihood: TabulatedLikelihood,
        table: LikelihoodTable,
        inputs: TableInputs,
        draws: Points,
    ) -> None:
        self._likelihood, self._table, self._draws = likelihood, table, draws
        self._point = likelihood.table_point(table, draws)
        self._axes = [
            Axis.over((values.min(), values.max()), axis.size)
            for values, axis in zip(self._point, table.ratio.axes, strict=True)
        ]
        alpha, deflection, scale = (axis.nodes for axis in self._axes)
        self.nodes = alpha, deflection, scale
        log_rate, log_count = log_background_terms(inputs, alpha, scale, None)
        log_units = table.log_source_count.on_grid(alpha, deflection, scale)
        # What is interpolated is the table's ratio, which is a rate divided by these.
        self.units = np.exp((log_rate - log_count)[:, :, None] + log_units)

    def batches(self) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For some draws, yield the sources' share of each event (i, p), and its two factors.

        Those are the share for a ratio of 1 (i, p), and the weights of the nodes (p, nodes).
        """
        for rows in blocks(len(self._draws["f"]), max(16, 2_000_000 // len(self._table))):
            block = {name: values[rows] for name, values in self._draws.items()}
            rates, f = self._likelihood.table_rates(self._table, block), block["f"]
            total = f * rates.source + (1 - f) * rates.background
            cardinal = [
                axis.basis(values[rows]) @ axis.from_nodes
                for axis, values in zip(self._axes, self._point, strict=True)
            ]
            yield f * rates.source / total, f * rates.source_scale / total, outer_rows(cardinal)


def source_counts(
    likelihood: TabulatedLikelihood,
    table: LikelihoodTable,
    inputs: TableInputs,
    draws: Points,
    rows: Ints,
) -> Floats:
    """Return the shares of these sources summed over the events, as (draws, rows)."""
    grid, counts = _Grid(likelihood, table, inputs, draws), []
    batches, catalogue = list(grid.batches()), inputs.catalogue
    for row, flux in zip(rows, catalogue.flux_shares(inputs.spec.weights)[rows], strict=True):
        alone = Lattice(replace(inputs, catalogue=catalogue[[row]]), *grid.nodes)
        ratio = (flux * alone.terms().rate / grid.units).reshape(len(table), -1)
        by_batch = [np.sum(factor.T @ ratio * weights, axis=1) for _, factor, weights in batches]
        counts.append(np.concatenate(by_batch))
    return np.column_stack(counts)


def source_shares(
    likelihood: TabulatedLikelihood, table: LikelihoodTable, inputs: TableInputs, draws: Points
) -> SourceShares:
    grid, size = _Grid(likelihood, table, inputs, draws), len(draws["f"])
    weights, from_sources = np.zeros(grid.units.shape), np.zeros(len(table))
    for share, factor, node_weights in grid.batches():
        from_sources += share.sum(axis=1) / size
        weights += (factor @ node_weights).reshape(weights.shape) / size
    lattice = Lattice(inputs, *grid.nodes)
    totals, by_source = np.zeros(len(table)), np.zeros(len(inputs.catalogue))
    pairs = []
    for events, sources, values in lattice.source_rates(weights / grid.units):
        totals[events] += values.sum(axis=0)
        by_source[sources] += values.sum(axis=1)
        k, i = np.nonzero(values >= MIN_PROBABILITY)
        pairs.append((events[i], sources[k], values[k, i]))
    if (mismatch := np.abs(totals - from_sources).max()) > _MAX_MISMATCH:
        raise UhecrfitError(
            f"The associations of {inputs.data.name} differ from the fit's by {mismatch:.2g}. "
            "Check that the events and the catalogue are those that were fitted."
        )

    event, source, probability = map(np.concatenate, zip(*pairs, strict=True))
    return SourceShares(event, source, probability, totals, by_source)
