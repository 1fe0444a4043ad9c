"""A fit's parameters and Bayes factors as a LaTeX table, which needs no package."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from uhecrfit.io.latex import latex_text
from uhecrfit.models.parameters import Parameter
from uhecrfit.products.answer import assumptions_sentence
from uhecrfit.products.wording import EVIDENCE_PARTS, rounded

_HEADINGS = ("Parameter", r"Median, 68\%", r"90\% interval", r"95\% limit", "Unit")


def _label(text: str) -> str:
    """Escape all but the mathtext between dollar signs, which is LaTeX already."""
    parts = text.split("$")
    return "$".join(one if index % 2 else latex_text(one) for index, one in enumerate(parts))


def _unit(parameter: Parameter) -> str:
    unit = _label(re.sub(r"\^(-?\d+)", r"$^{\1}$", parameter.unit))
    return ", ".join(filter(None, (unit, latex_text(parameter.remark))))


def _number_cells(found: Mapping[str, Any]) -> list[str]:
    """Very large and very small numbers share one power of ten."""
    largest = max(map(abs, found["central68"]))
    exponent = math.floor(math.log10(largest)) if largest else 0
    exponent = 0 if -3 <= exponent < 4 else exponent
    power, factor = rf" \times 10^{{{exponent}}}" * bool(exponent), 10.0**-exponent
    low, high = found["central68"]

    def digits(value: float) -> str:
        return rounded(factor * value, {"central68": (factor * low, factor * high)})

    median = found["median"]
    interval = rf"{digits(found['central90'][0])}$ to ${digits(found['central90'][1])}"
    limits = [
        f"${sign} {factor * found[key]:.3g}{power}$"
        for key, sign in (("upper95", "<"), ("lower95", ">"))
        if key in found
    ]
    return [
        f"${digits(median)}^{{+{digits(high - median)}}}_{{-{digits(median - low)}}}{power}$",
        f"$({interval}){power}$" if exponent else f"${interval}$",
        "".join(limits),
    ]


def parameters_tex(summary: Mapping[str, Any], declared: Sequence[Parameter]) -> str:
    found = summary["parameters"]
    parameters = [
        [
            _label(one.label),
            *(
                [f"${one.fixed:g}$ (fixed)", "", ""]
                if one.is_fixed
                else _number_cells(found[one.name])
            ),
            _unit(one),
        ]
        for one in declared
        if one.name in found or (one.is_fixed and one.reported)
    ]
    factors = [
        [f"ln Bayes factor, {part.heading}", f"${summary[part.key]:z.2f}$", "", "", ""]
        for part in EVIDENCE_PARTS
        if summary.get(part.key) is not None
    ]
    lines = [
        "% Posterior medians with central intervals. Where there is a limit, quote that.",
        f"% {assumptions_sentence(summary)}",
        *["% The events are simulated."] * summary["data"]["simulated"],
        rf"\begin{{tabular}}{{{'l' * len(_HEADINGS)}}}",
    ]
    for rows in filter(None, ([list(_HEADINGS)], parameters, factors)):
        lines += [r"\hline", *(" & ".join(row) + r" \\" for row in rows)]
    return "\n".join([*lines, r"\hline", r"\end{tabular}"])
