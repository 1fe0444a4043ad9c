"""`uhecrfit fit`: from files to a posterior, its products and a short summary."""

import contextlib
import logging
import sys
from argparse import ArgumentParser, Namespace
from typing import Any

from uhecrfit.cli.reading import (
    KINDS,
    add_reading_arguments,
    catalogue_options,
    event_options,
    options_for,
)
from uhecrfit.cli.repeats import one_for_each_key
from uhecrfit.data.named import NAMED_CATALOGUES, NAMED_EVENTS
from uhecrfit.errors import UhecrfitError
from uhecrfit.models.registry import MODELS
from uhecrfit.pipeline.command_line import parsed_fixed, parsed_priors

log = logging.getLogger(__name__)

_CHOICES = {
    "model": tuple(MODELS),
    "likelihood": ("exact", "published", "printed"),
    "priors": ("weak", "published", "printed"),
    "weights": ("equal", "flux"),
    "method": ("tabulated", "latent"),
}
_PASSED_ON = (
    "background_index",
    "spectrum",
    "masses",
    "galactic_field",
    "evolution",
    "deflection",
    "cores",
    "out",
)
_SAMPLER = ("backend", "chains", "warmup", "draws", "attempts")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--events",
        action="append",
        required=True,
        metavar="FILE|NAME",
        help=f"a file, or {', '.join(NAMED_EVENTS)}; repeat it for a joint fit",
    )
    add(
        "--observatory",
        action="append",
        default=[],
        metavar="FILE|NAME",
        help="one for each file of events, in their order: YAML, or auger2014, auger2022, ta2014",
    )
    add(
        "--catalogue",
        required=True,
        metavar="FILE|NAME",
        help=f"a file, or {', '.join(NAMED_CATALOGUES)}",
    )
    add("--out", required=True, metavar="DIR", help="a new or empty directory, or an earlier fit's")
    add(
        "--threshold",
        action="append",
        default=[],
        type=float,
        metavar="EEV",
        help="once for all lists, or once for each (default: the observatory's)",
    )
    for name, choices in _CHOICES.items():
        add(f"--{name}", choices=choices, default=choices[0], help="default: %(default)s")
    add(
        "--background-index", action="store_true", help="give the background its own spectral index"
    )
    add(
        "--background-distance",
        nargs=2,
        type=float,
        metavar=("NEAR", "FAR"),
        help="the background comes from between these distances in Mpc, and suffers losses",
    )
    add(
        "--prior",
        action="append",
        default=[],
        metavar="NAME=PRIOR",
        help="change a prior, as in B=loguniform,max=300 or alpha=normal,mean=2.2,sd=0.3",
    )
    add(
        "--fix",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="fix a parameter, as in B=20 or shares=H:0,He:0.2,N:0.5,Si:0.2,Fe:0.1",
    )
    for flag in ("energy-scale", "exposure"):
        add(
            f"--{flag}",
            action="append",
            default=[],
            metavar="SITE[=SIGMA]",
            help=f"leave the {flag.replace('-', ' ')} of a site (auger, ta) uncertain",
        )
    nuclei = parser.add_argument_group("for --model nuclei").add_argument
    nuclei("--spectrum", metavar="FILE|NAME", help="bins below the threshold, such as auger2021")
    nuclei("--masses", metavar="FILE|NAME", help="moments of ln A, such as auger2019_epos")
    nuclei(
        "--galactic-field",
        metavar="NAME|FILE",
        help="such as jf12 or uf23_base; uf23 averages over those eight, and all over every field",
    )
    nuclei(
        "--evolution", type=float, default=0.0, metavar="M", help="the background goes as (1+z)^M"
    )
    nuclei("--deflection", choices=("blur", "B"), default="blur", help="default: %(default)s")
    add("--seed", type=int, metavar="N")
    add("--cores", type=int, default=1, metavar="N", help="chains at a time; changes no number")
    add("--draws", type=int, metavar="N", help="in each chain")
    add("--chains", type=int, metavar="N")
    add("--warmup", type=int, metavar="N", help="iterations in each chain, before its draws")
    add("--attempts", type=int, metavar="N", help="at passing the convergence gate")
    add("--backend", choices=("auto", "cmdstan", "stanli"), default="auto")
    add_reading_arguments(parser, KINDS)


def observatories_of(args: Namespace) -> list[str | None]:
    files = [source for source in args.events if source not in NAMED_EVENTS]
    if len(args.observatory) == len(args.events):
        return args.observatory
    if args.observatory and len(args.observatory) != len(files):
        raise UhecrfitError(
            f"--observatory is given {len(args.observatory)} times for {len(files)} files. "
            "Give it once for each file of events, in their order."
        )
    given = iter(args.observatory)
    return [None if source in NAMED_EVENTS else next(given, None) for source in args.events]


def _thresholds(args: Namespace) -> list[float | None]:
    thresholds = args.threshold or [None]
    if len(thresholds) not in (1, len(args.events)):
        raise UhecrfitError(
            "Give --threshold once for all event lists, or once for each, in their order."
        )
    return thresholds * (len(args.events) // len(thresholds))


def _sigmas(flag: str, entries: list[str]) -> dict[str, str | None]:
    parts = (entry.partition("=") for entry in entries)
    return one_for_each_key(flag, ((site, sigma or None) for site, _, sigma in parts))


def run(args: Namespace) -> int:
    observatories, thresholds = observatories_of(args), _thresholds(args)
    for_events, for_catalogue = event_options(args), catalogue_options(args)
    from uhecrfit.api import fit
    from uhecrfit.pipeline.inputs import catalogue_from, data_set_from

    lists = zip(args.events, observatories, thresholds, strict=True)
    # Among files, a named list ignores the options that are meant for them.
    for_named = for_events if set(args.events) <= NAMED_EVENTS.keys() else type(for_events)()
    data_sets = [
        data_set_from(*one, for_named if one[0] in NAMED_EVENTS else for_events) for one in lists
    ]
    catalogue = catalogue_from(args.catalogue, for_catalogue, args.weights == "flux")
    settings: dict[str, Any] = {name: getattr(args, name) for name in (*_CHOICES, *_PASSED_ON)}
    settings |= {
        "energy_scale": _sigmas("--energy-scale", args.energy_scale) or None,
        "exposure": _sigmas("--exposure", args.exposure) or None,
    }
    for kind in ("spectrum", "masses"):
        settings[f"{kind}_options"] = options_for(args, kind) or None
    settings |= {} if args.seed is None else {"seed": args.seed}
    settings |= {
        "change_priors": parsed_priors(args.prior) or None,
        "fixed": parsed_fixed(args.fix) or None,
        "background_distance_mpc": args.background_distance,
    }
    sampler = {key: value for key in _SAMPLER if (value := getattr(args, key)) is not None}
    # With --verbose the sampler reports on standard output, which is kept for the summary.
    with contextlib.redirect_stdout(sys.stderr):
        result = fit(data_sets, catalogue, sampler=sampler, **settings)
    print(f"{result}\nWritten to {args.out}; start at report.html there.", flush=True)
    for caveat in result.summary["caveats"]:
        log.info("note: %s", caveat)
    if count := len(result.summary["warnings"]):
        log.info(
            "Read the %s above before quoting a number.", "warnings" if count > 1 else "warning"
        )
    return 0
