"""The data of `stan/nuclei.stan`, which checks the NumPy density and the importance sampler.

Every prediction is written out as one plain row on the emitted spectrum, so it suits small cases.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.errors import UhecrfitError
from uhecrfit.models.builder import ChainDefaults, StanModel
from uhecrfit.models.interface import Point
from uhecrfit.models.nuclei.datasets.moments import PULLS, LnAMoments
from uhecrfit.models.nuclei.datasets.spectrum import NORM_SIGMA, SpectrumBins
from uhecrfit.models.nuclei.posterior import NucleiPosterior
from uhecrfit.models.nuclei.tables.table import RateTable
from uhecrfit.models.priors import BetaPrior, Prior
from uhecrfit.physics.nuclei.injection import CHARGES, POWER_THRESHOLD_EEV
from uhecrfit.physics.quadrature import gauss_legendre


def _event_rows(table: RateTable) -> Floats:
    """Return the rates as (deflection nodes, events, elements, rigidities)."""
    rows = []
    for block in table.blocks[0]:
        basis, rates = block.basis, block.rates
        core = rates.core if rates.loadings is None else rates.core @ rates.loadings
        core = core if rates.mixing is None else rates.mixing.T @ core
        by_element = np.eye(len(ELEMENTS))[basis.element][:, :, None] * basis.projection[:, None]
        rows.append(np.tensordot(core, by_element, (1, 0)))
    return np.concatenate(rows, axis=1)


def _flat(rows: Floats) -> Floats:
    """Join the axes of the elements and the rigidities."""
    return rows.reshape(*rows.shape[:-2], rows.shape[-2] * rows.shape[-1])


def _free_shares(known: list[float | None], concentration: list[float]) -> dict[str, Any]:
    """Describe shares as `known` + `spread` × a simplex. None marks one that is free."""
    is_free, fixed = (
        np.array([one is None for one in known]),
        np.array([one or 0.0 for one in known]),
    )
    spread = (1 - fixed.sum()) * np.eye(len(known))[:, is_free]
    if not is_free.any():
        spread, concentration = np.zeros((len(known), 1)), [1.0]
    return {"count": len(concentration), "known": fixed, "spread": spread, "prior": concentration}


@dataclass(frozen=True)
class NucleiStan(StanModel):
    posterior: NucleiPosterior

    chain_defaults = ChainDefaults(warmup=150, draws=700, target_acceptance=0.9)

    def _shape_names(self) -> dict[str, str]:
        """By Stan's name for each, ours."""
        law = self.posterior.model.deflection
        return {"alpha": "alpha", "log10_cutoff": "log10_cutoff", "deflection": law}

    def _priors(self) -> dict[str, Any]:
        model, content = self.posterior.model, dict[str, Any]()
        declared = {one.name: one for one in model.parameters()}
        for stans, ours in self._shape_names().items():
            prior = declared[ours].prior if ours in declared else None
            content[f"{stans}_bounds"] = declared[ours].bounds if prior else (1.0, 1.0)
            content[f"{stans}_prior"] = (
                prior.coefficients if isinstance(prior, Prior) else (0.0,) * 3
            )
        f, of_f = model.fixed.f, declared["f"].prior
        assert isinstance(of_f, BetaPrior)
        fractions = [
            None if f is None else float(one.fraction({"f": np.array(f)}))
            for one in self.posterior.universe.components
        ]
        simplexes = {
            "fraction": _free_shares(fractions, [of_f.a, of_f.b]),
            "share": _free_shares(
                list(map(model.fixed.known_shares.get, ELEMENTS)),
                list(map(model.change_priors.concentration, model.free_elements)),
            ),
        }
        content |= {
            f"{name}_{key}": one for name, parts in simplexes.items() for key, one in parts.items()
        }
        return content | {"flux_prior": model.flux_prior.coefficients}

    def _events(self) -> dict[str, Any]:
        lists = self.posterior.event_lists[0]
        by_component = list(zip(*(one.tables for one in lists), strict=True))
        axis = by_component[0][0].deflection

        def at_every_node(rows: Floats) -> Floats:
            return _flat(np.broadcast_to(rows, (axis.size, *rows.shape[1:])))

        return {
            "N": self.posterior.events,
            "D": axis.size,
            "log_nodes": np.log(axis.nodes),
            "log_step": axis.step,
            "event_rows": [
                at_every_node(np.concatenate(list(map(_event_rows, tables)), axis=1))
                for tables in by_component
            ],
            "count_rows": [
                at_every_node(np.sum([one.count[0] for one in tables], axis=0))
                for tables in by_component
            ],
        }

    def _measurements(self) -> dict[str, Any]:
        components, size = _flat(self.posterior.universe.reference).shape
        content: dict[str, Any] = {"S": 0, "M": 0, "norm_sigma": NORM_SIGMA}
        content |= dict.fromkeys(("intensity", "intensity_error"), np.empty(0))
        content |= dict.fromkeys(("moments", "moment_error", "moment_systematic"), np.empty((2, 0)))
        content["intensity_rows"] = np.empty((components, 0, size))
        content["ln_a_rows"] = np.empty((components, 3, 0, size))
        for one in self.posterior.measurements:
            if isinstance(one, SpectrumBins):
                content |= {"S": len(one.bins), "intensity": one.bins.intensity}
                content["intensity_error"] = one.bins.error
                content["intensity_rows"] = _flat(one.all_sky.rows()[:, 0]) / (4 * np.pi)
            elif isinstance(one, LnAMoments):
                content |= {"M": len(one.rows), "moments": one.observed, "moment_error": one.error}
                content |= {
                    "moment_systematic": one.systematic,
                    "ln_a_rows": _flat(one.all_sky.rows()),
                }
            else:
                raise UhecrfitError(f"stan/nuclei.stan has no term for the data set {one.name}.")
        return content

    def data(self) -> dict[str, Any]:
        model, universe = self.posterior.model, self.posterior.universe
        if model.energy_scale or model.exposure or len(model.field_choices) > 1:
            raise UhecrfitError(
                "stan/nuclei.stan has no uncertain energy scale or exposure, and one field at most."
            )
        nodes, weights = gauss_legendre(0, 1, 32)
        return {
            "C": len(universe.components),
            "is_source": [float(one.is_source) for one in universe.components],
            "E": len(ELEMENTS),
            "charge": CHARGES * 1.0,
            "R": len(universe.response.rigidity_ev),
            "rigidity_ev": universe.response.rigidity_ev,
            "power_from_eev": POWER_THRESHOLD_EEV,
            "Q": len(nodes),
            "gauss_nodes": nodes,
            "gauss_weights": weights,
            "reference_rows": _flat(universe.reference),
            **self._events(),
            **self._measurements(),
            **self._priors(),
        }

    def start(self, point: Point) -> dict[str, Any]:
        model, names = self.posterior.model, self._shape_names()
        free = {one.name for one in model.parameters() if one.is_free}
        shares = np.array([point[f"share_{name}"] for name in model.free_elements] or [1.0])
        fractions = self.posterior.universe.fractions({"f": np.array(point["f"])})

        def if_there(*wanted: str) -> Floats:
            return np.array([point[name] for name in wanted if name in point])

        return {
            **{f"free_{stans}": if_there(*{ours} & free) for stans, ours in names.items()},
            "free_shares": shares / shares.sum(),
            "free_fractions": fractions if "f" in free else np.ones(1),
            "total_flux": point["total_flux"],
            "spectrum_norm": if_there("spectrum_norm"),
            "pull": if_there(*PULLS),
        }

    def column(self, name: str) -> str:
        columns: dict[str, str] = {
            self.posterior.model.deflection: "deflection",
            "spectrum_norm": "spectrum_norm[1]",
        }
        columns |= {f"share_{one}": f"shares[{row}]" for row, one in enumerate(ELEMENTS, 1)}
        columns |= {one: f"pull[{row}]" for row, one in enumerate(PULLS, 1)}
        return columns.get(name, name)
