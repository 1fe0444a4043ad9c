from uhecrfit.pipeline.job import job
from uhecrfit.io.samples import load_catalogue
from uhecrfit.models.registry import builder_of
from uhecrfit.pipeline.job_inputs import data_sets_of, model_files
from uhecrfit.pipeline.tables import load_table
from uhecrfit.products.products import Products
from uhecrfit.products.stored import stored_fits

with job(snakemake) as provenance:
    inputs, files = snakemake.input, model_files(snakemake)
    (fit,) = stored_fits(inputs.fit).values()
    tables = [load_table(path) for path in inputs.tables]
    posterior = builder_of(fit.model).posterior(
        data_sets_of(snakemake), load_catalogue(inputs.catalogue), files, tables
    )
    products = Products(posterior, files, fit.draws, snakemake.params.seed)
    products.save_associations(fit.directory, provenance)
