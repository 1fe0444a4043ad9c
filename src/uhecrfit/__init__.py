"""Bayesian fits of ultra-high-energy cosmic rays to catalogues of candidate sources.

The names in `__all__` are the public interface. Every submodule is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from uhecrfit.errors import UhecrfitError
from uhecrfit.paths import WORKFLOW
from uhecrfit.version import __version__

if TYPE_CHECKING:
    from uhecrfit.api import Fit, fit, likelihood, load, read_catalogue, read_events, simulate
    from uhecrfit.pipeline.backtrack import backtrack
    from uhecrfit.pipeline.propagate import propagate
    from uhecrfit.tools.search.api import Search, search

__all__ = [
    "SNAKEFILE",
    "Fit",
    "Search",
    "UhecrfitError",
    "__version__",
    "backtrack",
    "fit",
    "likelihood",
    "load",
    "propagate",
    "read_catalogue",
    "read_events",
    "search",
    "simulate",
]

# The module of each name that is not in `api`.
_HOMES = {
    "Search": "uhecrfit.tools.search.api",
    "search": "uhecrfit.tools.search.api",
    "backtrack": "uhecrfit.pipeline.backtrack",
    "propagate": "uhecrfit.pipeline.propagate",
}

# For Snakemake's `module` directive.
SNAKEFILE = str(WORKFLOW / "Snakefile")


def __getattr__(name: str) -> Any:
    # On first use, so that `uhecrfit --help` and each job load only what they need.
    if name in __all__:
        return getattr(importlib.import_module(_HOMES.get(name, "uhecrfit.api")), name)
    raise AttributeError(f"module 'uhecrfit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
