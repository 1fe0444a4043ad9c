"""`uhecrfit backtrack`: print where each event entered the Galactic magnetic field."""

import logging
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from uhecrfit.cli.reading import add_reading_arguments, event_options
from uhecrfit.cli.repeats import one_for_each_key
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.field_names import field_name, field_names, fields_in

log = logging.getLogger(__name__)

_CATALOGUE_FLAGS = ("min_distance", "max_distance", "min_flux", "skip_no_distance")
_IRON_CHARGE, _IRON_MASS_NUMBER, _HIGHEST_CHARGE = 26, 56, 118


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--events", required=True, metavar="FILE|NAME", help="your own list, or such as auger2022"
    )
    parser.add_argument(
        "--charge",
        action="append",
        required=True,
        type=int,
        metavar="Z",
        help="the charge number of every event, as 1 for protons or 26 for iron; may be repeated",
    )
    parser.add_argument(
        "--galactic-field",
        action="append",
        required=True,
        metavar="NAME|FILE|all",
        help=f"{', '.join(field_names())}; uf23 for its eight models; all; or a YAML file; "
        "may be repeated",
    )
    parser.add_argument(
        "--threshold", type=float, metavar="EEV", help="leave out events of lower energy"
    )
    parser.add_argument("--plot", metavar="FILE", help="also draw the map, as .pdf or .png")
    parser.add_argument("--cores", type=int, default=1, metavar="N", help="default: %(default)s")
    add_reading_arguments(parser, ("events",))
    # Only the measured energy and direction are tracked, so no errors must be announced.
    parser.set_defaults(no_per_event_errors=True)


def _check_charge(charge: int) -> None:
    if not 1 <= charge <= _HIGHEST_CHARGE:
        raise UhecrfitError(
            f"--charge {charge} is no nucleus's charge number. Give Z from 1 to "
            f"{_HIGHEST_CHARGE}, so that the rigidity E / Z is positive."
        )
    if charge == _IRON_MASS_NUMBER:
        raise UhecrfitError(
            f"--charge {charge} is iron's mass number, not its charge. Give --charge "
            f"{_IRON_CHARGE}. For barium, give uhecrfit.backtrack its rigidities in Python."
        )
    if charge > _IRON_CHARGE:
        log.warning(
            "--charge %d is beyond iron's %d. Check that it is the charge number Z, and not the "
            "mass number A.",
            *(charge, _IRON_CHARGE),
        )


def _fields(choices: list[str]) -> list[str]:
    """Each field once, since the table tells them apart by their names."""
    sources = [source for choice in choices for source in fields_in(choice)]
    by_name = one_for_each_key("--galactic-field", ((field_name(one), one) for one in sources))
    return list(by_name.values())


def _check_flags(args: Namespace) -> None:
    if args.plot is not None and Path(args.plot).suffix not in (".pdf", ".png"):
        raise UhecrfitError(f"--plot {args.plot} must end in .pdf or .png.")
    for key in _CATALOGUE_FLAGS:
        if getattr(args, key) is not None and getattr(args, key) is not False:
            flag = "--" + key.replace("_", "-")
            raise UhecrfitError(f"{flag} applies to catalogues, and none is read. Leave it out.")


def run(args: Namespace) -> int:
    _check_flags(args)
    names, charges = _fields(args.galactic_field), list(dict.fromkeys(args.charge))
    for charge in charges:
        _check_charge(charge)

    from uhecrfit.io.galactic_fields import load_field
    from uhecrfit.pipeline.backtrack import check_cores, events_to_track
    from uhecrfit.products.backtracks import backtrack_events

    check_cores(args.cores)
    fields = [load_field(name) for name in names]
    events = events_to_track(args.events, event_options(args), args.threshold)
    table = backtrack_events(events, charges, fields, args.cores)
    if args.plot is not None:
        from uhecrfit.io.artefacts import write_figure
        from uhecrfit.io.stamp import Provenance
        from uhecrfit.plots.backtracks import backtrack_figure

        settings = {"events": args.events, "charge": charges, "threshold_eev": args.threshold}
        settings["fields"] = {field.name: field.definition for field in fields}
        write_figure(args.plot, backtrack_figure(table, events.simulated), Provenance(settings))
    table.to_csv(sys.stdout, index=False, float_format="%.7g", lineterminator="\n")
    sys.stdout.flush()
    return 0
