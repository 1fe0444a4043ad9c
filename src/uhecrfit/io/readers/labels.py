"""The usual names of columns, and the units that names carry."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from uhecrfit.io.readers.units import is_known_unit, split_logarithm, tidy_unit

# For each role, its names without unit, case or punctuation. Those before a bar are preferred.
_POSITION = {
    "ra": "ra raj2000 ra2000 raicrs rightascension | alpha α",
    "dec": "dec decl dej2000 decj2000 de2000 dec2000 deicrs decicrs declination | de delta δ",
    "glon": "glon glong gall gallon gallong lii galacticlongitude | l",
    "glat": "glat galb gallat bii galacticlatitude | b",
}
_USUAL_NAMES = {
    "events": _POSITION
    | {
        "energy": "energy e eev erec ereco sdenergy",
        "energy_error": "energyresolution | denergy energyerror energyerr energyuncertainty "
        "eenergy eerr errore sigmae sigmaenergy ee sddenergy | de",
        "angular_error": "angularresolution | angularerror angularuncertainty angerr angerror "
        "angres sigmapsi dpsi poserr",
        "zenith": "zenith zenithangle theta th θ",
    },
    "catalogue": _POSITION
    | {
        "name": "name | sourcename source objectname objname object galaxy designation | id",
        "distance": "distance dist dl luminositydistance lumdist | d",
        "modulus": "distancemodulus distmod modulus dmod | dm mu μ",
        "cz": "cz czhelio czcmb vcmb vhel vhelio hrv | velocity vel radialvelocity",
        "redshift": "redshift redshif zspec | z",
        "flux": "flux fluxdensity",
        "magnitude": "magnitude mag | kmag ksmag ks kcmag ktmag",
    },
}
_RANKS = {
    kind: {
        role: {stem: rank for rank, tier in enumerate(names.split("|")) for stem in tier.split()}
        for role, names in roles.items()
    }
    for kind, roles in _USUAL_NAMES.items()
}
# Our own columns, and those that VizieR computes, which are always J2000 and in one format.
_FIRST_CHOICES = ("energy_eev", "distance_mpc", "_raj2000", "_dej2000")
_BRACKETS = re.compile(r"\[([^\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_NOT_UNITS = re.compile(r"j?2000(\.0)?|icrs|fk5|l|b|helio|cmb|", re.I)
_LOGARITHM_OF = re.compile(r"(?:log_?10|log|lg)[ _]*(?:\(([^()]*)\)(.*)|(.+))", re.I)
_UNIT_SUFFIX = re.compile(r"(.+?)(?:[ _,]+in)?[ _,/.-]+(km[ _/]s|[^ _,/.-]+)", re.I)
_JOINED_UNIT = re.compile(r"(.+?)(deg|mpc|kpc|eev)", re.I)


@dataclass(frozen=True)
class Label:
    stem: str
    unit: str


@lru_cache(maxsize=4096)
def parse_label(name: str) -> Label:
    """'DL[Mpc]' -> dl in Mpc; 'RAdeg' -> ra in deg; 'lg(E/eV)' -> e in log10(eV)."""
    text = unicodedata.normalize("NFKC", name[:200]).strip()
    if logarithm := _LOGARITHM_OF.fullmatch(text):
        inner = parse_label("".join(part or "" for part in logarithm.groups()))
        return Label(inner.stem, f"log10({split_logarithm(inner.unit)[1]})")
    bracketed = [tidy_unit(first or second) for first, second in _BRACKETS.findall(text)]
    unit = " ".join(part for part in bracketed if not _NOT_UNITS.fullmatch(part))
    text = _BRACKETS.sub("", text).strip()
    if text.lower() == "eev":
        unit = unit or "EeV"
    for pattern in (_UNIT_SUFFIX, _JOINED_UNIT):
        match = None if unit else pattern.fullmatch(text)
        # A last letter, as in RA_d or dist_h, is too often something else.
        if match and match[2].lower() not in "dho" and is_known_unit(match[2].replace("_", "/")):
            text, unit = match[1], match[2].replace("_", "/")
    return Label(re.sub(r"[\W_]", "", text).lower(), unit)


def roles_of(kind: str) -> list[str]:
    return list(_RANKS[kind])


def rank_of(name: str, kind: str, role: str) -> int | None:
    """How sure the name is to mean the role, the lowest being the surest; None if it does not."""
    stem = parse_label(name).stem
    rank = _RANKS[kind][role].get(stem)
    # CDS's "DE-" is the sign of the declination alone.
    if rank is None or name.endswith("-"):
        return 9 if role == "name" and stem.endswith("name") else None
    return -1 if name.lower() in _FIRST_CHOICES else rank
