"""Where the workflow, the Stan programs and the resources are: installed, or in a checkout."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
ROOT = PACKAGE / "bundle" if (PACKAGE / "bundle").is_dir() else PACKAGE.parents[1]
RESOURCES = ROOT / "resources"
STAN = ROOT / "stan"
WORKFLOW = ROOT / "workflow"


def cache_directory() -> Path:
    """For what a fit outside the workflow keeps between runs: downloads and compiled programs."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "uhecrfit"
