"""`uhecrfit search`: from files to a scan of TS and its post-trial p-value."""

import logging
from argparse import ArgumentParser, Namespace
from typing import Any

from uhecrfit.cli.fit import observatories_of
from uhecrfit.cli.reading import add_reading_arguments, catalogue_options, event_options
from uhecrfit.data.named import NAMED_CATALOGUES, NAMED_EVENTS
from uhecrfit.errors import UhecrfitError

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    source: dict[str, Any] = {"metavar": "FILE|NAME", "required": True}
    lists = f"a file, or {', '.join(NAMED_EVENTS)}; repeat it to search several lists together"
    add("--events", action="append", help=lists, **source)
    add(
        "--observatory",
        action="append",
        default=[],
        metavar="FILE|NAME",
        help="one for each file of events, in their order, as for `uhecrfit fit`",
    )
    add("--catalogue", help=f"a file, or {', '.join(NAMED_CATALOGUES)}", **source)
    add("--out", required=True, metavar="DIR", help="new or empty, or an earlier search's")
    add(
        "--weights",
        choices=("equal", "flux"),
        help="equal luminosities (the default), or the catalogue's fluxes",
    )
    add(
        "--preset",
        choices=("auger2022",),
        help="the Auger Collaboration's conventions: --angles 3:40 and --attenuation nuclei unless "
        "you give others, kappa = 0.5 / (1 - cos angle), and intervals that span the contour",
    )
    add(
        "--attenuation",
        choices=("none", "nuclei"),
        help="nuclei weights each source by what arrives above the threshold (default: none)",
    )
    add(
        "--thresholds",
        metavar="LOW:HIGH:STEP",
        help="in EeV, or a list such as 40,57 (default: from the lists' threshold to 80, by 1)",
    )
    add("--angles", metavar="LOW:HIGH", help="the Fisher angle's range in degrees (default: 2:60)")
    add(
        "--energy-ratio",
        action="append",
        default=[],
        metavar="SITE=RATIO",
        help="a site's measured energies over those of the scan, as in ta=1.27",
    )
    add("--skies", type=int, metavar="N", help="isotropic skies for the p-value (default: 10000)")
    add("--seed", type=int, metavar="N", help="of the isotropic skies")
    add("--cores", type=int, metavar="N", help="threads for the skies; changes no number")
    add_reading_arguments(parser)
    # A search uses no event's own errors, so it must not announce them.
    parser.set_defaults(no_per_event_errors=True)


def _angles(text: str | None) -> list[str] | None:
    if text is not None and text.count(":") != 1:
        raise UhecrfitError(f"--angles {text} is not a range. Give LOW:HIGH in degrees, as 2:60.")
    return None if text is None else text.split(":")


def _ratios(entries: list[str]) -> dict[str, str]:
    ratios: dict[str, str] = {}
    for entry in entries:
        site, _, ratio = entry.partition("=")
        if not ratio or site in ratios:
            raise UhecrfitError(
                f"--energy-ratio {entry}: give SITE=RATIO once for a site, as in ta=1.27."
            )
        ratios[site] = ratio
    return ratios


def run(args: Namespace) -> int:
    lists = zip(args.events, observatories_of(args), strict=True)
    for_files, for_catalogue = event_options(args), catalogue_options(args)
    given = {
        "thresholds_eev": args.thresholds,
        "angles_deg": _angles(args.angles),
        "energy_ratios": _ratios(args.energy_ratio),
        **{
            name: getattr(args, name)
            for name in ("weights", "preset", "attenuation", "skies", "seed", "cores")
        },
    }
    from uhecrfit.pipeline.inputs import catalogue_from, data_set_from
    from uhecrfit.tools.search.api import search

    # Among files, a named list ignores the options that are meant for them.
    for_names = for_files if set(args.events) <= NAMED_EVENTS.keys() else type(for_files)()
    data_sets = [
        data_set_from(source, array, None, for_names if source in NAMED_EVENTS else for_files)
        for source, array in lists
    ]
    catalogue = catalogue_from(args.catalogue, for_catalogue, args.weights == "flux")
    settings = {name: value for name, value in given.items() if value is not None}
    result = search(data_sets, catalogue, out=args.out, **settings)
    print(result, f"Written to {args.out}; start at report.html there.", sep="\n", flush=True)
    for caveat in result.summary["caveats"]:
        log.info("note: %s", caveat)
    if result.summary["warnings"]:
        log.info("Read each warning above before quoting a number.")
    return 0
