from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import read_grid, save_figure
from uhecrfit.studies.horizon.figures import (
    horizon_figure,
    origins_closed_form_figure,
    origins_detection_figure,
)
from uhecrfit.studies.paper.model_graph import model_graph_figure

with job(snakemake) as provenance:
    maps = read_grid(snakemake.input.maps, "origins")
    figures = {
        "model_graph": model_graph_figure(),
        "horizon": horizon_figure(read_grid(snakemake.input.curves, "horizon_curves")),
        "origins_closed_form": origins_closed_form_figure(list(maps["closed_form"].values())),
        "origins_detection": origins_detection_figure(list(maps["detection"].values())),
    }
    for name, figure in figures.items():
        save_figure(snakemake.output[name], figure, provenance)
