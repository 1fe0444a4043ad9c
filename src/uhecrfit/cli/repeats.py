"""No repeat of a flag is dropped: a flag either collects its values, or refuses a second one."""

from argparse import Action, ArgumentParser, Namespace
from collections.abc import Iterable, Sequence
from typing import Any

from uhecrfit.errors import UhecrfitError

# Of these flags, which decide the results, Snakemake would keep only the last.
_OF_SNAKEMAKE = (("--config", "-C"), ("--configfile", "--configfiles"))


class _StoreOnce(Action):
    def __call__(
        self,
        parser: ArgumentParser,
        namespace: Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        earlier = vars(namespace).setdefault("given_once", {}).setdefault(self.dest, values)
        if earlier != values:
            raise UhecrfitError(
                f"{option_string} is given twice, as {earlier} and as {values}, and "
                f"`{parser.prog}` takes only one. Run it once for each."
            )
        setattr(namespace, self.dest, values)


class Parser(ArgumentParser):
    """In place of argparse's default, which keeps the last of several values in silence."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for name in (None, "store"):
            self.register("action", name, _StoreOnce)


def one_for_each_key(flag: str, pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """For a flag that is repeated to give several keys their values."""
    values: dict[str, Any] = {}
    for key, value in pairs:
        if values.setdefault(key, value) != value:
            raise UhecrfitError(f"{flag} gives {key} two values. Give it one.")
    return values


def refuse_repeats_for_snakemake(arguments: Sequence[str]) -> None:
    for spellings in _OF_SNAKEMAKE:
        if sum(argument.partition("=")[0] in spellings for argument in arguments) > 1:
            raise UhecrfitError(
                f"{spellings[0]} is given twice, and Snakemake would drop the first. Give it "
                "once, followed by all its values."
            )
