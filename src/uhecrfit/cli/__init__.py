"""The `uhecrfit` command. Each subcommand imports its libraries only when it runs."""

import os
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from uhecrfit.cli.repeats import Parser, refuse_repeats_for_snakemake
from uhecrfit.errors import UhecrfitError
from uhecrfit.startup import collect_garbage_rarely
from uhecrfit.version import __version__

# Each has a module of its name here, with `add_arguments` and `run`.
_COMMANDS = {
    "fit": "fit event lists to a catalogue",
    "search": "search event lists for a catalogue's pattern, with a post-trial p-value",
    "check": "print a file of events, sources, a spectrum or masses as it is understood",
    "backtrack": "print where events entered the Galactic magnetic field",
    "run": "run the workflow here; takes Snakemake's arguments",
    "verify": "check a results directory against its manifest",
}


def _module(command: str) -> ModuleType:
    return import_module(f"uhecrfit.cli.{command}")


def _parser(chosen: Sequence[str]) -> ArgumentParser:
    """Only the `chosen` subcommand is imported for its flags."""
    parser = Parser(
        prog="uhecrfit",
        description="Bayesian fits of ultra-high-energy cosmic rays to catalogues of sources.",
    )
    parser.add_argument("--version", action="version", version=f"uhecrfit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, text in _COMMANDS.items():
        # An abbreviation that works today would be broken by tomorrow's new flag.
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        if name in chosen:
            _module(name).add_arguments(command)
            command.add_argument(
                "--verbose", action="store_true", help="show details, and other libraries' warnings"
            )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    try:
        if arguments[:1] == ["run"]:
            refuse_repeats_for_snakemake(arguments)
        else:
            args = _parser(arguments[:1]).parse_args(arguments)
    except UhecrfitError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    if arguments[:1] == ["run"]:
        _module("run").run(arguments[1:])
    if argv is None:
        collect_garbage_rarely()
    from uhecrfit.cli.terminal import terminal

    try:
        with terminal(args.verbose):
            return _module(args.command).run(args)
    except UhecrfitError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print(
            "error: out of memory. Use a larger machine, or fewer events or sources.",
            file=sys.stderr,
        )
        return 1
    except BrokenPipeError:
        # The reader has seen enough, as with `| head`; Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        print(
            "\nInterrupted. Nothing is half-written, and any earlier result is kept.",
            file=sys.stderr,
        )
        return 130
