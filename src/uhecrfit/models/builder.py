"""What makes a model's tables, posterior, predictions, simulator and Stan data."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.models.interface import (
    Files,
    Model,
    Point,
    Points,
    Posterior,
    Predictor,
    Simulator,
    Table,
)


class ChainDefaults(NamedTuple):
    """How NUTS first samples a model. A dense metric suits up to some tens of parameters.

    The chains start at draws of the direct posterior, so the warm-up can be short.
    """

    metric: str = "dense_e"
    warmup: int = 140
    draws: int = 1500
    target_acceptance: float = 0.88


class StanModel(ABC):
    """A posterior as its Stan program takes it."""

    chain_defaults: ClassVar[ChainDefaults] = ChainDefaults()

    @abstractmethod
    def data(self) -> dict[str, Any]:
        """Return the content of the program's `data` block."""

    @abstractmethod
    def start(self, point: Point) -> dict[str, Any]:
        """Return the content of its `parameters` block, from a point with every parameter."""

    def column(self, name: str) -> str:
        """Return what Stan's output calls a reported parameter."""
        return name


@dataclass(frozen=True)
class Builder(ABC):
    model: Model

    @classmethod
    @abstractmethod
    def tabulate(
        cls, spec: Mapping[str, Any], data: DataSet, catalogue: Catalogue, files: Files
    ) -> Table:
        """Do the costly work for one data set, such as the sum over sources, before sampling."""

    @abstractmethod
    def posterior(
        self,
        data_sets: Sequence[DataSet],
        catalogue: Catalogue,
        files: Files,
        tables: Sequence[Table] = (),
        other_data: Any = None,
    ) -> Posterior:
        """Join the data sets. Their tables are made here unless they are given.

        `other_data`, from `simulate_other_data`, replaces the data that the settings name.
        """

    @abstractmethod
    def predictor(self, posterior: Any) -> Predictor:
        """For a posterior of this builder's."""

    @abstractmethod
    def stan_model(self, posterior: Any, draws: Points | None = None) -> StanModel:
        """Likewise. Given some draws of the posterior, it may fit Stan's coordinates to them."""

    @abstractmethod
    def simulator(self, catalogue: Catalogue, files: Files) -> Simulator:
        """Return the forward simulation, which must share no integral with the likelihood.

        It is called with a posterior draw's reported parameters, or with `draw_from_priors`.
        """

    def simulate_other_data(
        self,
        point: Point,
        data_sets: Sequence[DataSet],
        catalogue: Catalogue,
        files: Files,
        rng: np.random.Generator,
    ) -> Any:
        """Draw whatever the model fits besides the events, for the calibration."""
        return None
