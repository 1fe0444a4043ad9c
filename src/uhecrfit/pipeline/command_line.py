"""A fit's settings as flags of `uhecrfit fit`, in both directions. Light enough for `--help`."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from uhecrfit.errors import UhecrfitError

# The settings whose flag is not their key with dashes.
_FLAGS = {
    "change_priors": "prior",
    "fixed": "fix",
    "background_distance_mpc": "background-distance",
    "min_distance_mpc": "min-distance",
    "max_distance_mpc": "max-distance",
    "columns": "column",
    "units": "unit",
}


def _by_name(flag: str, entries: Sequence[str], example: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for entry in entries:
        name, _, value = (part.strip() for part in entry.partition("="))
        if not name or not value:
            raise UhecrfitError(f"{flag} {entry} has no NAME=. Write it as in {flag} {example}.")
        if name in values:
            raise UhecrfitError(f"{flag} names {name} twice. Give it once.")
        values[name] = value
    return values


def _value(text: str) -> Any:
    """Read `KEY:NUMBER,KEY:NUMBER` as a mapping. The model checks and converts the numbers."""
    if ":" not in text:
        return text
    return _by_name("--fix", text.replace(":", "=").split(","), "shares=H:0.5,He:0.5")


def parsed_fixed(entries: Sequence[str]) -> dict[str, Any]:
    return {name: _value(text) for name, text in _by_name("--fix", entries, "B=20").items()}


def parsed_priors(entries: Sequence[str]) -> dict[str, dict[str, Any]]:
    priors, example = {}, "B=normal,mean=20,sd=5"
    for name, text in _by_name("--prior", entries, example).items():
        distribution, *shape = text.split(",")
        values: dict[str, Any] = _by_name("--prior", shape, example)
        values = {"concentration": values} if distribution == "dirichlet" else values
        priors[name] = {"distribution": distribution, **values}
    return priors


def _text(value: Any, joint: str) -> str:
    if isinstance(value, Mapping):
        unnamed = ("distribution", "concentration")
        parts = (
            f"{key}{joint}" * (key not in unnamed) + _text(one, joint) for key, one in value.items()
        )
        return ",".join(parts)
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def as_flags(settings: Mapping[str, Any], kind: str = "") -> Iterator[str]:
    """Yield the words for these settings, or for the options of reading a `kind` of file."""
    for key, value in settings.items():
        flag = "--" + _FLAGS.get(key, key.replace("_", "-"))
        if key.endswith("_options"):
            yield from as_flags(value, key.removesuffix("_options"))
        elif isinstance(value, bool):
            yield flag if value else f"--no-{flag[2:]}"
        elif isinstance(value, Mapping):
            for name, one in value.items():
                text = _text(one, ":" if key == "fixed" else "=")
                yield from (flag, f"{kind}{'.' * bool(kind)}{name}={text}")
        elif isinstance(value, list | tuple):
            yield from (flag, *(_text(one, "") for one in value))
        else:
            shared = kind and key in ("encoding", "decimal", "table")
            yield from (flag, f"{kind}={value}" if shared else _text(value, ""))


def fit_command(
    lists: Sequence[Mapping[str, Any]], catalogue: Mapping[str, Any], settings: Mapping[str, Any]
) -> str | None:
    """Return the command that repeats a fit, from the `read_as` notes of its inputs.

    Files go by their names alone. There is no such command if an input was made or changed in
    Python, or if the lists were read with different options.
    """
    files = [one for one in lists if not one.get("named")]
    if not all([*lists, catalogue]) or any(one["options"] != files[0]["options"] for one in files):
        return None
    words = ["uhecrfit", "fit"]
    for one in lists:
        words += as_flags({key: one[key] for key in ("events", "observatory", "threshold")})
    words += as_flags((files or lists)[0]["options"], "events")
    words += ["--catalogue", catalogue["catalogue"], *as_flags(catalogue["options"], "catalogue")]
    return shlex.join([*words, *as_flags(settings), "--out", "repeated_fit"])
