"""The priors of the model with nuclei, changes to them, and the values that may be fixed."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.models.priors import BetaPrior, Prior
from uhecrfit.strict import Number, StrictModel

Element = Literal["H", "He", "N", "Si", "Fe"]
Share = Annotated[Number, Field(ge=0, le=1)]

# The widest bounds that the tables are known to cover.
LIMITS = {"alpha": (-6, 4), "log10_cutoff": (17.8, 21), "blur": (0.5, 180), "B": (0.01, 1000)}
_DEFAULTS = {
    "alpha": Prior(distribution="uniform", min=-4, max=3),
    "log10_cutoff": Prior(distribution="uniform", min=17.8, max=20),
    "blur": Prior(distribution="loguniform", min=2, max=90),
    "B": Prior(distribution="loguniform", min=0.1, max=100),
}
# Shares that are quoted to three digits still count as summing to 1.
_SUM_TOLERANCE = 3e-3


class DirichletPrior(StrictModel):
    """The prior on the elements' shares. An element without a concentration has 1."""

    distribution: Literal["dirichlet"]
    concentration: dict[Element, Annotated[Number, Field(ge=0.5, le=200)]] = Field(default={})

    @model_validator(mode="before")
    @classmethod
    def _is_dirichlet(cls, content: Any) -> Any:
        if isinstance(content, Mapping) and content.get("distribution") != "dirichlet":
            raise ValueError(
                "the shares take only a Dirichlet prior, as in --prior shares=dirichlet,N=3 "
                "(config: {distribution: dirichlet, concentration: {N: 3}})"
            )
        return content


class NucleiPriors(StrictModel):
    """Changes to the priors. `total_flux` is dN/dE at 40 EeV, in km⁻² yr⁻¹ EeV⁻¹."""

    alpha: Prior | None = None
    log10_cutoff: Prior | None = None
    shares: DirichletPrior | None = None
    blur: Prior | None = None
    B: Prior | None = None
    f: BetaPrior | None = None
    total_flux: Prior | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for name, (lowest, highest) in LIMITS.items():
            low, high = (prior := self.bounded(name)).bounds
            if not lowest <= low <= highest or not lowest <= high <= highest:
                raise ValueError(f"{name}: min and max must lie in [{lowest:g}, {highest:g}]")
            if low >= high:
                raise ValueError(f"{name}: min ({low:g}) must be below max ({high:g})")
            if prior.distribution.startswith("log") and low <= 0:
                raise ValueError(f"{name}: a {prior.distribution} prior needs a positive min")
        flux = self.total_flux
        if flux and not (flux.distribution.startswith("log") and flux.bounds == (0, math.inf)):
            raise ValueError("total_flux takes a lognormal or loguniform prior, without bounds")
        return self

    def bounded(self, name: str) -> Prior:
        """Return the prior of one of LIMITS. A changed prior keeps any bound that it omits."""
        prior: Prior = getattr(self, name) or _DEFAULTS[name]
        low, high = _DEFAULTS[name].bounds
        return prior.within(
            low if prior.min is None else prior.min, high if prior.max is None else prior.max
        )

    def concentration(self, element: str) -> float:
        given = dict[str, float](self.shares.concentration.items() if self.shares else ())
        return given.get(element, 1.0)


class NucleiFixed(StrictModel):
    """Fixed values. The elements that `shares` leaves out divide what is left of 1."""

    alpha: float | None = None
    log10_cutoff: float | None = None
    shares: dict[Element, Share] = Field(default={})
    blur: float | None = None
    B: float | None = None
    f: Share | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for name, (lowest, highest) in LIMITS.items():
            if (value := getattr(self, name)) is not None and not lowest <= value <= highest:
                raise ValueError(f"{name} must lie in [{lowest:g}, {highest:g}]")
        total = sum(self.shares.values())
        short = len(self.shares) == len(ELEMENTS) and total < 1 - _SUM_TOLERANCE
        if short or total > 1 + _SUM_TOLERANCE:
            raise ValueError(f"the shares sum to {total:.4g}, but all five must sum to 1")
        return self

    @property
    def known_shares(self) -> dict[str, float]:
        """The shares that are given, and those that follow from them."""
        given = dict[str, float](self.shares.items())
        total, others = sum(given.values()), [name for name in ELEMENTS if name not in given]
        if total > 1 - _SUM_TOLERANCE:
            return {name: given.get(name, 0.0) / total for name in ELEMENTS}
        return given | {others[0]: 1 - total} if len(others) == 1 else given
