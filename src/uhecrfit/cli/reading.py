"""The flags that say how to read a file, which the commands share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from uhecrfit.cli.repeats import one_for_each_key
from uhecrfit.errors import UhecrfitError

if TYPE_CHECKING:
    from uhecrfit.io.readers.options import CatalogueOptions, EventOptions

# Where a command reads several files, a flag without a KIND is meant for these, if it can be.
_MAIN_KINDS = ("events", "catalogue")
KINDS = (*_MAIN_KINDS, "spectrum", "masses")


def add_reading_arguments(parser: ArgumentParser, kinds: tuple[str, ...] = _MAIN_KINDS) -> None:
    """`kinds` are those of the files that the command can read."""
    parser.set_defaults(kinds=kinds)
    group = parser.add_argument_group("reading your own files", f"KIND is {' or '.join(kinds)}.")
    for flag, metavar, text in (
        ("--table", "[KIND=]NAME", "one of a file's several tables, by its name or number"),
        ("--column", "[KIND.]ROLE=NAME", "a column by its name or number, as in events.ra=alpha"),
        ("--unit", "[KIND.]ROLE=UNIT", "a column's unit, as in energy=eV or catalogue.ra=hour"),
        ("--encoding", "[KIND=]NAME", "the code page of text that is not Unicode, as in cp1252"),
        ("--decimal", "[KIND=]MARK", "the decimal mark, . or , where the file leaves it in doubt"),
    ):
        group.add_argument(flag, action="append", default=[], metavar=metavar, help=text)
    group.add_argument(
        "--no-per-event-errors",
        action="store_true",
        help="use the observatory's resolutions even if the list has errors for each event",
    )
    for flag, metavar, text in (
        ("--min-distance", "MPC", "leave out nearer sources"),
        ("--max-distance", "MPC", "leave out farther sources"),
        ("--min-flux", "FLUX", "leave out fainter sources; in the unit of the flux column"),
    ):
        group.add_argument(flag, type=float, metavar=metavar, help=text)
    group.add_argument(
        "--skip-no-distance",
        action="store_true",
        help="leave out sources whose distance is missing or not positive",
    )


def event_options(args: Namespace) -> "EventOptions":
    from uhecrfit.io.readers.options import EventOptions
    from uhecrfit.strict import validated

    content = options_for(args, "events") | {"per_event_errors": not args.no_per_event_errors}
    return validated(EventOptions, content, "An option for the events")


def catalogue_options(args: Namespace) -> "CatalogueOptions":
    from uhecrfit.io.readers.options import CatalogueOptions
    from uhecrfit.strict import validated

    content = options_for(args, "catalogue") | {
        "min_distance_mpc": args.min_distance,
        "max_distance_mpc": args.max_distance,
        "min_flux": args.min_flux,
        "skip_no_distance": args.skip_no_distance,
    }
    return validated(CatalogueOptions, content, "An option for the catalogue")


def options_for(args: Namespace, kind: str) -> dict[str, Any]:
    """The options that every kind of file has, as far as they are given for this kind."""
    options = {
        "table": _by_kind("--table", args.table, args.kinds).get(kind),
        "columns": _by_role("--column", args.column, args.kinds, kind),
        "units": _by_role("--unit", args.unit, args.kinds, kind),
        "encoding": _by_kind("--encoding", args.encoding, args.kinds).get(kind),
        "decimal": _by_kind("--decimal", args.decimal, args.kinds).get(kind),
    }
    return {key: value for key, value in options.items() if value not in (None, {})}


def _preferred(kinds: Sequence[str]) -> Sequence[str]:
    return [kind for kind in kinds if kind in _MAIN_KINDS] or kinds


def _by_role(flag: str, entries: list[str], kinds: tuple[str, ...], kind: str) -> dict[str, str]:
    from uhecrfit.io.readers.options import ROLES

    pairs = []
    for entry in entries:
        key, _, value = entry.partition("=")
        prefix, _, role = key.strip().lower().rpartition(".")
        owners = _preferred([one for one in kinds if prefix in ("", one) and role in ROLES[one]])
        if not owners or not value:
            listed = [prefix] if prefix in kinds else kinds
            known = "; ".join(f"for {one}: {', '.join(ROLES[one])}" for one in listed)
            raise UhecrfitError(
                f"{flag} {entry} is not of the form [KIND.]ROLE=VALUE with a role that is read "
                f"here. The roles are, {known}."
            )
        if len(owners) > 1:
            choices = " or ".join(f"{flag} {owner}.{entry}" for owner in owners)
            raise UhecrfitError(f"{flag} {entry} could be meant for either file. Write {choices}.")
        pairs.append((f"{owners[0]}.{role}", value))
    values = one_for_each_key(flag, pairs)
    return {role: values[key] for role in ROLES[kind] if (key := f"{kind}.{role}") in values}


def _by_kind(flag: str, entries: list[str], kinds: tuple[str, ...]) -> dict[str, str]:
    """A value without a KIND serves each of the main kinds that has none of its own."""
    pairs = [entry.rpartition("=")[::2] for entry in entries]
    for entry, (prefix, _) in zip(entries, pairs, strict=True):
        if prefix not in ("", *kinds):
            raise UhecrfitError(f"{flag} {entry}: put {' or '.join(kinds)} before the =.")
    own = [(prefix, value) for prefix, value in pairs if prefix]
    without_own = [kind for kind in _preferred(kinds) if kind not in dict(own)]
    takers = without_own or _preferred(kinds)
    shared = [(kind, value) for prefix, value in pairs if not prefix for kind in takers]
    return one_for_each_key(flag, own + shared)
