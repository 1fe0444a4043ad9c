"""The probability that each event came from each source, and of its charge, over the posterior.

A share is linear in the emitted spectrum once it is divided by the event's rate. So the draws are
first summed into weights on the table's nodes, and one pass over events × sources serves them all.
The axes are those of `tables/sky.py` and `tables/event_sums.py`, with p for the draws.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uhecrfit.arrays import Floats, Ints, blocks
from uhecrfit.errors import UhecrfitError
from uhecrfit.models.interface import MIN_PROBABILITY, SourceShares
from uhecrfit.models.nuclei.datasets.events import EventList
from uhecrfit.models.nuclei.posterior import NucleiPosterior
from uhecrfit.models.nuclei.tables.bases import numbers_of
from uhecrfit.models.nuclei.tables.blur import OutsideDirections
from uhecrfit.models.nuclei.tables.event_sums import (
    EVENTS_AT_ONCE,
    EventSums,
    Window,
    cells_of_nodes,
)
from uhecrfit.models.nuclei.tables.grids import used_range
from uhecrfit.models.nuclei.tables.source_pairs import SourceTally
from uhecrfit.models.nuclei.universe import State
from uhecrfit.progress import progress

_MAX_MISMATCH = 0.01
# A field that is less probable than this is left out.
_NEGLIGIBLE_FIELD = 1e-3
# The draws' spectra are sums of a few principal ones, to this relative error.
_SPECTRA_TOLERANCE = 1e-4


@dataclass(frozen=True)
class _ScaleNode:
    """The `numbers` (e × z, c, m) that each spectrum gives, and the draws' `weights` (p, b, m)."""

    window: Window
    numbers: Floats
    weights: Floats


@dataclass(frozen=True)
class _Block:
    """One component's part in one block of events under one field.

    `inverse_rates` (p, i) is the field's probability over each event's whole rate.
    """

    sums: EventSums
    events: Ints
    deflection: Floats
    nodes: list[_ScaleNode]
    inverse_rates: Floats

    @property
    def rigidities(self) -> slice:
        return self.sums.rigidity_nodes([node.window for node in self.nodes])

    def batches(self) -> Iterator[tuple[slice, list[OutsideDirections], Ints]]:
        """Yield some rows of the block, with what `EventSums.outside_directions` gives for them."""
        for rows in blocks(len(self.events), EVENTS_AT_ONCE):
            yield (
                rows,
                *self.sums.outside_directions(self.events[rows], self.deflection, self.rigidities),
            )


def _blocks(events: EventList, state: State, probability: Floats) -> Iterator[_Block]:
    factors = events.density_factors(state, events.counts(state).sum(axis=0))
    scale_weights = events.table.scale.weights(events.scales(state))
    parts = list(
        zip(events.universe.components, events.sums(), events.tables, factors, strict=True)
    )
    for number, rates in enumerate(events.densities(state, factors)):
        inverse_rates = (probability[:, None] / rates).astype(np.float32)
        for component, sums, table, factor in parts:
            if not factor.any():
                continue
            weights, nodes = table.deflection.weights(component.deflection(state.values)), []
            used, rows = used_range(weights), sums.blocks[number]
            for node in np.flatnonzero(scale_weights.any(axis=0)).tolist():
                window = sums.window(rows, events.table.scale.nodes[node])
                basis = table.blocks[node][number].basis
                coordinates = basis.coordinates(
                    state.emission.times(factor * scale_weights[:, node])
                )
                variances, axes = np.linalg.eigh(coordinates.T @ coordinates)
                axes = axes[:, variances >= _SPECTRA_TOLERANCE**2 * variances[-1]]
                numbers = numbers_of(
                    list(sums.arrivals.dense(window.energies)), basis, sums.arrivals
                )
                own = weights[:, used, None] * (coordinates @ axes)[:, None]
                # Subnormal numbers would slow the products tenfold.
                own[np.abs(own) < 1e-25] = 0
                numbers = np.tensordot(numbers, axes.astype(np.float32), 1)
                nodes.append(_ScaleNode(window, numbers, own.astype(np.float32)))
            yield _Block(sums, rows, table.deflection.nodes[used], nodes, inverse_rates)


def _all_blocks(posterior: NucleiPosterior, index: int, state: State) -> Iterator[_Block]:
    fields = posterior.field_probabilities(state)
    fields[fields.mean(axis=1) < _NEGLIGIBLE_FIELD] = 0
    fields /= fields.sum(axis=0).mean()
    for field in progress(np.flatnonzero(fields.any(axis=1)).tolist(), "associations"):
        yield from _blocks(posterior.event_lists[field][index], state, fields[field])


def _isotropic_cells(block: _Block) -> Iterator[tuple[Ints, Floats]]:
    """Yield some events, and each cell's share of them summed over the draws, as (i, e × z)."""
    for node in block.nodes:
        by_cell = block.inverse_rates.T @ node.weights[:, 0] @ node.numbers[:, 0].T / (4 * np.pi)
        yield block.events, by_cell * block.sums.cell_weights(block.events, node.window.kernel)


def _source_cells(block: _Block, tally: SourceTally) -> Iterator[tuple[Ints, Floats]]:
    """As `_isotropic_cells`, and add each source's share to the tally."""
    sums = block.sums
    to_rigidities = [
        sums.to_rigidities(one.window.energies, block.rigidities) for one in block.nodes
    ]
    for rows, directions, columns in block.batches():
        events, densities = block.events[rows], sums.sources.densities(directions)
        # The derivative of the catalogue's share of each event by `densities`.
        slopes = np.zeros_like(densities)
        at_nodes = densities.take(columns.ravel(), axis=1).reshape(len(events), len(columns), -1)
        for node, rigidity_weights in zip(block.nodes, to_rigidities, strict=True):
            weights = np.tensordot(block.inverse_rates[:, rows], node.weights, (0, 0))
            kernel = node.window.kernel[rows]
            cell_weights = sums.cell_weights(events, kernel)
            numbers = sums.by_rigidity(events, kernel, rigidity_weights, node.numbers)
            own = (weights @ numbers.transpose(0, 2, 1)).reshape(len(events), *columns.shape, -1)
            for own_columns, slope in zip(columns, own.swapaxes(0, 1), strict=True):
                slopes[:, own_columns] += slope

            seen = (at_nodes.transpose(0, 2, 1) @ weights).reshape(
                len(events), columns.shape[1], -1
            )
            flat, by_cell = node.numbers.reshape(len(node.numbers), -1), np.zeros_like(cell_weights)
            for rigidity, cells, share in cells_of_nodes(rigidity_weights):
                by_cell[:, cells] += seen[:, rigidity] @ flat[cells].T * share
            yield events, by_cell * cell_weights
        tally.add(sums.sources, events, directions, densities, slopes / len(block.inverse_rates))


def _charge_columns(charges: Ints, by_class: Floats) -> dict[str, np.ndarray]:
    distinct = np.unique(charges)
    probability = np.maximum(by_class @ (charges[:, None] == distinct), 0)
    probability /= probability.sum(axis=1, keepdims=True)
    mean = probability @ distinct
    return {
        "charge": distinct[probability.argmax(axis=1)],
        "charge_probability": probability.max(axis=1).round(3),
        "charge_mean": mean.round(2),
        "charge_sd": np.sqrt(np.maximum(probability @ distinct**2 - mean**2, 0)).round(2),
    }


def source_shares(posterior: NucleiPosterior, index: int, state: State) -> SourceShares:
    data, fields = posterior.data_sets[index], len(posterior.likelihoods)
    charges = posterior.event_lists[0][index].sums()[0].arrivals.charge
    tally = SourceTally(
        len(data.events), len(posterior.catalogue), MIN_PROBABILITY / (5 * fields - 4)
    )
    by_class = np.zeros((len(data.events), len(charges)))
    for block in _all_blocks(posterior, index, state):
        for events, by_cell in (
            _source_cells(block, tally) if block.sums.sky else _isotropic_cells(block)
        ):
            by_class[events] += by_cell.reshape(len(events), -1, len(charges)).sum(axis=1) / len(
                state
            )
    if not (mismatch := np.abs(by_class.sum(axis=1) - 1).max()) <= _MAX_MISMATCH:
        raise UhecrfitError(
            f"The associations of {data.name} differ from the fit's by {mismatch:.2g}. "
            "Check that the events and the catalogue are those that were fitted."
        )
    return SourceShares(
        *tally.pairs(), tally.by_event, tally.by_source(), _charge_columns(charges, by_class)
    )


def source_counts(posterior: NucleiPosterior, index: int, state: State, sources: Ints) -> Floats:
    """Return the shares of these sources summed over the events, as (draws, sources)."""
    counts = np.zeros((len(state), len(sources)))
    for block in (one for one in _all_blocks(posterior, index, state) if one.sums.sky):
        sums, sky = block.sums, block.sums.sources
        loadings = sky.loadings[sources].astype(np.float32)
        for rows, directions, columns in block.batches():
            events = block.events[rows]
            densities = np.empty(
                (len(events), len(sources), directions[-1].columns.stop), np.float32
            )
            for seen in directions:
                for some, part, density in sky.kernels(seen, sources):
                    densities[some, part, seen.columns] = density.swapaxes(1, 2)
            for node in block.nodes:
                numbers = sums.by_rigidity(
                    events,
                    node.window.kernel[rows],
                    sums.to_rigidities(node.window.energies, block.rigidities),
                    node.numbers,
                ).reshape(len(events), columns.shape[1], *node.numbers.shape[1:])
                # Axes: i, k, b, m.
                rates = densities.take(columns, axis=2) @ (loadings @ numbers).swapaxes(1, 2)
                summed = np.tensordot(block.inverse_rates[:, rows], rates, 1)
                counts += np.einsum("pkbm,pbm->pk", summed, node.weights)
    return counts
