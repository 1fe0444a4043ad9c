"""The usual names of columns, and the units that names carry."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from uhecrfit.io.readers.binned_labels import PATTERNS, binned_rank, simplified
from uhecrfit.io.readers.frames import OLD_YEAR, YEAR
from uhecrfit.io.readers.units import is_known_unit, split_logarithm, tidy_unit

POSITION_MEANINGS = {
    "ra": "right ascension",
    "dec": "declination",
    "glon": "Galactic longitude",
    "glat": "Galactic latitude",
}
# In order of preference: a measured distance is free of peculiar velocities.
DISTANCE_ROLES = ("distance", "modulus", "cz", "redshift")
# The rank of a name that is used only if no other column gives the position or distance.
LAST_RESORT = 9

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
        "ln_a": "lna",
        "ln_a_error": "lnaerror lnaerr elna dlna sigmalna",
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
# These serve only after every other source of distances, and the CMB's frame comes first.
_RANKS["catalogue"]["redshift"] |= {"zcmb": LAST_RESORT} | dict.fromkeys(
    ("zhel", "zhelio"), LAST_RESORT + 1
)
# These beat all other names: our plain columns, and VizieR's computed J2000 positions.
_FIRST_CHOICES = ("energy_eev", "distance_mpc", "_raj2000", "_dej2000")
_BRACKETS = re.compile(r"\[([^\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
NOT_UNITS = re.compile(rf"{YEAR}|icrs|fk[45]|l|b|helio|cmb|", re.I)
_OLD_FRAME = re.compile(rf"{OLD_YEAR}|fk4", re.I)
# The columns over which a table may spread a sexagesimal angle, such as CDS's RAh, RAm and RAs.
_PARTS = re.compile(
    r"(?!rad$)(?:(?P<ra>ra)|de(?:cl?)?)(?:(?P<sign>si?gn)|(?P<whole>h|hrs?|hours?|d|deg|degrees?)"
    r"|(?P<minutes>m|(?:arc)?min(?:utes?)?)|(?P<seconds>s|(?:arc)?sec(?:onds?)?))"
)
_MODULUS = re.compile(r"\(?m ?[-−] ?M\)?_?[0o]?( ?[(\[]mag[)\]])?")
# Astropy stores a SkyCoord called c as the columns c.ra, c.dec and so on.
_SKYCOORD_PARTS = {"ra": "ra", "dec": "dec", "l": "glon", "b": "glat", "distance": "distance"}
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
    if _MODULUS.fullmatch(text):
        return Label("mm", "mag")
    if logarithm := _LOGARITHM_OF.fullmatch(text):
        inner = parse_label("".join(part or "" for part in logarithm.groups()))
        return Label(inner.stem, f"log10({split_logarithm(inner.unit)[1]})")
    bracketed = [tidy_unit(first or second) for first, second in _BRACKETS.findall(text)]
    unit = " ".join(part for part in bracketed if not NOT_UNITS.fullmatch(part))
    text = _BRACKETS.sub("", text).strip()
    if text.lower() == "eev":
        unit = unit or "EeV"
    for pattern in (_UNIT_SUFFIX, _JOINED_UNIT):
        match = None if unit else pattern.fullmatch(text)
        # A one-letter suffix, as in RA_d or dist_h, is often no unit, so it is not taken for one.
        if match and match[2].lower() not in "dho" and is_known_unit(match[2].replace("_", "/")):
            text, unit = match[1], match[2].replace("_", "/")
    return Label(letters_of(text), unit)


@lru_cache(maxsize=4096)
def label_of(name: str, kind: str) -> Label:
    return parse_label(simplified(name) if kind in PATTERNS else name)


def letters_of(name: str) -> str:
    """In lower case, without spaces or punctuation."""
    return re.sub(r"[\W_]", "", name).lower()


def part_of(name: str, role: str) -> str | None:
    """Which part of a sexagesimal ra or dec it is: sign, whole, minutes, seconds or none."""
    # CDS calls the sign "DE-".
    match = _PARTS.fullmatch(letters_of(name) + "sign" * name.endswith("-"))
    return match.lastgroup if match and role == ("ra" if match["ra"] else "dec") else None


def roles_of(kind: str) -> list[str]:
    return list(PATTERNS.get(kind) or _RANKS[kind])


@lru_cache(maxsize=4096)
def roles_by_name(name: str, kind: str) -> frozenset[str]:
    """The roles that a name fits. The search for a header asks of the same words many times."""
    return frozenset(role for role in roles_of(kind) if rank_of(name, kind, role) is not None)


def rank_of(name: str, kind: str, role: str) -> int | None:
    """How well the name fits the role, the lowest being best. None if it does not fit."""
    if kind in PATTERNS:
        return binned_rank(name, label_of(name, kind).stem, kind, role)
    ranks = _RANKS[kind][role]
    # CDS's "DE-" is the sign of the declination alone.
    if name.endswith("-"):
        return None
    if role in ("ra", "dec") and _OLD_FRAME.search(name):
        bare = _OLD_FRAME.sub("", name).strip("_. ")
        return LAST_RESORT if parse_label(bare).stem in ranks else None
    stem = parse_label(name).stem
    if stem in ranks:
        return -1 if name.lower() in _FIRST_CHOICES else ranks[stem]
    is_weak_name = (
        (role == "name" and stem.endswith("name"))
        or (role == "modulus" and (_MODULUS.fullmatch(name) or stem in ("mod0", "modbest", "mu0")))
        or ("." in name and _SKYCOORD_PARTS.get(name.rpartition(".")[2]) == role)
    )
    return LAST_RESORT if is_weak_name else None
