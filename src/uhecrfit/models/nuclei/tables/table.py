"""The table of one event list: its rates and its count, as linear maps of the emitted spectrum.

Axes: i event, b node in the deflection, m emitted spectrum.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats, Ints
from uhecrfit.models.nuclei.emission import Emission
from uhecrfit.models.nuclei.tables.grids import LogAxis, used_range

# Coordinates this small matter to no event, and would be subnormal in single precision.
_NEGLIGIBLE = 1e-25


@dataclass(frozen=True)
class Basis:
    """A few emitted spectra, each of one element, whose sums can stand for any other.

    `spectra` (m, rigidities) are those, and `projection` (m, rigidities) gives their weights.
    """

    element: Ints
    spectra: Floats
    projection: Floats

    @cached_property
    def _used(self) -> slice:
        return used_range(self.projection)

    def coordinates(self, emission: Emission) -> Floats:
        """Return the weights, of shape (points, m)."""
        projected = emission.shape[:, self._used] @ self.projection[:, self._used].T
        return projected * emission.amounts[:, self.element]


@dataclass(frozen=True)
class Rates:
    """Some events' rates for the spectra of a basis: `core` (b, m, k) times `loadings` (k, i).

    Without loadings, the core's last axis is the events'. With `mixing`, its second axis is that of
    fewer mixtures of the spectra, whose weights this matrix gives.
    """

    core: Floats
    loadings: Floats | None = None
    mixing: Floats | None = None

    @property
    def events(self) -> int:
        return (self.core if self.loadings is None else self.loadings).shape[-1]

    def mixed(self, coordinates: Floats) -> Floats:
        return coordinates if self.mixing is None else coordinates @ self.mixing.T

    def at(self, coordinates: Floats, deflection_weights: Floats) -> Floats:
        """Return the rates, of shape (points, i)."""
        used = used_range(deflection_weights)
        mixed = self.mixed(coordinates)
        mixed = np.where(np.abs(mixed) < _NEGLIGIBLE, 0, mixed).astype(self.core.dtype)
        terms = deflection_weights[:, used, None].astype(self.core.dtype) * mixed[:, None]
        rates = terms.reshape(len(terms), -1) @ self.core[used].reshape(-1, self.core.shape[2])
        return rates if self.loadings is None else rates @ self.loadings


@dataclass(frozen=True)
class BlockRates:
    """One block of events at one energy scale.

    `energies` has the rates averaged over the exposure, so without the directions.
    """

    basis: Basis
    rates: Rates
    energies: Rates | None = None

    def as_arrays(self) -> dict[str, Any]:
        return {
            name: {key: array for key, array in asdict(part).items() if array is not None}
            for name, part in vars(self).items()
            if part
        }

    @classmethod
    def from_arrays(cls, content: Mapping[str, Any]) -> "BlockRates":
        energies = Rates(**content["energies"]) if "energies" in content else None
        return cls(Basis(**content["basis"]), Rates(**content["rates"]), energies)


@dataclass(frozen=True)
class RateTable:
    """One component under one Galactic field. `blocks` are by scale node and then by block.

    `count` has the shape (scale nodes, deflection nodes, elements, rigidities).
    """

    deflection: LogAxis
    count: Floats
    blocks: Sequence[Sequence[BlockRates]]

    def counts(self, emission: Emission, deflection: Floats, scale_weights: Floats) -> Floats:
        weights = self.deflection.weights(deflection)
        used, total, size = used_range(weights), np.zeros(len(emission)), np.zeros(len(emission))
        for node in np.flatnonzero(scale_weights.any(axis=0)):
            at_node = np.sum(emission.fold(self.count[node, used]) * weights[:, used], axis=1)
            total += scale_weights[:, node] * at_node
            size += np.abs(scale_weights[:, node] * at_node)
        # A spectrum that falls by orders of magnitude between nodes is far from any that fits. The
        # floor keeps a chance cancellation in its count from inflating the events' densities.
        return np.maximum(total, size / 10 + 1e-300)

    def rates(
        self, emission: Emission, deflection: Floats, scale_weights: Floats, directions: bool = True
    ) -> Iterator[Floats]:
        """Yield each block's rates, of shape (points, i)."""
        weights, nodes = self.deflection.weights(deflection), used_range(scale_weights)
        for block in zip(*self.blocks[nodes], strict=True):
            total = None
            for one, scale_weight in zip(block, scale_weights[:, nodes].T, strict=True):
                rates = one.rates if directions else one.energies or one.rates
                part = rates.at(one.basis.coordinates(emission.times(scale_weight)), weights)
                total = part if total is None else np.add(total, part, out=total)
            assert total is not None
            yield total

    def as_arrays(self) -> dict[str, Any]:
        blocks = {
            str(node): {str(block): one.as_arrays() for block, one in enumerate(row)}
            for node, row in enumerate(self.blocks)
        }
        return {"deflection": asdict(self.deflection), "count": self.count, "panels": blocks}

    @classmethod
    def from_arrays(cls, content: Mapping[str, Any]) -> "RateTable":
        blocks = [
            list(map(BlockRates.from_arrays, row.values())) for row in content["panels"].values()
        ]
        return cls(LogAxis(**content["deflection"]), content["count"], blocks)


@dataclass(frozen=True)
class ListTable:
    """By each component's name, its table under each Galactic field, or one that serves all."""

    spec: Mapping[str, Any]
    scale: LogAxis
    components: Mapping[str, Sequence[RateTable]]
    refinement: int = 1

    def under(self, field: int) -> "ListTable":
        """Keep only the Galactic field with this index."""
        spec = {**self.spec, "fields": [self.spec["fields"][field]]}
        components = {
            name: [tables[field]] if len(tables) > 1 else tables
            for name, tables in self.components.items()
        }
        return ListTable(spec, self.scale, components, self.refinement)

    def as_arrays(self) -> dict[str, Any]:
        components = {
            name: {str(field): table.as_arrays() for field, table in enumerate(tables)}
            for name, tables in self.components.items()
        }
        about = {"spec": dict(self.spec), "fineness": self.refinement, "scale": asdict(self.scale)}
        return about | {"components": components}

    @classmethod
    def from_arrays(cls, content: Mapping[str, Any]) -> "ListTable":
        stored = content.get("components") or {
            # The form in which release 309fc94 stored its two components.
            "sources": content["sources"],
            "background": {"0": content["background"]},
        }
        components = {
            name: list(map(RateTable.from_arrays, tables.values()))
            for name, tables in stored.items()
        }
        return cls(content["spec"], LogAxis(**content["scale"]), components, content["fineness"])
