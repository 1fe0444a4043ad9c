"""Make the table of one event list. It holds over the whole range of the priors."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from uhecrfit.arrays import Floats, Ints, blocks
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.models.interface import Files, Table
from uhecrfit.models.nuclei.arrivals import Arrivals
from uhecrfit.models.nuclei.bases import (
    basis_for,
    numbers_of,
    probes_of,
    steepness,
    with_loadings,
    with_mixing,
)
from uhecrfit.models.nuclei.grids import LogAxis, used_range
from uhecrfit.models.nuclei.inputs import lens_of, response_of
from uhecrfit.models.nuclei.problem import Problem, Window, by_rigidity
from uhecrfit.models.nuclei.sky import deflection_axis
from uhecrfit.models.nuclei.spec import TableSpec
from uhecrfit.models.nuclei.table import Basis, ListTable, Panel, Part, Rates
from uhecrfit.progress import progress

# Bounds the memory of the sums over cells.
EVENTS_AT_ONCE = 256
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
    def of(cls, problem: Problem, arrivals: Arrivals, events: Ints, scale: float) -> "_Block":
        window = problem.window(events, scale)
        dense = list(arrivals.dense(window.energies))
        kernel = window.kernel * steepness(problem.data.events.energy_eev[events])
        probes = probes_of(problem.spec, arrivals.rigidity_ev)
        mean_loadings = arrivals.loadings.sum(axis=0)
        basis, covariance = basis_for(
            dense, mean_loadings, kernel, probes, problem.fineness**2, problem.class_accuracy
        )
        return cls(events, window, basis, covariance, numbers_of(dense, basis, arrivals))

    def isotropic_rates(self, problem: Problem, numbers: Floats) -> Rates:
        weights = problem.cell_weights(self.events, self.window.kernel)
        return with_loadings(weights, numbers, problem.data.events.energy_eev[self.events])


def _background(problem: Problem, scales: Floats) -> Part:
    def panel(events: Ints, scale: float) -> Panel:
        block = _Block.of(problem, problem.background, events, scale)
        return Panel(block.basis, block.isotropic_rates(problem, block.numbers / (4 * np.pi)))

    panels = [[panel(events, scale) for events in problem.blocks] for scale in scales]
    return Part(_NO_AXIS, problem.background_count(scales), panels)


def _source_cores(
    problems: Sequence[Problem],
    at_scales: Sequence[_Block],
    to_rigidities: Sequence[Floats],
    deflection: Floats,
    nodes: slice,
) -> list[Floats]:
    """Return one block's rates at each energy scale, of shape (fields, deflections, m, i).

    The scales share the sums over sources, and the fields share the sums over cells.
    """
    first, events = problems[0], at_scales[0].events
    cores = [
        np.empty((len(problems), len(deflection), len(one.basis.element), len(events)), np.float32)
        for one in at_scales
    ]
    for rows in blocks(len(events), EVENTS_AT_ONCE):
        densities = []
        for problem in problems:
            sights, columns = problem.sights(events[rows], deflection, nodes)
            densities.append(problem.sky.densities(sights))
        for block, weights, by_field in zip(at_scales, to_rigidities, cores, strict=True):
            used = used_range(weights)
            cell_weights = first.cell_weights(events[rows], block.window.kernel[rows])
            sums = by_rigidity(cell_weights, weights[:, used], block.numbers)
            for core, density in zip(by_field, densities, strict=True):
                at_nodes = density.take(columns[:, used].ravel(), axis=1)
                rates = at_nodes.reshape(len(sums), len(deflection), -1) @ sums
                core[:, :, rows] = rates.transpose(1, 2, 0)
    return cores


def _source_panels(
    problems: Sequence[Problem], events: Ints, scales: Floats, deflection: Floats
) -> list[list[Panel]]:
    """Return one block's panels, by energy scale and then by field."""
    first, panels = problems[0], []
    at_scales = [_Block.of(first, first.sources, events, scale) for scale in scales]
    nodes = first.rigidity_nodes([one.window for one in at_scales])
    energy_eev = first.data.events.energy_eev[events]
    exposure = first.data.observatory.total_exposure_km2_sr_yr
    to_rigidities = [first.to_rigidities(one.window.energies, nodes) for one in at_scales]
    cores = _source_cores(problems, at_scales, to_rigidities, deflection, nodes)
    for block, weights, by_field in zip(at_scales, to_rigidities, cores, strict=True):
        row = []
        for problem, core in zip(problems, by_field, strict=True):
            mean_density = problem.exposures(deflection)[:, nodes] / exposure
            averaged = np.tensordot(weights, mean_density, (1, 1)) @ block.numbers
            directions = with_mixing(core, block.covariance, energy_eev, first.fineness**2)
            row.append(Panel(block.basis, directions, block.isotropic_rates(first, averaged)))
        panels.append(row)
    return panels


def _sources(problems: Sequence[Problem], scales: Floats, axis: LogAxis) -> list[Part]:
    """Return a part for each problem. They differ only in their lenses, and so share the bases."""
    by_block = [
        _source_panels(problems, events, scales, axis.nodes)
        for events in progress(problems[0].blocks, "likelihood table")
    ]
    return [
        Part(
            axis,
            problem.source_count(scales, axis.nodes),
            [[block[scale][field] for block in by_block] for scale in range(len(scales))],
        )
        for field, problem in enumerate(problems)
    ]


def tabulate(
    spec: TableSpec,
    data: DataSet,
    catalogue: Catalogue,
    files: Files,
    fields: Sequence[str],
    fineness: int = 1,
) -> Table:
    """`fields` are the names or paths of the spec's fields, for the lenses that `files` lacks."""
    plain = Problem(spec, data, catalogue, response_of(files), None, fineness)
    problems = [
        replace(plain, lens=lens_of(files, fields, index)) for index in range(len(fields) or 1)
    ]
    problems[0].require_covered()
    step = float(np.clip(1.15 * np.median(data.energy_resolutions), 0.05, 0.12))
    scale = LogAxis.over(spec.energy_scale, step)
    sources = []
    if spec.deflection:
        sources = _sources(problems, scale.nodes, deflection_axis(spec, fineness))
    background = _background(plain, scale.nodes)
    return ListTable(asdict(spec), scale, background, sources, fineness).as_arrays()
