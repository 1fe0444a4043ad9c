"""Columns and tables of fits that several studies show."""

from collections.abc import Mapping, Sequence
from itertools import starmap

from uhecrfit.data.named import label_of
from uhecrfit.io.markup import Cell, Column, Interval, ResultTable
from uhecrfit.products.stored import StoredFit
from uhecrfit.products.wording import EVIDENCE_PARTS, SOURCE_EVENT_COLUMNS, limit_text, priors_text

Fits = Mapping[str, StoredFit]
CATALOGUE = Column("catalogue", "Catalogue")
F, F_DETECTED = Column("f", "f (%)", unit="%"), Column("f_detected", "f detected (%)", unit="%")
ALPHA, FIELD = Column("alpha", "α", ".2f"), Column("B", "B (nG)", unit="nG")
BAYES = (
    *(Column(part.key, f"ln Bayes factor, {part.heading}", ".2f") for part in EVIDENCE_PARTS),
    Column("log_bayes_factor_error", "Numerical error", ".3f"),
)
PILED_UP = Column("piled_up", "Piles up at")


def interval_of(fit: StoredFit, name: str, as_in_paper: bool = False) -> Interval | None:
    """Return fractions in per cent, and None for a parameter that is fixed or absent."""
    parameter = fit.summary["parameters"].get(name)
    make = Interval.as_in_paper if as_in_paper else Interval.of
    return parameter and make(parameter, 100 if name in ("f", "f_detected") else 1)


def bayes_cells(fit: StoredFit) -> list[Cell]:
    return [fit.summary[column.name] for column in BAYES]


def piled_up(fit: StoredFit) -> str | None:
    """Name the bounds that the posterior reaches, and give the limits that follow."""
    limits = "; ".join(filter(None, starmap(limit_text, fit.summary["parameters"].items())))
    if not (bounds := ", ".join(fit.summary["piled_up"])):
        return limits or None
    return bounds + f" ({limits})" * bool(limits)


def _events_label(fit: StoredFit, events: str) -> str:
    return label_of(events, fit.summary["data"]["simulated"])


def settings_table(fits: Sequence[StoredFit]) -> ResultTable:
    keys = ("model", "likelihood", "priors")
    rows = [
        [
            _events_label(fit, fit.summary["settings"]["events"][0]),
            fit.summary["data"]["events"][0],
            *(
                (fit.summary["settings"] | {"priors": priors_text(fit.summary)})[key]
                for key in keys
            ),
            *(interval_of(fit, name) for name in ("f", "alpha", "B")),
        ]
        for fit in fits
    ]
    settings = (Column(key, key.title()) for key in keys)
    return ResultTable(
        [Column("events", "Events"), Column("count", "Count"), *settings, F, ALPHA, FIELD], rows
    )


def leading_sources_table(fits: Sequence[StoredFit], count: int = 3) -> ResultTable:
    columns = [
        CATALOGUE,
        Column("events", "Events"),
        Column("likelihood", "Likelihood"),
        Column("source", "Source"),
        Column("distance_mpc", "Distance (Mpc)", unit="Mpc"),
        Column("expected_events", "Expected events, mean"),
        Column("highest_probability", "Highest probability", ".3f"),
        Column("events_median", "Expected events, median"),
    ]
    rows = []
    for fit in fits:
        settings = fit.summary["settings"]
        for source in fit.sources[:count]:
            values = [source[column.name].item() for column in columns[3:-1]]
            # A fit that an earlier version stored has only the mean.
            spread = [
                float(source[name]) for name in SOURCE_EVENT_COLUMNS if name in source.colnames
            ]
            values.append(Interval(*spread) if spread else None)
            rows.append(
                [
                    label_of(settings["catalogue"]),
                    _events_label(fit, settings["events"][0]),
                    settings["likelihood"],
                    *values,
                ]
            )
    return ResultTable(columns, rows)


def predictive_table(fits: Sequence[StoredFit]) -> ResultTable:
    names = ("count", "spectrum", "clustering")
    columns = [Column("events", "Events"), CATALOGUE, Column("likelihood", "Likelihood")]
    columns += [Column(f"p_{name}", f"p, {name}", ".3f") for name in names]
    rows: list[list[Cell]] = []
    for fit in fits:
        settings = fit.summary["settings"]
        for events in settings["events"]:
            checks = {one["check"]: one for one in fit.checks["checks"] if one["events"] == events}
            failed = ", ".join(name for name, one in checks.items() if not one["passed"])
            label = _events_label(fit, events) + ", in the joint fit" * (
                len(settings["events"]) > 1
            )
            label += " with its own background index" * ("background_index" in settings["options"])
            p_values = (checks[name]["p_value"] if name in checks else None for name in names)
            rows.append(
                [
                    label,
                    label_of(settings["catalogue"]),
                    settings["likelihood"],
                    *p_values,
                    failed or "none",
                ]
            )
    return ResultTable([*columns, Column("failed", "Failed")], rows)
