"""Make one component's table for one event list. It holds over the whole range of the priors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uhecrfit.arrays import Floats, Ints, blocks
from uhecrfit.models.nuclei.tables.bases import (
    basis_for,
    numbers_of,
    probes_of,
    steepness,
    with_loadings,
    with_mixing,
)
from uhecrfit.models.nuclei.tables.event_sums import (
    EVENTS_AT_ONCE,
    EventSums,
    Window,
)
from uhecrfit.models.nuclei.tables.grids import LogAxis, used_range
from uhecrfit.models.nuclei.tables.sky import deflection_axis
from uhecrfit.models.nuclei.tables.spec import TableSpec
from uhecrfit.models.nuclei.tables.table import Basis, BlockRates, Rates, RateTable
from uhecrfit.progress import progress

_NO_AXIS = LogAxis(0.0, 1.0, 1)


@dataclass(frozen=True)
class _Block:
    """Some events at one energy scale, with their basis and its `numbers` (e × z, c, m)."""

    events: Ints
    window: Window
    basis: Basis
    covariance: Floats
    numbers: Floats

    @classmethod
    def of(cls, spec: TableSpec, sums: EventSums, events: Ints, scale: float) -> "_Block":
        window, arrivals = sums.window(events, scale), sums.arrivals
        dense = list(arrivals.dense(window.energies))
        kernel = window.kernel * steepness(sums.data.events.energy_eev[events])
        probes = probes_of(spec, arrivals.rigidity_ev)
        mean_loadings = arrivals.loadings.sum(axis=0)
        basis, covariance = basis_for(
            dense, mean_loadings, kernel, probes, sums.refinement**2, sums.class_accuracy
        )
        return cls(events, window, basis, covariance, numbers_of(dense, basis, arrivals))

    def isotropic_rates(self, sums: EventSums, numbers: Floats) -> Rates:
        weights = sums.cell_weights(self.events, self.window.kernel)
        return with_loadings(weights, numbers, sums.data.events.energy_eev[self.events])


def isotropic_table(spec: TableSpec, sums: EventSums, scales: Floats) -> RateTable:
    def rates(events: Ints, scale: float) -> BlockRates:
        block = _Block.of(spec, sums, events, scale)
        return BlockRates(block.basis, block.isotropic_rates(sums, block.numbers / (4 * np.pi)))

    by_scale = [[rates(events, scale) for events in sums.blocks] for scale in scales]
    return RateTable(_NO_AXIS, sums.count(scales, _NO_AXIS.nodes), by_scale)


def _directional_cores(
    by_field: Sequence[EventSums],
    at_scales: Sequence[_Block],
    to_rigidities: Sequence[Floats],
    deflection: Floats,
    nodes: slice,
) -> list[Floats]:
    """Return one block's rates at each energy scale, of shape (fields, deflections, m, i).

    The scales share the sums over sources, and the fields share the sums over cells.
    """
    first, events = by_field[0], at_scales[0].events
    cores = [
        np.empty((len(by_field), len(deflection), len(one.basis.element), len(events)), np.float32)
        for one in at_scales
    ]
    for rows in blocks(len(events), EVENTS_AT_ONCE):
        densities = []
        for sums in by_field:
            directions, columns = sums.outside_directions(events[rows], deflection, nodes)
            densities.append(sums.sources.densities(directions))
        for block, weights, own_cores in zip(at_scales, to_rigidities, cores, strict=True):
            used = used_range(weights)
            kernel = block.window.kernel[rows]
            numbers = first.by_rigidity(events[rows], kernel, weights[:, used], block.numbers)
            for core, density in zip(own_cores, densities, strict=True):
                at_nodes = density.take(columns[:, used].ravel(), axis=1)
                rates = at_nodes.reshape(len(numbers), len(deflection), -1) @ numbers
                core[:, :, rows] = rates.transpose(1, 2, 0)
    return cores


def _directional_rates(
    spec: TableSpec, by_field: Sequence[EventSums], events: Ints, scales: Floats, deflection: Floats
) -> list[list[BlockRates]]:
    """Return one block's rates, by energy scale and then by field."""
    first, by_scale = by_field[0], []
    at_scales = [_Block.of(spec, first, events, scale) for scale in scales]
    nodes = first.rigidity_nodes([one.window for one in at_scales])
    energy_eev = first.data.events.energy_eev[events]
    exposure = first.data.observatory.total_exposure_km2_sr_yr
    to_rigidities = [first.to_rigidities(one.window.energies, nodes) for one in at_scales]
    cores = _directional_cores(by_field, at_scales, to_rigidities, deflection, nodes)
    for block, weights, own_cores in zip(at_scales, to_rigidities, cores, strict=True):
        row = []
        for sums, core in zip(by_field, own_cores, strict=True):
            mean_density = sums.exposures(deflection)[:, nodes] / exposure
            averaged = np.tensordot(weights, mean_density, (1, 1)) @ block.numbers
            rates = with_mixing(core, block.covariance, energy_eev, first.refinement**2)
            row.append(BlockRates(block.basis, rates, block.isotropic_rates(first, averaged)))
        by_scale.append(row)
    return by_scale


def directional_tables(
    spec: TableSpec, by_field: Sequence[EventSums], scales: Floats
) -> list[RateTable]:
    """Return a table for each of the sums. They differ only in their lenses."""
    axis = deflection_axis(spec, by_field[0].refinement)
    by_block = [
        _directional_rates(spec, by_field, events, scales, axis.nodes)
        for events in progress(by_field[0].blocks, "likelihood table")
    ]
    return [
        RateTable(
            axis,
            sums.count(scales, axis.nodes),
            [[block[scale][field] for block in by_block] for scale in range(len(scales))],
        )
        for field, sums in enumerate(by_field)
    ]
