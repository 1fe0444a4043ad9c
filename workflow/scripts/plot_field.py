import numpy as np

from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import save_figure, write_table
from uhecrfit.io.lenses import load_lens
from uhecrfit.io.samples import load_catalogue, load_events
from uhecrfit.studies.nuclei.field_entries import entries_figure, entries_table
from uhecrfit.studies.nuclei.field_images import images_figure
from uhecrfit.studies.nuclei.field_maps import deflection_figure, magnification_figure

with job(snakemake) as provenance:
    params = snakemake.params
    lenses = [load_lens(path) for path in snakemake.input.lenses]
    events, _ = load_events(snakemake.input.events)
    catalogue = load_catalogue(snakemake.input.catalogue)
    sources = catalogue[np.argsort(-catalogue.flux_shares("flux"))[: params.brightest_sources]]
    entries = entries_table(
        events,
        [lens.field for lens in lenses],
        params.most_energetic_events,
    )
    write_table(snakemake.output.entries, entries, "field_entries", provenance)
    figures = {
        "field_deflection": deflection_figure(lenses, params.map_rigidity_ev),
        "field_magnification": magnification_figure(lenses, params.map_rigidity_ev, sources),
        "field_images": images_figure(lenses, sources, params.image_fields),
        "field_entries": entries_figure(entries, sources),
    }
    for name, figure in figures.items():
        save_figure(snakemake.output[name], figure, provenance)
