"""The Bayes factor against the threshold, by direct integration alone."""

from collections.abc import Sequence
from dataclasses import replace

from astropy.table import Table

from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.inference.direct import integrated
from uhecrfit.inference.evidence import bayes_factor_summary
from uhecrfit.io.readers.selection import select_events
from uhecrfit.models.interface import Files, Model
from uhecrfit.models.registry import builder_of


def scan_threshold(
    data: DataSet,
    catalogue: Catalogue,
    models: Sequence[Model],
    files: Files,
    thresholds_eev: Sequence[float],
) -> Table:
    """`models` are the joint model and the directions-only one, in that order."""
    rows = []
    for threshold in sorted(thresholds_eev):
        events = select_events(data.events, data.observatory, threshold, data.name).sample
        above = replace(data, events=events, threshold_eev=threshold)
        joint, directions = (
            bayes_factor_summary(integrated(builder_of(model).posterior([above], catalogue, files)))
            for model in models
        )
        keys = ("log_bayes_factor", "log_bayes_factor_error")
        row = {"threshold_eev": float(threshold), "events": len(events), **joint}
        rows.append(row | {f"directions_{key}": directions[key] for key in keys})
    return Table(rows=rows, units={"threshold_eev": "EeV"})
