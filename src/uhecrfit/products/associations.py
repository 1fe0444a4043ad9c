"""The tables of which source each event came from, and of the sources that sent most."""

from collections.abc import Sequence

import numpy as np
from astropy.table import Table, vstack

from uhecrfit.arrays import Floats
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.io.delimited import delimited_rows
from uhecrfit.io.readers.names import guarded
from uhecrfit.models.interface import MIN_PROBABILITY, SourceShares
from uhecrfit.products.wording import SOURCE_EVENT_COLUMNS

BACKGROUND, REMAINDER = "background", "other sources"


def _rows_of(data: DataSet, catalogue: Catalogue, shares: SourceShares) -> Table:
    """List each event's likely sources, then its remainder and its background, which sum to 1."""
    events, everyone = data.events, np.arange(len(data.events))
    order = np.lexsort((-shares.probability, shares.event))
    listed = np.bincount(shares.event, shares.probability, len(events))
    # A table's error, which is far below MIN_PROBABILITY, must not make a probability negative.
    remainder = np.maximum(shares.by_event - listed, 0)
    excess = np.maximum(listed + remainder, 1)
    event = np.concatenate([shares.event[order], everyone, everyone])
    source = shares.source[order]
    probability = [shares.probability[order], remainder, excess - listed - remainder]
    table = Table(
        {
            "events": np.full(len(event), data.name),
            "event": event + 1,
            "ra": events.ra_deg[event],
            "dec": events.dec_deg[event],
            "energy_eev": events.energy_eev[event],
            "source_row": np.concatenate([source + 1, np.zeros(2 * len(events), dtype=int)]),
            "source": np.concatenate(
                [catalogue.names[source], np.repeat([REMAINDER, BACKGROUND], len(events))]
            ),
            "probability": np.maximum(np.concatenate(probability), 0) / excess[event],
            **{name: column[event] for name, column in shares.event_columns.items()},
        },
        units={"ra": "deg", "dec": "deg", "energy_eev": "EeV"},
    )
    return table[np.argsort(event, kind="stable")]


def associations_table(
    data_sets: Sequence[DataSet], catalogue: Catalogue, shares: Sequence[SourceShares]
) -> Table:
    pairs = zip(data_sets, shares, strict=True)
    table = vstack([_rows_of(data, catalogue, one) for data, one in pairs])
    simulated = any(data.events.simulated for data in data_sets)
    table.meta = {"simulated": simulated, "listed_from_probability": MIN_PROBABILITY}
    return table


def _count_quantiles(shares: Sequence[SourceShares], sources: int) -> Floats:
    """Return the median and 68% interval of each leading source's events, and NaN for the rest."""
    quantiles = np.full((3, sources), np.nan)
    if len(leading := shares[0].leading):
        counts = np.maximum(np.sum([one.count_draws for one in shares], axis=0), 0)
        quantiles[:, leading] = np.quantile(counts, [0.5, 0.16, 0.84], axis=0)
    return quantiles


def sources_table(
    associations: Table, catalogue: Catalogue, shares: Sequence[SourceShares]
) -> Table:
    """List the sources in order of `expected_events`, the posterior mean of what each sent."""
    listed, strongest = associations[associations["source_row"] > 0], np.zeros(len(catalogue))
    np.maximum.at(strongest, np.array(listed["source_row"]) - 1, np.array(listed["probability"]))
    expected = np.maximum(np.sum([one.by_source for one in shares], axis=0), 0)
    table = Table(
        {
            "source_row": np.arange(len(catalogue)) + 1,
            "source": catalogue.names,
            "distance_mpc": catalogue.distance_mpc,
            "expected_events": expected,
            "highest_probability": strongest,
            **dict(
                zip(SOURCE_EVENT_COLUMNS, _count_quantiles(shares, len(catalogue)), strict=True)
            ),
        },
        units={"distance_mpc": "Mpc"},
        meta={"simulated": associations.meta["simulated"]},
    )
    return table[np.argsort(-expected, kind="stable")]


def as_spreadsheet(table: Table) -> bytes:
    """Return CSV in which no name can be taken for a formula."""
    return (",".join(table.colnames) + "\n" + delimited_rows(table, ",", guarded)).encode()
