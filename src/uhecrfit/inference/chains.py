"""One attempt at a posterior's draws, from whichever sampler."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.inference.gate import Fault

# Stan's name -> ArviZ's.
STATISTICS = {
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "energy__": "energy",
}


@dataclass(frozen=True)
class Chains:
    """Draws and the sampler's statistics, of shape (chains, draws), with the gate's findings."""

    draws: dict[str, Floats]
    statistics: dict[str, np.ndarray]
    summary: dict[str, Any]
    faults: list[Fault]

    @property
    def joined(self) -> dict[str, Floats]:
        return {name: values.ravel() for name, values in self.draws.items()}

    @property
    def worth_retrying(self) -> bool:
        return bool(self.faults) and all(fault.worth_retrying for fault in self.faults)
