"""The Bayes factor against the threshold, by direct integration alone."""

from collections.abc import Sequence
from dataclasses import replace

from astropy.table import Table

from uhecrfit.inference.evidence import DirectPosterior
from uhecrfit.inference.kernels import Problem
from uhecrfit.inference.posterior import Posterior
from uhecrfit.inference.settings import ModelSettings
from uhecrfit.io.readers.selection import select_events
from uhecrfit.physics.losses import ArrivalEnergies
from uhecrfit.physics.samples import Catalogue, DataSet
from uhecrfit.steps.tables import make_table


def scan_threshold(
    data: DataSet,
    catalogue: Catalogue,
    settings: ModelSettings,
    losses: ArrivalEnergies,
    thresholds_eev: Sequence[float],
) -> Table:
    rows = []
    for threshold in sorted(thresholds_eev):
        events = select_events(data.events, data.observatory, threshold, data.name).sample
        above = replace(data, events=events, threshold_eev=threshold)
        table = make_table(
            Problem(above, catalogue, settings.table_spec(data.observatory.site), losses)
        )
        bayes_factor = DirectPosterior(Posterior(settings, [table])).log_bayes_factor()
        assert bayes_factor, "the weak priors always define one"
        rows.append((float(threshold), len(events), *bayes_factor))
    names = ("threshold_eev", "events", "log_bayes_factor", "log_bayes_factor_error")
    return Table(rows=rows, names=names, units={"threshold_eev": "EeV"})
