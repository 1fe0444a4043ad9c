"""The event lists and catalogues that are known by name, and the downloads behind each."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NamedEvents:
    """`files` are rows of `resources/downloads.tsv`; `observatory` is a bundled one."""

    files: tuple[str, ...]
    observatory: str
    label: str
    rows: int
    simulated: bool = False


@dataclass(frozen=True)
class NamedCatalogue:
    """A catalogue without `files` is bundled, as `resources/<name>.ecsv`.

    `credit` replaces that of a file which holds other catalogues too.
    """

    files: tuple[str, ...]
    label: str
    rows: int
    credit: str = ""


NAMED_EVENTS: dict[str, NamedEvents] = {
    "auger2014": NamedEvents(("UHECRdata.h5",), "auger2014", "Auger 2014", 231),
    "auger2022": NamedEvents(
        ("AugerApJS2022_Yr_JD_UTC_Th_Ph_RA_Dec_E_Expo.dat",), "auger2022", "Auger 2022", 2635
    ),
    "ta2014": NamedEvents(("TAdata_Egt57.txt",), "ta2014", "Telescope Array 2014", 72),
    "crpropa_paper": NamedEvents(
        ("crpropa_sim.h5",), "auger2014", "CRPropa, the paper's sample", 249, simulated=True
    ),
}

_SELECTED = "; as selected by Capel & Mortlock (2019)"
NAMED_CATALOGUES: dict[str, NamedCatalogue] = {
    "2fhl": NamedCatalogue(("sourcedata.h5",), "2FHL", 17, "Ackermann et al. (2016)" + _SELECTED),
    "sbg": NamedCatalogue(
        ("sourcedata.h5",), "Starbursts", 23, "Ackermann et al. (2012)" + _SELECTED
    ),
    "swift_bat": NamedCatalogue(
        ("sourcedata.h5",), "Swift-BAT", 213, "Oh et al. (2018)" + _SELECTED
    ),
    "2mrs": NamedCatalogue(("2MRS_group_member_catalog.dat", "tab2.txt"), "2MRS", 41_055),
    "2mrs_centaurus_a": NamedCatalogue(
        ("2MRS_group_member_catalog.dat", "tab2.txt"), "Centaurus A", 1
    ),
    "starbursts44": NamedCatalogue((), "44 starbursts", 44),
}

FIT_FIGURES = ("corner", "sky", "flux_map", "residuals", "predictive")
# What is written for a paper, beside a fit's page.
PARAMETERS_TEX, REFERENCES_BIB = "parameters.tex", "references.bib"


_MADE_HERE = {
    "simulation": "Events",
    "demo": "Demo events",
    "crpropa_sample": "CRPropa, our sample",
}


def label_of(name: str, simulated: bool = False) -> str:
    """How figures and tables call a data set; a user's own goes by its name."""
    known = NAMED_EVENTS.get(name) or NAMED_CATALOGUES.get(name)
    return (known.label if known else _MADE_HERE.get(name, name)) + " (simulated)" * simulated
