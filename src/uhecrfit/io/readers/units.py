"""Units as people write them. Astropy converts them."""

import re
import unicodedata
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats

_HOURS = ("h", "hr", "hrs", "hour", "hours", "hourangle", "hms", "h:m:s", "hh:mm:ss", "h:m")
_DEGREES = ("deg", "degs", "degree", "degrees", "°", "o", "d", "dms", "d:m:s", "dd:mm:ss", "d:m")
_USUAL = "eV keV MeV GeV TeV PeV EeV ZeV arcmin arcsec pc kpc Mpc Gpc m/s mag Jy mJy uJy"
# A spelling in lower case -> astropy's. Astropy would take mpc for a milliparsec, and h or d for a
# time, and it knows neither EEV nor degrees.
_SPELLINGS = (
    {unit.lower(): unit for unit in _USUAL.split()}
    | dict.fromkeys(_DEGREES, "deg")
    | dict.fromkeys(_HOURS, "hourangle")
    | dict.fromkeys(("rad", "radian", "radians"), "rad")
    | dict.fromkeys(("km/s", "kms", "kms-1", "kmps"), "km/s")
    | dict.fromkeys(("%", "percent", "pct"), "%")
    | {"ly": "lyr", "mly": "Mlyr", "fraction": "1"}
)
_IN_PAPERS = (
    (r"\\(?:mathrm|rm|text)|\\[,;! ]|[$~·⋅×]|\\cdot|\\times", " "),
    (r"[−–]", "-"),
    (r"\s*\^\s*\{([^}]*)\}", r"^\1"),
    (r"[{}]", ""),
    (r"\byears?\b", "yr"),
    (r"\bster(?:ad)?\b", "sr"),
    (r"\bsec\b", "s"),
    (r"(?<=[A-Za-z])\^?(-?\d+\.\d+)", r"(\1)"),
    (r"^[(\[]([^()]*)[)\]]\^?-1$", r"1/(\1)"),
    (r"[(\[]([^()]*)[)\]]\^?-1$", r"/(\1)"),
)
_LOGARITHM = re.compile(r"(?:log_?10|log|lg|dex)[ _]*(?:\((?:[ED] ?/ ?)?(.*)\)|(.*))", re.I)


@dataclass(frozen=True)
class Scale:
    """The conversion of a column's numbers to the target unit."""

    factor: float = 1.0
    logarithmic: bool = False

    def apply(self, values: Floats) -> Floats:
        if self == Scale():
            return values
        with np.errstate(over="ignore"):
            return rounded((10.0**values if self.logarithmic else values) * self.factor)


def rounded(values: Floats) -> Floats:
    """Round to 12 digits, so that converting its unit cannot move a value across a cut."""
    return np.array([float(f"{value:.12g}") for value in values.tolist()])


def tidy_unit(text: str) -> str:
    """Strip brackets and quotes. Text such as "---", which means no unit, becomes empty."""
    text = unicodedata.normalize("NFKC", text).strip().strip('"')
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1].strip()
    return "" if text.lower() in ("-", "--", "---", "none", "1") else text


def cds_unit(text: str) -> str:
    """In CDS's notation, square brackets mean the decimal logarithm."""
    return f"log10({tidy_unit(text)})" if text.strip().startswith("[") else tidy_unit(text)


def split_logarithm(unit: str) -> tuple[bool, str]:
    """'log10(eV)' -> (True, 'eV'); 'eV' -> (False, 'eV')."""
    match = _LOGARITHM.fullmatch(unit)
    return (True, (match[1] or match[2] or "").strip()) if match else (False, unit)


def is_bare_logarithm(unit: str) -> bool:
    """Whether it says that the numbers are logarithms, but not of which unit."""
    return split_logarithm(unit) == (True, "")


def respelt(unit: str) -> str:
    """For messages: 'mpc' -> 'Mpc', and 'log10(EEV)' -> 'log10(EeV)'."""
    linear = split_logarithm(unit)[1]
    usual = {one.lower(): one for one in _USUAL.split()}.get(linear.lower())
    return unit.replace(linear, usual) if usual and (linear.islower() or linear.isupper()) else unit


def is_known_unit(text: str) -> bool:
    """Whether the text is a usual unit of a quantity that we read."""
    return split_logarithm(tidy_unit(text))[1].lower() in _SPELLINGS


def is_unit(text: str) -> bool:
    """Whether the text is a unit of any quantity."""
    return astropy_unit(split_logarithm(tidy_unit(text))[1]) is not None


@lru_cache(maxsize=1024)
def astropy_unit(text: str) -> Any:
    """None if the text is empty, or no unit."""
    from astropy.units import Unit

    spellings = [_SPELLINGS.get(text.lower().replace(" ", ""), text), _as_typed(text)]
    # Astropy would take /m2/s for 1 / (m2/s).
    for spelling in reversed(spellings) if text.startswith("/") else spellings:
        with (
            warnings.catch_warnings(action="ignore"),
            suppress(ValueError, TypeError, ArithmeticError),
        ):
            return Unit(spelling) if text else None
    return None


def _as_typed(text: str) -> str:
    """Respell a compound unit from a paper, such as '(m² s sr GeV)⁻¹' or '/m^{2}/s/sr/eV'."""
    for pattern, replacement in _IN_PAPERS:
        text = re.sub(pattern, replacement, text).strip()
    above, *below = text.split("/")
    return f"{above or 1}/({' '.join(below)})" if below and "(" not in text else text


def scale_of(unit: str, target: str) -> Scale | None:
    """The conversion from `unit` to `target`, or None if they measure different things."""
    logarithmic, linear = split_logarithm(unit)
    given, wanted = astropy_unit(linear), astropy_unit(target)
    if given is None or not given.is_equivalent(wanted):
        return None
    # Astropy takes a bare number, such as 1e18, for a unit of a fraction.
    if target == "fraction" and not is_known_unit(linear):
        return None
    # Without the rounding, an hour is 14.999999999999998 degrees.
    factor = float(f"{given.to(wanted):.15g}")
    return Scale(factor, logarithmic) if factor else None
