# The names of files that come in sets, and the helpers that several rule files use.

import re

from uhecrfit.io.manifest import missing_ancestors
from uhecrfit.models.registry import needs_of
from uhecrfit.pipeline.dependencies import script_fingerprint
from uhecrfit.paths import RESOURCES

RESULTS = settings.results
RULES = workflow.current_basedir
ARRIVAL_ENERGIES = f"{RESULTS}/losses/arrival_energies.h5"
FIT_FILES = ["summary.json", "posterior.nc", "flux_map.fits", "replicas.h5", "predictive.json"]
ASSOCIATION_FILES = ["associations.ecsv", "associations.csv", "sources.ecsv"]


def script_path(script):
    """In a module from `gitfile()`, Snakemake 9.27 fails on a relative path when it plans jobs."""
    path = f"../scripts/{script}.py"
    return str(RULES.join(path)) if str(RULES).startswith("git+file:") else path


def code_of(script, *models):
    """Hash the script that will run, which in a remote module is not the installed package's."""
    return script_fingerprint(Path(workflow.source_path(f"../scripts/{script}.py")), *models)


def any_of(names):
    """A wildcard constraint. With no names it matches nothing."""
    return "|".join(map(re.escape, names)) or "(?!)"


def fit_files(fits, files=FIT_FILES):
    return [f"{RESULTS}/fits/{fit}/{file}" for fit in fits for file in files]


def figure_files(name, folder="figures"):
    return [f"{RESULTS}/{folder}/{name}.{suffix}" for suffix in ("pdf", "png")]


def table_files(name, folder="tables"):
    return [f"{RESULTS}/{folder}/{name}.{suffix}" for suffix in ("ecsv", "tex", "md", "html")]


def report_parts(*outputs):
    """What a report embeds of these rules' outputs."""
    return [path for output in outputs for path in output if path.endswith((".png", ".html"))]


def has_rule(path):
    return any(rule.is_producer(path) for rule in workflow.rules)


def with_ancestors(outputs):
    """A target's input: these outputs, and any deleted file that they were made from.

    Snakemake alone remakes a deleted file only when another job needs it.
    """
    return lambda wildcards: [
        *outputs,
        *filter(has_rule, missing_ancestors(Path(RESULTS), outputs)),
    ]
