from _inputs import stored_fits
from _job import job
from uhecrfit.io.artefacts import read_json
from uhecrfit.io.markup import save_result_table
from uhecrfit.reporting import paper_tables
from uhecrfit.reporting.quoted_numbers import quoted_numbers_table
from uhecrfit.steps.data_sets import load_data_set
from uhecrfit.steps.stored import load_table

with job(snakemake) as provenance:
    inputs, params = snakemake.input, snakemake.params
    fits, data = stored_fits(inputs.fits), load_data_set(inputs.events, inputs.observatory)
    likelihoods = dict(zip(params.background_fits, map(load_table, inputs.tables), strict=True))
    joint = [fits[name] for name in params.joint_fits]
    horizon = read_json(inputs.horizon, "horizon")
    tables = {
        "crpropa": paper_tables.settings_table([fits[name] for name in params.crpropa_fits]),
        "leading_sources": paper_tables.leading_sources_table(joint),
        "predictive": paper_tables.predictive_table([fits["simulation_joint"], *joint]),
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
