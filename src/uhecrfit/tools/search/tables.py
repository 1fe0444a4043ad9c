"""The tables of one search, and of several side by side."""

from collections.abc import Sequence

from uhecrfit.data.named import label_of
from uhecrfit.io.markup import Cell, Column, ResultTable
from uhecrfit.tools.search.words import (
    Summary,
    conventions_name,
    conventions_of,
    p_text,
    sigma_text,
)


def _point_columns(summary: Summary) -> list[Column]:
    convention = f"κ = {conventions_of(summary).kappa}; {conventions_name(summary)}"
    return [
        Column("threshold_eev", "Threshold (EeV)", "g", "EeV"),
        Column("events", "Events"),
        Column("ts", "TS"),
        Column("fraction_percent", "Share (%)", unit="%"),
        Column("angle_deg", f"Fisher angle Θ (°) [{convention}]", unit="deg"),
        Column("at_bound", "At a bound"),
    ]


def _point_cells(point: Summary) -> list[Cell]:
    bounds = ["share"] * (point["fraction"] > 1 - 1e-6) + ["angle"] * point["angle_at_bound"]
    return [
        *(point[key] for key in ("threshold_eev", "events", "ts")),
        100 * point["fraction"],
        point["angle_deg"],
        ", ".join(bounds) or "no",
    ]


def scan_table(summary: Summary) -> ResultTable:
    return ResultTable(_point_columns(summary), [_point_cells(point) for point in summary["scan"]])


def _trial_cells(trial: Summary | None) -> list[Cell]:
    if trial is None:
        return [0, None, None, None, None]
    limit = trial["is_upper_limit"]
    return [
        trial["skies"],
        trial["skies_reaching"],
        "< " * limit + p_text(trial["p_value"]),
        " to ".join(p_text(end) if end else "0" for end in trial["interval95"]),
        "> " * limit + sigma_text(trial) if trial["p_value"] < 0.5 else None,
    ]


def comparison_table(summaries: Sequence[Summary]) -> ResultTable:
    """The searches share their conventions."""
    columns = [
        Column("catalogue", "Catalogue"),
        Column("weights", "Weights"),
        *_point_columns(summaries[0]),
        Column("skies", "Skies"),
        Column("skies_reaching", "Reaching the TS"),
        Column("p_post_trial", "Post-trial p"),
        Column("p_interval95", "Its 95% interval"),
        Column("sigma", "σ"),
    ]
    rows = [
        [
            label_of(one["settings"]["catalogue"]),
            one["settings"]["weights"],
            *_point_cells(one["best"]),
            *_trial_cells(one["post_trial"]),
        ]
        for one in summaries
    ]
    return ResultTable(columns, rows)
