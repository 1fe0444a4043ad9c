"""The declaration of a model's parameter."""

from dataclasses import dataclass

import numpy as np

from uhecrfit.models.priors import BetaPrior, Prior


@dataclass(frozen=True)
class Parameter:
    """A parameter is of one of four kinds.

    - Free: it has a `prior` with finite bounds, and direct integration gives it an axis.
    - Fixed: it has a value in `fixed`, and is not reported.
    - Marginalised: it has a `prior`, but the model's `log_likelihood` integrates it out.
    - Derived: it has neither, and the model's `complete` computes it.

    Priors are independent. Build a joint one, such as a Dirichlet, from parameters that are not
    `reported`, and derive the ones that are. Each of the first kind `stands_for` one of those.

    `label` is for figures, and may hold mathtext. `unit` is plain text, such as "km^-2 yr^-1", and
    `remark` follows it on the console. A `sources_only` parameter has no effect when f = 0.
    """

    name: str
    label: str
    unit: str = ""
    prior: Prior | BetaPrior | None = None
    fixed: float | None = None
    marginalised: bool = False
    sources_only: bool = False
    reported: bool = True
    in_corner_plot: bool = True
    remark: str = ""
    limits: tuple[float, float] = (-np.inf, np.inf)
    stands_for: str = ""

    @property
    def is_fixed(self) -> bool:
        return self.fixed is not None

    @property
    def is_free(self) -> bool:
        return self.prior is not None and not self.is_fixed and not self.marginalised

    @property
    def is_reported(self) -> bool:
        return self.reported and not self.is_fixed

    @property
    def bounds(self) -> tuple[float, float]:
        """Equal for a fixed parameter, and `limits` for a derived one."""
        if self.fixed is not None:
            return self.fixed, self.fixed
        return self.prior.bounds if self.prior else self.limits

    def draw(self, rng: np.random.Generator) -> float:
        """Return the fixed value, or a draw from the prior."""
        if self.fixed is not None:
            return self.fixed
        assert self.prior, "a derived parameter has no prior"
        return self.prior.draw(rng)


FRACTION = Parameter("f", "$f$", prior=BetaPrior(distribution="beta", a=1, b=1), sources_only=True)
DETECTED_FRACTION = Parameter(
    "f_detected", r"$f_\mathrm{detected}$", in_corner_plot=False, limits=(0, 1)
)
