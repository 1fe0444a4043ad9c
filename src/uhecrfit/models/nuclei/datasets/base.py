"""What the engine asks of a data set. A joint fit is the sum of their ln L."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.data.samples import DataSet
from uhecrfit.io.files import PathLike
from uhecrfit.models.checks import Check
from uhecrfit.models.curves import Curves
from uhecrfit.models.interface import Files, Point
from uhecrfit.models.nuclei.arriving_flux import ArrivingFlux
from uhecrfit.models.nuclei.settings import NAMED_TABLES, NucleiSettings
from uhecrfit.models.nuclei.universe import State, Universe
from uhecrfit.models.parameters import Parameter


@dataclass(frozen=True)
class Term:
    """One data set's ln L at some points: `constant` + `of_log_flux`(ln total flux).

    The second part, if there is one, is roughly a Gaussian about `best_log_flux` with this inverse
    variance. It takes arrays whose last axis is the points'.
    """

    constant: Floats | float
    of_log_flux: Callable[[Floats], Floats] | None = None
    best_log_flux: Floats | float = 0.0
    precision: Floats | float = 0.0


class GuideRows(NamedTuple):
    """Binned data that need be only roughly right; see `guide.py`.

    `rows` (components, bins, elements, rigidities) predict `observed`, or do so once divided by
    `divisors`. Besides each bin's own `error`, one more moves all bins by `shared`.
    """

    rows: Floats
    observed: Floats
    error: Floats
    shared: Floats
    divisors: Floats | None = None


class FittedData(ABC):
    @classmethod
    def parameters(cls, settings: NucleiSettings) -> list[Parameter]:
        """Declare its nuisance parameters. `term` integrates out those that are `marginalised`."""
        return []

    @abstractmethod
    def term(self, state: State) -> Term:
        """Return its ln L."""

    def draw_marginalised(
        self, state: State, log_flux: Floats, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """Draw the parameters that `term` integrates out, given all the others."""
        return {}

    def guide_rows(self, site: str, scale: float) -> GuideRows | None:
        """If it fixes the elements' shares tightly, return rows for a site's energy scale."""
        return None


class Measurement(FittedData):
    """A data set besides the event lists. `data` is what its `read` or its `replica` returns."""

    # Its key among the data that a calibration simulates, and under `model_inputs` in the summary.
    name: ClassVar[str]
    # The figures that its `plot` adds.
    figures: ClassVar[tuple[str, ...]] = ()
    # What its reader found doubtful.
    warnings: Sequence[str] = ()

    @abstractmethod
    def __init__(self, data: Any, universe: Universe) -> None: ...

    @classmethod
    def is_fitted(cls, settings: NucleiSettings) -> bool:
        """By default, whenever the setting of its name is given."""
        return bool(getattr(settings, cls.name))

    @classmethod
    @abstractmethod
    def read(cls, settings: NucleiSettings, lists: Sequence[DataSet], files: Files) -> Any:
        """Read the data, and keep what can be fitted beside these event lists."""

    @classmethod
    @abstractmethod
    def replica(cls, data: Any, point: Point, flux: ArrivingFlux, rng: np.random.Generator) -> Any:
        """Simulate data with the errors of these, from the flux at one point."""

    @abstractmethod
    def check(self, state: State, rng: np.random.Generator) -> Check:
        """Return its predictive check, from draws of every parameter."""

    @abstractmethod
    def plot(self, figures: dict[str, Curves], flux: ArrivingFlux) -> None:
        """Add its points to the model's figures, or add figures of its own."""

    def notes(self) -> dict[str, Any]:
        """Return what the summary says of it."""
        return {}


def source_of(settings: NucleiSettings, key: str, files: Files) -> tuple[PathLike, Path | None]:
    """Return what the reader of a table takes: its name or path, and the downloads' directory."""
    choice = getattr(settings, key)
    if key not in files:
        return choice, None
    return (choice, files[key].parent) if choice in NAMED_TABLES[key] else (files[key], None)


def chi_square_check(
    label: str, name: str, meaning: str, pulls: Floats, rng: np.random.Generator
) -> Check:
    """At each draw, compare the data's χ² with a replica's (Gelman, Meng & Stern 1996).

    `pulls` (draws, ...) are the residuals over their errors. The check's `observed` is the mean χ².
    Its replicas are shifted by each draw's χ² less that mean, which changes no comparison.
    """
    found = np.sum(pulls.reshape(len(pulls), -1) ** 2, axis=1)
    replicated = rng.chisquare(pulls[0].size, len(found)) - found + found.mean()
    return Check(label, name, meaning, float(found.mean()), replicated, two_sided=False)
