from pathlib import Path

from uhecrfit.pipeline.job import job
from uhecrfit.io.readers.options import CatalogueOptions
from uhecrfit.io.samples import save_catalogue
from uhecrfit.pipeline.inputs import catalogue_from

with job(snakemake) as provenance:
    options = CatalogueOptions(**snakemake.params.options)
    catalogue = catalogue_from(Path(snakemake.input.file), options, need_flux=False)
    save_catalogue(snakemake.output.catalogue, catalogue, provenance, catalogue.notes)
