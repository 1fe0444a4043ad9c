"""The associations, event by event, as a report's map and table show them."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats, Ints
from uhecrfit.data.named import label_of
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.data.sky import to_galactic_deg
from uhecrfit.models.interface import MIN_PROBABILITY
from uhecrfit.products.associations import BACKGROUND
from uhecrfit.products.wording import source_events_text

# These keep a page under a few MB of data, whatever was fitted.
MOST_EVENTS, MOST_MARKED_SOURCES, MOST_PAIRS, _SOURCES_OF_EACH = 5000, 300, 100_000, 4
_COMMON = {"events", "event", "ra", "dec", "energy_eev", "source_row", "source", "probability"}


def _text(value: Any) -> str:
    if value is None:
        return ""
    return f"{value:.3g}".replace("-", "−") if isinstance(value, float) else str(value)


def _galactic(ra_deg: Any, dec_deg: Any) -> list[list[float]]:
    return np.column_stack(to_galactic_deg(np.array(ra_deg), np.array(dec_deg))).round(2).tolist()


def _least_listed(probability: Floats, event: Ints, drawn: int) -> float:
    """Return the probability from which every pair fits on the page. The likeliest come first.

    Pairs may bring as many events again as the map draws, which are those below `drawn`.
    """
    _, first_pairs = np.unique(event[event >= drawn], return_index=True)
    left_out = [
        *probability[MOST_PAIRS:][:1],
        *probability[event >= drawn][np.sort(first_pairs)[MOST_EVENTS:][:1]],
    ]
    return (math.floor(1000 * max(left_out)) + 1) / 1000 if left_out else MIN_PROBABILITY


def _likely_sources(
    associations: Any, by_energy: Ints, drawn: int
) -> tuple[dict[int, list[tuple[int, float]]], float]:
    """Return the (row of the catalogue, probability) of events, by their rank in energy.

    Also return the probability from which none is left out.
    """
    source, probability = (np.array(associations[key]) for key in ("source_row", "probability"))
    rows = np.flatnonzero(source > 0)
    rows = rows[np.argsort(-probability[rows], kind="stable")]
    # `by_energy` has the row of each event's background, which ends that event's rows.
    event = np.argsort(by_energy)[np.searchsorted(np.sort(by_energy), rows)]
    least = _least_listed(probability[rows], event, drawn)
    order = np.argsort(event, kind="stable")
    rows, event = rows[order], event[order]
    place_in_event = np.arange(len(event)) - np.searchsorted(event, event)
    kept = (probability[rows] >= least) | ((event < drawn) & (place_in_event < _SOURCES_OF_EACH))
    rows, event = rows[kept], event[kept]
    pairs = list(zip((source[rows] - 1).tolist(), probability[rows].round(4).tolist(), strict=True))
    ranks = np.union1d(np.arange(drawn), event)
    spans = pairwise([*np.searchsorted(event, ranks), len(event)])
    return {rank: pairs[slice(*span)] for rank, span in zip(ranks, spans, strict=True)}, least


def _field_of_view_edges(data_sets: Sequence[DataSet]) -> list[list[list[float]]]:
    limits = {limit for data in data_sets for limit in data.observatory.declination_range_deg}
    ra_deg = np.linspace(0, 360, 361)
    return [_galactic(ra_deg, 0 * ra_deg + limit) for limit in sorted(limits) if abs(limit) < 90]


def event_sources(
    associations: Any, sources: Any, data_sets: Sequence[DataSet], catalogue: Catalogue
) -> dict[str, Any]:
    """Return the events with their likely sources, in types that JSON can hold.

    The first `drawn` events are the most energetic. Any others are there because a source is likely
    to have sent them. `sources` is the table of leading sources. Positions (`at`) are Galactic, in
    degrees. `more` holds whatever else the model infers about an event, as text under the headings
    in `columns`.
    """
    every = np.flatnonzero(
        (associations["source_row"] == 0) & (associations["source"] == BACKGROUND)
    )
    by_energy = every[np.argsort(-np.array(associations["energy_eev"])[every], kind="stable")]
    drawn = min(len(every), MOST_EVENTS)
    by_rank, least = _likely_sources(associations, by_energy, drawn)
    events, likely = associations[by_energy[list(by_rank)]], list(by_rank.values())
    marked = (np.array(sources["source_row"][:MOST_MARKED_SOURCES]) - 1).tolist()
    rows = list(dict.fromkeys(marked + [row for pairs in likely for row, _ in pairs]))
    index_of = {row: index for index, row in enumerate(rows)}
    columns = [name for name in associations.colnames if name not in _COMMON]
    values = {name: events[name].tolist() for name in events.colnames}
    positions = _galactic(catalogue.ra_deg[rows], catalogue.dec_deg[rows])
    return {
        "event_count": len(every),
        "drawn": drawn,
        "least_listed": least,
        "sources_of_each": _SOURCES_OF_EACH,
        "marked": len(marked),
        "expected": [source_events_text(row) for row in sources[:MOST_MARKED_SOURCES]],
        "columns": columns,
        "edges": _field_of_view_edges(data_sets),
        "sources": [
            {"name": str(catalogue.names[row]), "at": at}
            for row, at in zip(rows, positions, strict=True)
        ],
        "events": [
            {
                "list": label_of(values["events"][row]),
                "number": values["event"][row],
                "at": at,
                "ra": round(values["ra"][row], 2),
                "dec": round(values["dec"][row], 2),
                "energy": float(f"{values['energy_eev'][row]:.4g}"),
                "background": round(values["probability"][row], 4),
                "sources": [(index_of[source], chance) for source, chance in likely[row]],
                "more": [_text(values[name][row]) for name in columns],
            }
            for row, at in enumerate(_galactic(events["ra"], events["dec"]))
        ],
    }
