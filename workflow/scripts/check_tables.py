from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import read_json
from uhecrfit.io.markup import save_result_table
from uhecrfit.models.protons.table import LikelihoodTable
from uhecrfit.pipeline.data_sets import load_data_set
from uhecrfit.pipeline.tables import load_table
from uhecrfit.products.stored import stored_fits
from uhecrfit.studies import fit_tables
from uhecrfit.studies.paper import tables as paper_tables
from uhecrfit.studies.paper.quoted_numbers import quoted_numbers_table

with job(snakemake) as provenance:
    inputs, params = snakemake.input, snakemake.params
    fits, data = stored_fits(inputs.fits), load_data_set(inputs.events, inputs.observatory)
    likelihoods = dict(
        zip(
            params.background_fits,
            (LikelihoodTable.from_arrays(load_table(path)) for path in inputs.tables),
            strict=True,
        )
    )
    joint = [fits[name] for name in params.joint_fits]
    horizon = read_json(inputs.horizon, "horizon")
    tables = {
        "crpropa": fit_tables.settings_table([fits[name] for name in params.crpropa_fits]),
        "leading_sources": fit_tables.leading_sources_table(joint),
        "predictive": fit_tables.predictive_table([fits["simulation_joint"], *joint]),
        "sensitivity": paper_tables.sensitivity_table(
            joint + [fits[name] for name in params.sensitivity_fits]
        ),
        "far_background": paper_tables.far_background_table(fits, params.catalogues),
        "unexplained_events": paper_tables.unexplained_events_table(
            fits, params.catalogues, data, likelihoods
        ),
        "quoted_numbers": quoted_numbers_table(
            fits, params.catalogues, data.observatory, horizon, params.simulation
        ),
    }
    for name, table in tables.items():
        save_result_table(snakemake.output[name], table, provenance)
