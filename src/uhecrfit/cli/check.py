"""`uhecrfit check`: print a table as it is understood."""

import io
import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from uhecrfit.cli.reading import (
    KINDS,
    add_reading_arguments,
    catalogue_options,
    event_options,
    options_for,
)
from uhecrfit.errors import UhecrfitError

if TYPE_CHECKING:
    from uhecrfit.io.readers.reading import Reading

_ONLY_FOR = {
    "events": ("observatory", "threshold", "no_per_event_errors"),
    "catalogue": ("weights", "min_distance", "max_distance", "min_flux", "skip_no_distance"),
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("kind", choices=KINDS, help="what the file holds")
    parser.add_argument(
        "file",
        metavar="FILE",
        help="text, ECSV, FITS, VOTable, CDS/MRT, IPAC, .xlsx, HDF5 or Parquet",
    )
    parser.add_argument(
        "--observatory", metavar="FILE|NAME", help="select and check the events as a fit would"
    )
    parser.add_argument(
        "--threshold", type=float, metavar="EEV", help="leave out events of lower energy"
    )
    parser.add_argument(
        "--weights", choices=("equal", "flux"), help="with flux, require a flux for each source"
    )
    add_reading_arguments(parser, KINDS)


def run(args: Namespace) -> int:
    from uhecrfit.io.readers.plain_csv import write_plain_csv

    _refuse_flags_of_other_kind(args)
    # Only one file is read, so no flag needs a KIND.
    args.kinds = (args.kind,)
    reading = {"events": _events, "catalogue": _catalogue}.get(args.kind, _binned)(args)
    # Names must not depend on the terminal's locale, since the output is read back as UTF-8.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    write_plain_csv(reading.sample, sys.stdout)
    sys.stdout.flush()
    lines = [
        *reading.remarks,
        *(f"Left out: {count:,} {reason}." for reason, count in reading.left_out.items()),
        f"Rows read: {reading.rows_read:,}. Kept: {len(reading.sample):,}.",
        *(f"Warning: {warning}" for warning in reading.warnings),
    ]
    print("\n".join(lines), file=sys.stderr)
    return 0


def _refuse_flags_of_other_kind(args: Namespace) -> None:
    for kind, keys in _ONLY_FOR.items():
        for key in keys if kind != args.kind else ():
            if getattr(args, key) is not None and getattr(args, key) is not False:
                flag = "--" + key.replace("_", "-")
                raise UhecrfitError(f"{flag} applies only to `check {kind}`. Leave it out.")


def _events(args: Namespace) -> "Reading[Any]":
    from uhecrfit.io.observatories import load_observatory
    from uhecrfit.io.readers.events import read_events

    observatory = None if args.observatory is None else load_observatory(args.observatory)
    return read_events(args.file, event_options(args), observatory, args.threshold)


def _binned(args: Namespace) -> "Reading[Any]":
    from uhecrfit.io.composition import read_masses, read_spectrum
    from uhecrfit.io.readers.options import MassesOptions, SpectrumOptions
    from uhecrfit.strict import validated

    given, origin = options_for(args, args.kind), f"An option for the {args.kind}"
    if args.kind == "spectrum":
        return read_spectrum(args.file, None, validated(SpectrumOptions, given, origin))
    return read_masses(args.file, None, validated(MassesOptions, given, origin))


def _catalogue(args: Namespace) -> "Reading[Any]":
    from uhecrfit.io.readers.catalogues import read_catalogue
    from uhecrfit.io.readers.selection import require_reachable

    reading = read_catalogue(args.file, catalogue_options(args), args.weights == "flux")
    try:
        require_reachable(reading.sample, args.file)
    except UhecrfitError as error:
        reading.warnings.append(str(error))
    return reading
