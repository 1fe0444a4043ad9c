"""The paper's small tables and fits, in groups that each share one job.

Starting a job takes longer than making such a table, and about as long as such a fit. The groups
do not follow the config. If they did, changing one fit would change its group, and rerun the rest.
"""

from collections import defaultdict
from collections.abc import Iterator

from uhecrfit.data.named import NAMED_EVENTS
from uhecrfit.inference.settings import SamplerSettings
from uhecrfit.models.registry import checked_model
from uhecrfit.pipeline.plan import Plan, PlannedFit, PlannedTable
from uhecrfit.studies.paper.fits import PaperSettings, paper_fits

# As in config/config.yaml, which in a clone is the user's to edit.
_PAPER = PaperSettings(
    catalogues=["2fhl", "sbg", "swift_bat"],
    sensitivity_catalogue="sbg",
    fixed_alpha=6,
    fixed_B=20,
    background_distance_mpc=(250, 500),
)


def _standard_fits(plan: Plan) -> Iterator[tuple[str, PlannedFit]]:
    """Yield the paper's fits of published lists, as they are when the user has changed nothing."""
    for name, settings in paper_fits(_PAPER, plan.config.simulations["simulation"]).items():
        events, catalogue = settings.pop("events"), settings.pop("catalogue")
        if events in NAMED_EVENTS:
            path = plan.observatories[events]
            array = plan.observatory(path)
            model = checked_model(settings, [array])
            spec = model.table_spec(array.site)
            table = PlannedTable(events, path, float(array.threshold_eev), catalogue, spec)
            yield name, PlannedFit(model, (table,))


class Batches:
    """`tables` and `fits` hold the groups by name, and each group its members by name.

    The paper's main fits have a job each. So has any fit that the user has changed, itself or
    through the sampler: it may fail, and Snakemake deletes all the outputs of a job that fails.
    Such a fit is not among `unchanged_fits`, and leaves only the outputs of its group's job. That
    job keeps its inputs and parameters, so it does not rerun.
    """

    def __init__(self, plan: Plan) -> None:
        self.tables: dict[str, dict[str, PlannedTable]] = defaultdict(dict)
        self.fits: dict[str, dict[str, PlannedFit]] = defaultdict(dict)
        self.unchanged_fits: set[str] = set()
        sampler = plan.config.sampler
        usual_sampler = sampler == SamplerSettings(backend=sampler.backend)
        for name, fit in _standard_fits(plan):
            (table,) = fit.tables
            data = f"{table.events}.{table.catalogue}"
            self.tables[data][table.name] = table
            if not name.endswith(("_joint_exact", "_joint_published")):
                self.fits[f"{data}.{fit.model.model}"][name] = fit
                if usual_sampler and name in plan.fits and plan.fits[name].request == fit.request:
                    self.unchanged_fits.add(name)
