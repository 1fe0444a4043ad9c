from uhecrfit.pipeline.job import job
from uhecrfit.io.observatories import load_observatory
from uhecrfit.io.samples import load_arrival_energies, load_catalogue, save_events
from uhecrfit.models.protons.simulation_inputs import SimulationInputs
from uhecrfit.pipeline.simulations import simulate_data_set

with job(snakemake) as provenance:
    inputs, params = snakemake.input, snakemake.params
    data = simulate_data_set(
        snakemake.wildcards.name,
        SimulationInputs(**{key: params.inputs[key] for key in SimulationInputs.model_fields}),
        load_catalogue(inputs.catalogue),
        load_observatory(inputs.observatory),
        load_arrival_energies(inputs.losses),
        params.seed,
    )
    notes = {"inputs": data.notes["inputs"]}
    save_events(snakemake.output.events, data.events, provenance, notes, data.notes["truth"])
