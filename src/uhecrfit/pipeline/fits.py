"""From data to a finished fit: the one route that the workflow, the command and Python all take."""

import logging
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from threadpoolctl import threadpool_limits

from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.errors import UhecrfitError
from uhecrfit.inference.chains import Chains
from uhecrfit.inference.cmdstan import cached_executable, choose_backend, cmdstan_version
from uhecrfit.inference.fitting import sample_posterior
from uhecrfit.inference.samplers import Sampler
from uhecrfit.inference.settings import SamplerSettings
from uhecrfit.inference.summaries import limit_of
from uhecrfit.io.artefacts import write_draws, write_json
from uhecrfit.io.manifest import package_versions
from uhecrfit.io.stamp import Provenance
from uhecrfit.models.interface import Files, Model, Table
from uhecrfit.models.registry import builder_of, needs_of, require_fit_allowed
from uhecrfit.pipeline.description import (
    describe,
    input_caveats,
    input_credits,
    input_warnings,
    repeating_command,
)
from uhecrfit.pipeline.tables import require_usable
from uhecrfit.products.products import Products
from uhecrfit.products.wording import evidence_warnings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Prepared:
    """What the workflow's earlier rules have made. A fit computes whatever is not given here."""

    tables: Sequence[Table] = ()
    files: Files = field(default_factory=dict)
    executable: Path | None = None


@dataclass(frozen=True)
class FinishedFit:
    """A fit that has passed the gate. Its summary holds every warning that bears on it."""

    chains: Chains
    summary: dict[str, Any]
    products: Products
    provenance: Provenance

    def save(self, directory: Path) -> None:
        """Write the posterior, the predictive checks and the summary."""
        _save_draws(directory, self.chains, self.provenance)
        self.products.save_predictions(directory, self.provenance)
        write_json(directory / "summary.json", self.summary, "fit_summary", self.provenance)


def _save_draws(directory: Path, chains: Chains, provenance: Provenance) -> None:
    groups = {"posterior": chains.draws, "sample_stats": chains.statistics}
    write_draws(directory / "posterior.nc", groups, provenance)


def _refuse(
    chains: Chains, summary: dict[str, Any], directory: Path | None, provenance: Provenance
) -> NoReturn:
    """Keep the draws in `failed`, where nothing reads them, and name each cause and remedy."""
    failed = (directory or Path(tempfile.mkdtemp(prefix="uhecrfit-"))) / "failed"
    remedies = list(dict.fromkeys(fault.remedy for fault in chains.faults))
    _save_draws(failed, chains, provenance)
    write_json(failed / "summary.json", summary | {"remedies": remedies}, "fit_summary", provenance)
    attempts = summary["sampler"]["attempt"]
    lines = [
        f"The fit did not converge in {attempts} attempt{'s' * (attempts > 1)}: "
        f"{'; '.join(summary['faults'])}.",
        *remedies,
        f"Its draws are in {failed}, for inspection only.",
    ]
    raise UhecrfitError("\n".join(lines))


def require_fit_possible(model: Model, data_sets: Sequence[DataSet], catalogue: Catalogue) -> None:
    require_fit_allowed(model, [data.threshold_eev for data in data_sets], "The fit")
    require_usable(catalogue, model.weights)
    if len(data_sets) > 1:
        from uhecrfit.data.overlap import refuse_overlaps

        refuse_overlaps(data_sets)


def _stan_for(
    model: Model, sampling: SamplerSettings, executable: Path | None, cores: int
) -> Sampler | None:
    """Return Stan's back end, or None if the model's draws come from importance sampling."""
    if not model.drawn_by_stan:
        if unused := sampling.model_dump(include={"backend", "warmup"}, exclude_defaults=True):
            log.warning(
                "The %s model is drawn by importance sampling, so Stan's %s %s not used.",
                model.model,
                " and ".join(unused),
                "is" if len(unused) == 1 else "are",
            )
        return None
    if not executable and choose_backend(sampling.backend) == "cmdstan":
        executable = cached_executable(needs_of(model).program)
    return Sampler(executable, cores)


def fit_data(
    model: Model,
    data_sets: Sequence[DataSet],
    catalogue: Catalogue,
    sampling: SamplerSettings,
    provenance: Provenance,
    *,
    cores: int = 1,
    directory: Path | None = None,
    prepared: Prepared | None = None,
) -> FinishedFit:
    """Tabulate, sample, gate and check a fit, with the seed in `provenance`, and log its warnings.

    A fit that misses the gate raises UhecrfitError, and leaves its draws under `directory`.
    """
    assert provenance.seed is not None
    prepared = prepared or Prepared()
    require_fit_possible(model, data_sets, catalogue)
    about_inputs = input_warnings(data_sets, catalogue)
    # At once, since they may be the reason why the rest is slow or fails.
    for warning in about_inputs:
        log.warning(warning)
    stan = _stan_for(model, sampling, prepared.executable, cores)

    # One BLAS thread keeps the numbers the same for any number of cores.
    with threadpool_limits(1):
        if not prepared.tables:
            log.info("Tabulating the likelihood.")
        posterior = builder_of(model).posterior(
            data_sets, catalogue, prepared.files, prepared.tables
        )
        about_inputs += posterior.input_warnings()
        chains = sample_posterior(posterior, stan, sampling, provenance.seed)
        summary = describe(model, data_sets, catalogue) | chains.summary
        for one in model.parameters():
            if one.is_reported:
                summary["parameters"][one.name] |= limit_of(one, chains.draws[one.name])
        summary["warnings"] = about_inputs + summary["warnings"] + evidence_warnings(summary)
        summary["caveats"] = input_caveats(data_sets, catalogue)
        summary["credits"] = list(
            dict.fromkeys(input_credits(data_sets, catalogue) + needs_of(model).credits())
        )
        summary["command"] = repeating_command(
            model, data_sets, catalogue, sampling, provenance.seed
        )
        summary["packages"] = package_versions() | (
            {"cmdstan": cmdstan_version()} if stan and stan.executable else {}
        )
        if chains.faults:
            _refuse(chains, summary, directory, provenance)
        products = Products(posterior, prepared.files, chains.joined, provenance.seed)
        log.info("Simulating replicas for the predictive checks.")
        summary["warnings"] += products.checks["warnings"]

    for warning in summary["warnings"][len(about_inputs) :]:
        log.warning(warning)
    if directory:
        shutil.rmtree(directory / "failed", ignore_errors=True)
    return FinishedFit(chains, summary, products, provenance)
