"""Everything that `uhecrfit fit` writes into its directory."""

import logging
from collections.abc import Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from uhecrfit.data.named import FIT_FIGURES
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.files import WriteFailure
from uhecrfit.io.manifest import manifest_name, record_outputs
from uhecrfit.io.output_directory import staged
from uhecrfit.io.samples import save_catalogue, save_events
from uhecrfit.io.stamp import Provenance
from uhecrfit.pipeline.fits import FinishedFit
from uhecrfit.pipeline.loading import StoredProducts

log = logging.getLogger(__name__)


def save_inputs(
    directory: Path, data_sets: Sequence[DataSet], catalogue: Catalogue, provenance: Provenance
) -> None:
    for number, data in enumerate(data_sets, 1):
        notes = {key: value for key, value in data.notes.items() if key != "truth"}
        path = directory / f"events_{number}.ecsv"
        save_events(path, data.events, provenance, notes, data.notes.get("truth"))
    save_catalogue(directory / "catalogue.ecsv", catalogue, provenance, catalogue.notes)


def _save_products(
    directory: Path, fit: FinishedFit, data_sets: Sequence[DataSet], catalogue: Catalogue
) -> None:
    from uhecrfit.pipeline.fit_report import save_fit_report
    from uhecrfit.plots.fit_figures import save_fit_figures

    log.info("Computing associations.")
    fit.products.save_associations(directory, fit.provenance)
    log.info("Drawing figures.")
    shown = (fit.products, data_sets, catalogue, fit.provenance)
    save_fit_figures(directory, (*FIT_FIGURES, *fit.products.model.figures), *shown)
    save_fit_report(directory, *shown)


def save_fit_directory(directory: Path, fit: FinishedFit) -> None:
    """Replace the content of a claimed directory. The fit is kept even if its products fail."""
    # A loaded fit has its data without tabulating its likelihood again.
    owner = fit.products if isinstance(fit.products, StoredProducts) else fit.products.posterior
    failure = None
    with threadpool_limits(1), staged(directory) as stage:
        save_inputs(stage, owner.data_sets, owner.catalogue, fit.provenance)
        fit.save(stage)
        try:
            _save_products(stage, fit, owner.data_sets, owner.catalogue)
        except WriteFailure:
            # With a full disk, an earlier fit that is whole is worth more than part of this one.
            raise
        except Exception as error:
            failure = error
        inputs = fit.provenance.inputs.items()
        record_outputs(
            stage,
            sorted(stage.iterdir()),
            {manifest_name(path, directory): digest for path, digest in inputs},
            fit.summary["packages"],
        )
    if failure:
        raise UhecrfitError(
            f"The fit is saved in {directory}, but its associations or figures could not be made: "
            f"{type(failure).__name__}: {failure}. Mend that, and run it again for them."
        ) from failure
