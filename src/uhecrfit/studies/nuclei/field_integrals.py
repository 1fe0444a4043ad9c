"""A catalogue's evidence under each Galactic field, by direct integration alone."""

import logging
from collections.abc import Sequence
from typing import Any

from uhecrfit.errors import UhecrfitError
from uhecrfit.inference import gate
from uhecrfit.inference.direct import DirectPosterior, integrated
from uhecrfit.inference.evidence import bayes_factor_summary, moments_summary
from uhecrfit.models.interface import Posterior

log = logging.getLogger(__name__)


def _evidence(
    field: str, direct: DirectPosterior, table_error: float, lists: int
) -> dict[str, Any]:
    if faults := [
        *gate.table_faults(table_error, lists),
        *gate.integral_faults(direct.integrals()),
    ]:
        raise UhecrfitError(
            f"The evidence under {field} is not reliable: "
            f"{'; '.join(fault.cause for fault in faults)}. {faults[0].remedy}"
        )
    return bayes_factor_summary(direct) | {
        "parameters": moments_summary(direct, ["f", "blur"]),
        "table_error": table_error,
    }


def evidence_by_field(
    posterior: Posterior, fields: Sequence[str], seed: int
) -> dict[str, dict[str, Any]]:
    """Return each field's Bayes factors. Its integrals and table must meet the gate's limits."""
    whole, lists = integrated(posterior, seed), len(posterior.data_sets)
    direct = dict(whole.alternatives or {fields[0]: whole})
    unchecked = dict(posterior.alternatives() or {fields[0]: posterior})
    errors: dict[str, float] = {}
    # All checks come first and then all finer tables, since each of the two shares its sky maps.
    while unchecked:
        for field, one in unchecked.items():
            errors[field] = one.evidence_error(direct[field].completed)
        refined = {}
        for field, one in unchecked.items():
            fault = next(gate.table_faults(errors[field], lists), None)
            if fault and (finer := one.refined()):
                log.info("Integrating %s again with finer tables, since %s.", field, fault.cause)
                again = integrated(finer, seed, similar=[whole.integral])
                again.reference = direct[field].reference
                refined[field], direct[field] = finer, again
        unchecked = refined
    return {field: _evidence(field, one, errors[field], lists) for field, one in direct.items()}
