"""The model with nuclei: its components, its data sets, and the parameters that they declare."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.field_names import field_name
from uhecrfit.models.interface import Points
from uhecrfit.models.nuclei.components.base import Component
from uhecrfit.models.nuclei.components.catalogue import CatalogueSources
from uhecrfit.models.nuclei.components.isotropic import IsotropicBackground
from uhecrfit.models.nuclei.datasets.base import Measurement
from uhecrfit.models.nuclei.datasets.events import EventList
from uhecrfit.models.nuclei.datasets.moments import LnAMoments
from uhecrfit.models.nuclei.datasets.spectrum import SpectrumBins
from uhecrfit.models.nuclei.settings import REFERENCE_EEV, NucleiSettings
from uhecrfit.models.nuclei.tables.spec import TableSpec
from uhecrfit.models.parameters import DETECTED_FRACTION, Parameter
from uhecrfit.models.priors import BetaPrior

COMPONENTS: tuple[type[Component], ...] = (CatalogueSources, IsotropicBackground)
# The data sets besides the event lists.
MEASUREMENTS: tuple[type[Measurement], ...] = (SpectrumBins, LnAMoments)

_EMISSION_LABELS = {
    "alpha": r"$\alpha$",
    "log10_cutoff": r"$\log_{10}(R_\mathrm{cut} / \mathrm{V})$",
}


class NucleiModel(NucleiSettings):
    """Five elements with a rigidity cut-off, after the Auger Collaboration's combined fit."""

    @property
    def measurements(self) -> list[type[Measurement]]:
        return [kind for kind in MEASUREMENTS if kind.is_fitted(self)]

    @property
    def figures(self) -> tuple[str, ...]:
        own = (name for kind in self.measurements for name in kind.figures)
        return ("spectrum", "masses", "injection", *own)

    def _share_parameters(self) -> list[Parameter]:
        """A Dirichlet prior, as each element's independent fraction of what those before leave."""
        free, known = self.free_elements, self.fixed.known_shares
        concentrations = list(map(self.change_priors.concentration, free))
        fractions = [
            Parameter(
                f"stick_{name}",
                "",
                prior=BetaPrior(
                    distribution="beta", a=concentrations[index], b=sum(concentrations[index + 1 :])
                ),
                reported=False,
                stands_for=f"share_{name}",
            )
            for index, name in enumerate(free[:-1])
        ]
        shares = [
            Parameter(f"share_{name}", f"share of {name}", fixed=known.get(name), limits=(0, 1))
            for name in ELEMENTS
        ]
        return fractions + shares

    def parameters(self) -> list[Parameter]:
        emission = [
            Parameter(name, label, "", self.change_priors.bounded(name), getattr(self.fixed, name))
            for name, label in _EMISSION_LABELS.items()
        ]
        total_flux = Parameter(
            "total_flux",
            "total flux",
            "km^-2 yr^-1 EeV^-1",
            self.flux_prior,
            marginalised=True,
            in_corner_plot=False,
            remark=f"dN/dE at {REFERENCE_EEV:g} EeV",
        )
        return [
            *(one for kind in COMPONENTS for one in kind.fraction_parameters(self)),
            *[DETECTED_FRACTION] * (self.fixed.f not in (0, 1)),
            *emission,
            *self._share_parameters(),
            *(one for kind in COMPONENTS for one in kind.parameters(self)),
            *EventList.parameters(self),
            total_flux,
            *(one for kind in self.measurements for one in kind.parameters(self)),
        ]

    def completed(self, points: Mapping[str, Any]) -> dict[str, Floats]:
        """Return one point or many as arrays, with the fixed parameters and all five shares."""
        values = {name: np.atleast_1d(np.asarray(value, float)) for name, value in points.items()}
        size = len(next(iter(values.values()), [0]))
        known = {f"share_{name}": share for name, share in self.fixed.known_shares.items()}
        for name, value in {**dict(self.fixed), **known}.items():
            if isinstance(value, int | float) and name not in values:
                values[name] = np.full(size, float(value))
        left = np.full(size, 1 - sum(known.values()))
        for name in self.free_elements:
            if f"share_{name}" not in values:
                values[f"share_{name}"] = left * values.get(f"stick_{name}", 1.0)
            left = left - values[f"share_{name}"]
        return values

    def draw_from_priors(self, rng: np.random.Generator) -> dict[str, float]:
        """With several fields, `field` is the index of one."""
        if self.flux_prior.distribution != "lognormal":
            raise UhecrfitError(
                "A log-uniform total flux cannot be drawn. Give total_flux a lognormal prior in "
                "change_priors."
            )
        point: Points = self.completed(super().draw_from_priors(rng))
        drawn = {name: float(values[0]) for name, values in point.items()}
        if len(self.field_choices) > 1:
            drawn["field"] = float(rng.integers(len(self.field_choices)))
        return drawn

    def table_spec(self, site: str) -> dict[str, Any]:
        bounds = {one.name: one.bounds for one in self.parameters()}
        spec = TableSpec(
            model=self.model,
            likelihood=self.likelihood,
            weights=self.weights,
            evolution=self.evolution,
            law=self.deflection,
            fields=tuple(map(field_name, self.field_choices)),
            alpha=bounds["alpha"],
            log10_cutoff=bounds["log10_cutoff"],
            typical_shares=tuple(self.fixed.known_shares.get(name, 0.2) for name in ELEMENTS),
            deflection=bounds.get(self.deflection),
            energy_scale=bounds.get(f"energy_scale_{site}", (1.0, 1.0)),
        )
        return asdict(spec)
