"""Skies from one Galactic field, fitted under it and under others."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from uhecrfit.inference.direct import integrated
from uhecrfit.inference.evidence import log_bayes_factor
from uhecrfit.io.markup import Cell, Column, ResultTable
from uhecrfit.io.observatories import load_observatory
from uhecrfit.studies.validation.design import (
    AUGER_FLUX,
    FIELD_RECOVERY_POINTS,
    RECOVERY_FIELDS,
    field_recovery_model,
)
from uhecrfit.studies.validation.trials import Row, ValidationContext, direct_rows

STUDY = "field_recovery"
FITS = (*RECOVERY_FIELDS, "none")


def _under(context: ValidationContext, field: str) -> ValidationContext:
    """The job has every field's lens by name, and a model reads its own as `lens_0`."""
    lens = {"lens_0": context.files[field]} if field in RECOVERY_FIELDS else {}
    return replace(context, files={"response": context.files["response"], **lens})


def field_recovery_trial(context: ValidationContext, trial: int, repeats: int) -> Iterator[Row]:
    point, rng = FIELD_RECOVERY_POINTS[trial // repeats], context.rng(STUDY, trial)
    data_sets = _under(context, FITS[0]).observe(
        field_recovery_model(FITS[0]),
        [load_observatory("auger2022")],
        point | {"total_flux": AUGER_FLUX},
        rng,
    )
    for field in FITS:
        model = field_recovery_model(field if field in RECOVERY_FIELDS else None)
        direct = integrated(_under(context, field).posterior(model, data_sets), trial)
        yield from direct_rows(STUDY, trial, field, model, direct, point)
        bayes_factor = log_bayes_factor(direct)
        yield Row(STUDY, trial, field, "log_bayes_factor", np.nan, *bayes_factor, np.nan)


def recovered(rows: Any, parameter: str) -> Any:
    """Return the trials' rows, of shape (fits, points, repeats)."""
    rows = rows[(rows["study"] == STUDY) & (rows["parameter"] == parameter)]
    rows = np.array(rows[np.argsort(rows["trial"], kind="stable")])
    by_fit = [rows[rows["fit"].astype(str) == field] for field in FITS]
    return np.stack(by_fit).reshape(len(FITS), len(FIELD_RECOVERY_POINTS), -1)


def field_recovery_table(rows: Any) -> ResultTable:
    f, blur, evidence = (recovered(rows, name) for name in ("f", "blur", "log_bayes_factor"))
    winners = evidence["mean"].argmax(axis=0)
    cells: list[list[Cell]] = [
        [
            *point.values(),
            field,
            int(np.sum(winners[index] == row)),
            float(np.median(evidence["mean"][row, index])),
            float(f["mean"][row, index].mean()),
            float(f["sd"][row, index].mean()),
            float(blur["mean"][row, index].mean()),
        ]
        for index, point in enumerate(FIELD_RECOVERY_POINTS)
        for row, field in enumerate(FITS)
    ]
    columns = [
        Column("f_input", "Input f", "g"),
        Column("blur_input", "Input blur (°)", "g", "deg"),
        Column("field", "Fitted under"),
        Column("wins", f"Wins of {winners.shape[1]}"),
        Column("log_bayes_factor", "Median total ln Bayes factor", ".1f"),
        Column("f", "f", ".2f"),
        Column("f_sd", "sd", ".2f"),
        Column("blur", "Blur (°)", ".0f", "deg"),
    ]
    return ResultTable(columns, cells)
