"""Readers of the named event lists and catalogues, each in the form in which it was published.

Every download is checksummed before it is parsed, so a reader may rely on its exact layout.
"""

import io
import logging
import warnings
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.data.named import NAMED_CATALOGUES, NAMED_EVENTS
from uhecrfit.data.samples import Catalogue, Events
from uhecrfit.data.sky import from_galactic_deg, ra_dec_deg
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.downloads import download_named, read_checked
from uhecrfit.io.files import PathLike
from uhecrfit.paths import RESOURCES

logger = logging.getLogger(__name__)

_2MRS_NEAREST_MPC, _2MRS_FARTHEST_MPC = 1.0, 250.0

_COMMON_NAMES = {
    "2FHL J0316.6+4120": "IC 310",
    "2FHL J0319.8+4131": "NGC 1275",
    "2FHL J1104.4+3812": "Mrk 421",
    "2FHL J1145.0+1935": "3C 264",
    "2FHL J1230.8+1225": "M87",
    "2FHL J1325.6-4301": "Centaurus A",
    "2FHL J1653.9+3945": "Mrk 501",
    "SWIFTJ0242.6+0000": "NGC 1068",
    "SWIFTJ1202.5+3332": "NGC 4395",
    "SWIFTJ1203.0+4433": "NGC 4051",
    "SWIFTJ1210.5+3924": "NGC 4151",
    "SWIFTJ1219.4+4720": "M106",
    "SWIFTJ1305.4-4928": "NGC 4945",
    "SWIFTJ1325.4-4301": "Centaurus A",
    "SWIFTJ1412.9-6522": "Circinus",
    "SWIFTJ1432.8-4412": "NGC 5643",
    "SWIFTJ1717.1-6249": "NGC 6300",
    "2MASX J00473313-2517196": "NGC 253",
    "2MASX J03464851+6805459": "IC 342",
    "2MASX J09553318+6903549": "M81",
    "2MASX J09555243+6940469": "M82",
    "2MASX J12304942+1223279": "M87",
    "2MASX J13052727-4928044": "NGC 4945",
    "2MASX J13252775-4301073": "Centaurus A",
    "2MASX J13370091-2951567": "M83",
}

_REDSHIFT_DISTANCES = (
    "Distances come from redshifts, which misplace the nearest sources: Centaurus A sits at "
    "7.7 Mpc, about twice its real distance. They are kept as the paper used them."
)
_CAVEATS = {
    "crpropa_paper": [
        "These events are simulated. They were resampled with replacement, so only 212 of the "
        "249 are distinct."
    ],
    "2fhl": [_REDSHIFT_DISTANCES],
    "swift_bat": [_REDSHIFT_DISTANCES],
    "2mrs": [
        f"Only galaxies with a distance above {_2MRS_NEAREST_MPC:g} Mpc and up to "
        f"{_2MRS_FARTHEST_MPC:g} Mpc are kept.",
        "The survey is limited in flux and avoids the Galactic plane, so that Circinus is absent. "
        "Neither limit is corrected for.",
    ],
}
_FLUX_MEANINGS = {
    "2fhl": "Fermi-LAT gamma-ray flux, as given in the paper's source file",
    "sbg": "flux density at 1.4 GHz, in Jy",
    "swift_bat": "Swift-BAT hard X-ray flux, in 1e-12 erg / (cm2 s)",
    "2mrs": "10^(-0.4 Ks)",
    "2mrs_centaurus_a": "10^(-0.4 Ks)",
    "starbursts44": "flux density at 1.4 GHz, in Jy",
}


def _hdf5_group(content: bytes, group: str) -> dict[str, np.ndarray]:
    import h5py

    with h5py.File(io.BytesIO(content), "r") as file:
        return {name: column[()] for name, column in file[group].items()}


def _auger2014(content: bytes) -> Events:
    columns = _hdf5_group(content, "auger2014")
    return Events(columns["ra"], columns["dec"], columns["energy"])


def _auger2022(content: bytes) -> Events:
    columns = np.genfromtxt(io.BytesIO(content), names=True)
    # One right ascension is rounded up to 360.0.
    return Events(columns["RA"] % 360, columns["Dec"].copy(), columns["E"].copy())


def _ta2014(content: bytes) -> Events:
    from astropy.table import Table
    from astropy.units import UnitsWarning

    # One column of the date has the unit "month", which astropy does not know.
    with warnings.catch_warnings(action="ignore", category=UnitsWarning):
        table = Table.read(content.decode().splitlines(), format="ascii.mrt")
    ra, dec, energy = (np.array(table[name], dtype=float) for name in ("RAdeg", "DEdeg", "E"))
    return Events(ra, dec, energy)


def _crpropa_paper(content: bytes) -> Events:
    columns = _hdf5_group(content, "uhecr")
    return Events(*ra_dec_deg(columns["unit_vector"]), columns["energy"], simulated=True)


def _recognisable(designations: Iterable[str]) -> np.ndarray:
    return np.array(
        [f"{_COMMON_NAMES[one]} ({one})" if one in _COMMON_NAMES else one for one in designations]
    )


def _paper_catalogue(group: str, flux_column: str, content: bytes) -> Catalogue:
    columns = _hdf5_group(content, group)
    longitude, latitude, distance_mpc, flux = (
        columns[name].astype(float) for name in ("glon", "glat", "D", flux_column)
    )
    names = _recognisable(name.decode() for name in columns["name"])
    return Catalogue(*from_galactic_deg(longitude, latitude), distance_mpc, names, flux)


def _2mrs_selection(members: bytes, distances: bytes) -> tuple[Catalogue, dict[str, int]]:
    """The galaxies kept, and the number of rows left out for each reason."""
    # The byte ranges in the 20 lines of this header are wrong, so split on white space.
    pairs = (line.split()[:2] for line in distances.decode().splitlines()[20:])
    distance_of = {identifier: float(distance) for identifier, distance in pairs}
    identifiers = np.loadtxt(io.BytesIO(members), dtype="U16", usecols=0)
    latitude, longitude, ks = np.loadtxt(io.BytesIO(members), usecols=(1, 2, 4), unpack=True)
    distance_mpc: Floats = np.array([distance_of.get(one, np.nan) for one in identifiers])

    rejected = {
        "without a distance": np.isnan(distance_mpc),
        f"within {_2MRS_NEAREST_MPC:g} Mpc": distance_mpc <= _2MRS_NEAREST_MPC,
        f"beyond {_2MRS_FARTHEST_MPC:g} Mpc": distance_mpc > _2MRS_FARTHEST_MPC,
    }
    left_out = {reason: int(rows.sum()) for reason, rows in rejected.items()}
    left_out["in the table of distances alone"] = len(distance_of.keys() - set(identifiers))
    names = _recognisable(f"2MASX J{one}" for one in identifiers)
    ra, dec = from_galactic_deg(longitude, latitude)
    galaxies = Catalogue(ra, dec, distance_mpc, names, 10 ** (-0.4 * ks))
    return galaxies[~np.any(list(rejected.values()), axis=0)], left_out


def _2mrs(members: bytes, distances: bytes) -> Catalogue:
    galaxies, left_out = _2mrs_selection(members, distances)
    counts = ", ".join(f"{count} {reason}" for reason, count in left_out.items())
    logger.info("2mrs: kept %d galaxies; left out %s", len(galaxies), counts)
    return galaxies


def _centaurus_a(members: bytes, distances: bytes) -> Catalogue:
    galaxies, _ = _2mrs_selection(members, distances)
    return replace(galaxies[np.char.startswith(galaxies.names, "Centaurus A")], notes={})


def _bundled_table(name: str) -> Any:
    from astropy.table import Table

    return Table.read(RESOURCES / f"{name}.ecsv", format="ascii.ecsv")


def _bundled_catalogue(name: str) -> Catalogue:
    table = _bundled_table(name)
    ra, dec, distance_mpc, names, flux = (
        np.array(table[column]) for column in ("ra", "dec", "distance_mpc", "name", "flux")
    )
    return Catalogue(ra, dec, distance_mpc, names, flux)


# Each reader takes the content of its data set's files, in their order.
_EVENT_READERS: dict[str, Callable[..., Events]] = {
    "auger2014": _auger2014,
    "auger2022": _auger2022,
    "ta2014": _ta2014,
    "crpropa_paper": _crpropa_paper,
}
_CATALOGUE_READERS: dict[str, Callable[..., Catalogue]] = {
    "2fhl": partial(_paper_catalogue, "2FHL_250Mpc", "flux"),
    # Despite its name, L is no luminosity: it matches the 1.4 GHz fluxes of starbursts44.
    "sbg": partial(_paper_catalogue, "SBG_23", "L"),
    "swift_bat": partial(_paper_catalogue, "swift_BAT_213", "F"),
    "2mrs": _2mrs,
    "2mrs_centaurus_a": _centaurus_a,
    "starbursts44": partial(_bundled_catalogue, "starbursts44"),
}


def _require_known(name: str, known: Collection[str], what: str) -> None:
    if name not in known:
        raise UhecrfitError(f"{name!r} is not a named {what}. Choose one of {', '.join(known)}.")


def _files_of(name: str) -> tuple[str, ...]:
    _require_known(name, [*NAMED_EVENTS, *NAMED_CATALOGUES], "data set")
    return NAMED_EVENTS[name].files if name in NAMED_EVENTS else NAMED_CATALOGUES[name].files


def _contents(name: str, directory: PathLike) -> list[bytes]:
    return [read_checked(file, directory) for file in _files_of(name)]


def named_events(name: str, directory: PathLike) -> Events:
    """`directory` holds the downloads under their own names."""
    _require_known(name, NAMED_EVENTS, "event list")
    return _EVENT_READERS[name](*_contents(name, directory))


def named_catalogue(name: str, directory: PathLike) -> Catalogue:
    """`directory` holds the downloads under their own names; a bundled catalogue ignores it."""
    _require_known(name, NAMED_CATALOGUES, "catalogue")
    return _CATALOGUE_READERS[name](*_contents(name, directory))


def rows_left_out(name: str, directory: PathLike) -> dict[str, int]:
    """How many rows of the published files are not in the data set, for each reason."""
    contents = _contents(name, directory)
    return _2mrs_selection(*contents)[1] if name == "2mrs" else {}


def notes_on(name: str) -> dict[str, Any]:
    """`credit` (a text), `caveats` (a list of texts) and, for a catalogue, what its `flux` is."""
    credits = [download_named(file).credit for file in _files_of(name)]
    if name in NAMED_CATALOGUES and NAMED_CATALOGUES[name].credit:
        credits = [NAMED_CATALOGUES[name].credit]
    notes = {
        "credit": ". ".join(credits or _bundled_table(name).meta["credit"]),
        "caveats": list(_CAVEATS.get(name, [])),
    }
    return notes | ({"flux": _FLUX_MEANINGS[name]} if name in _FLUX_MEANINGS else {})
