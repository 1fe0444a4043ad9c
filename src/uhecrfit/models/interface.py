"""What a fit asks of a physical model: its settings, its density and its predictions.

`needs.py` has what the planner of jobs asks, and `builder.py` what makes these objects from data.
Every model is a mixture of catalogued sources and a background, and has a parameter `f` for the
sources' share. Its Bayes factor is measured against f = 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from uhecrfit.arrays import Floats, Ints
from uhecrfit.data.samples import Catalogue, DataSet, Events, Weights
from uhecrfit.models.checks import Check
from uhecrfit.models.curves import Curves
from uhecrfit.models.nuisances import ExposureSigma, ScaleSigma
from uhecrfit.models.parameters import Parameter
from uhecrfit.physics.detector import Detector
from uhecrfit.strict import StrictModel

# Parameter name -> one value, or an array of values with one element for each point.
Point = Mapping[str, float]
Points = Mapping[str, Floats]
# A likelihood table as it is stored: nested mappings of arrays and of what JSON can hold.
Table = Mapping[str, Any]
# The workflow's files for the names in a model's `Needs`. Outside the workflow this is empty, and
# the model computes or caches what it needs.
Files = Mapping[str, Path]

MAIN_SETTINGS = ("weights", "model", "likelihood", "priors")
BACKGROUND_ROW = -1
# The paper's cut. Smaller probabilities are summed into each event's remainder.
MIN_PROBABILITY = 1e-3
# An error of 0.05 in the total log-likelihood changes no posterior density by more than 5%.
MAX_TABLE_ERROR = 0.05
# Flux maps are HEALPix maps of this NSIDE, in Galactic coordinates and RING order.
MAP_NSIDE = 64
# The number of events from each of this many leading sources is computed at this many draws.
LEADING_SOURCES, COUNT_DRAWS = 10, 400


def allowed_table_error(tables: int) -> float:
    """Each table beyond the second may add half of MAX_TABLE_ERROR."""
    return MAX_TABLE_ERROR * max(1, tables / 2)


@dataclass(frozen=True)
class Simulation:
    """Detected events, each with its row of the catalogue (or BACKGROUND_ROW) and other truths."""

    events: Events
    source: Ints
    truth: Mapping[str, np.ndarray] = field(default_factory=dict)


# Takes the parameters' values, and draws one realisation of the Poisson process.
Simulator = Callable[[Point, Detector, np.random.Generator], Simulation]


@dataclass(frozen=True)
class SourceShares:
    """Each source's share of each event's rate, averaged over the posterior, for one data set.

    `event`, `source` and `probability` list the pairs of MIN_PROBABILITY or more. `by_event` and
    `by_source` are the sums over all pairs, listed or not. `event_columns` holds anything else that
    the model infers about each event.

    `count_draws` (draws, sources) is `by_source` before the average over the posterior, for the
    rows of the catalogue in `leading`. A fit's data sets share those rows and draws.
    """

    event: Ints
    source: Ints
    probability: Floats
    by_event: Floats
    by_source: Floats
    event_columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    leading: Ints = field(default_factory=lambda: np.empty(0, int))
    count_draws: Floats = field(default_factory=lambda: np.empty((0, 0)))


class Model(StrictModel, ABC):
    """A fit's settings, and the parameters that follow from them.

    `energy_scale` and `exposure` map a site to the σ of a log-normal prior.
    """

    weights: Weights = "equal"
    model: str
    likelihood: str = "exact"
    priors: str = "weak"
    energy_scale: dict[str, ScaleSigma] = Field(default={})
    exposure: dict[str, ExposureSigma] = Field(default={})

    # Otherwise the draws come from the importance sampler that gives the evidence.
    drawn_by_stan: ClassVar[bool] = True
    # What to try when a predictive check of the events fails. It ends that warning.
    failed_check_advice: ClassVar[str] = ""

    @abstractmethod
    def parameters(self) -> list[Parameter]:
        """Declare every parameter, in the order in which the summary lists them."""

    @property
    def figures(self) -> tuple[str, ...]:
        """The figures that its fits have besides those of any fit; see `Predictor.curves`."""
        return ()

    @property
    def uses_energies(self) -> bool:
        return True

    @property
    def has_bayes_factor(self) -> bool:
        """Whether the likelihood is normalised, and f = 0 can share the other priors."""
        return True

    def table_spec(self, site: str) -> dict[str, Any]:
        """Return all that a table depends on besides its data, in types that JSON can hold.

        It includes the main settings but `priors`. Fits with equal specs share their tables.
        """
        return {"model": self.model, "likelihood": self.likelihood, "weights": self.weights}

    def completed(self, points: Mapping[str, Any]) -> dict[str, Floats]:
        """Return one point or many as arrays, together with the fixed parameters."""
        values = {name: np.atleast_1d(np.asarray(value, float)) for name, value in points.items()}
        size = len(next(iter(values.values()), [0]))
        fixed = {one.name: one.fixed for one in self.parameters() if one.fixed is not None}
        return {name: np.full(size, value, float) for name, value in fixed.items()} | values

    def draw_from_priors(self, rng: np.random.Generator) -> dict[str, float]:
        return {one.name: one.draw(rng) for one in self.parameters() if one.prior or one.is_fixed}

    def changes_from_prior_sets(self, sets: Mapping[Any, Any]) -> dict[str, Any]:
        """Return the settings that follow from the config's top-level `priors`, if any apply."""
        return {}

    def objection(self) -> str | None:
        """Return why no new fit may have these settings, though a saved one still opens."""
        return None

    def options(self) -> dict[str, Any]:
        """Return the settings that depart from their defaults, beyond the main ones."""
        return self.model_dump(mode="json", exclude_defaults=True, exclude=set(MAIN_SETTINGS))


@dataclass(frozen=True, eq=False)
class Posterior(ABC):
    """A model with its data, as the samplers and the gate see it.

    `draws` are always the reported parameters, with the chains joined.
    """

    model: Model
    data_sets: Sequence[DataSet]
    catalogue: Catalogue

    @property
    def events(self) -> int:
        return sum(len(data.events) for data in self.data_sets)

    @property
    def points_per_call(self) -> int:
        """How many points `log_likelihood` should get at once, so that it works in the cache."""
        return max(64, 400_000 // self.events)

    @property
    def has_isotropic_background(self) -> bool:
        """If so, neither the directions nor a Galactic field change the evidence at f = 0."""
        return False

    @abstractmethod
    def log_likelihood(self, points: Points, f: Floats) -> Floats:
        """Return ln L up to a constant, in NumPy and with none of Stan's code.

        `points` has the fixed and the free parameters besides f (see `Parameter`), each of shape
        (n,). `f` and the result have the shape (m, n), so that what does not depend on f may be
        computed once. Parameters that are `marginalised` are integrated out under their priors.
        """

    @abstractmethod
    def complete(self, points: Points, rng: np.random.Generator) -> dict[str, Floats]:
        """Return the other parameters at these points, which include f.

        The marginalised ones are drawn from their conditional posterior, and the rest derived.
        """

    def without_directions(self) -> Callable[[Points, Floats], Floats] | None:
        """Return `log_likelihood` with the events' directions integrated out, if that leaves any.

        Its constant must make the two equal for an isotropic sky.
        """
        return None

    def straightened(self, points: Points) -> tuple[Points, Floats | float]:
        """Move points of the prior, which include f, by a map that eases importance sampling.

        The map is one to one, and moves no reported parameter. Also return ln of its Jacobian
        times the ratio of prior densities.
        """
        return points, 0.0

    def alternatives(self) -> Mapping[str, "Posterior"]:
        """If this averages over Galactic fields of equal weight, return each one's posterior."""
        return {}

    def table_error(self, draws: Points) -> float:
        """Return the tables' measured error in the total ln L, where the draws lie."""
        return 0.0

    def evidence_error(self, draws: Points) -> float:
        """Return what the tables can add to ln evidence: their error's mean over the draws."""
        return self.table_error(draws)

    def refined(self) -> "Posterior | None":
        """Return the same posterior with finer tables, if they can be made any finer."""
        return None

    def input_warnings(self) -> list[str]:
        """Return what was logged as doubtful while reading the model's own files."""
        return []

    def warnings(self, draws: Points) -> list[str]:
        """Return whatever else a user must know before quoting this fit."""
        return []

    def notes(self) -> dict[str, Any]:
        """Return what the summary says of the model's inputs besides the events and the sources."""
        return {}


class Predictor(ABC):
    """What follows from a posterior's draws, for a fit's tables, checks and figures."""

    @abstractmethod
    def source_shares(self, index: int, draws: Points) -> SourceShares:
        """For the data set with this index. Shares are normalised within each draw."""

    @abstractmethod
    def source_counts(self, index: int, draws: Points, rows: Ints) -> Floats:
        """Return the shares of these sources summed over that data set, as (draws, rows)."""

    @abstractmethod
    def flux_maps(self, index: int, points: Sequence[Point]) -> dict[str, Floats]:
        """Return the mean flux measured above that data set's threshold, in km⁻² sr⁻¹ yr⁻¹.

        The keys are `total` and `sources`.
        """

    def other_checks(self, draws: Points, rng: np.random.Generator) -> list[Check]:
        """Return predictive checks of whatever data the model fits besides the events."""
        return []

    def curves(self, draws: Points) -> dict[str, Curves]:
        """Return the content of each of the model's own `figures`."""
        return {}

    def with_hidden(self, draws: Points, rng: np.random.Generator) -> Points:
        """Add to the draws whatever a simulation or a map needs but is not reported."""
        return draws
