"""The names of the Galactic fields. This module is light enough for `--help` and the config."""

from pathlib import Path

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.files import PathLike
from uhecrfit.paths import RESOURCES

_DIRECTORY = RESOURCES / "galactic_fields"

# The published ensemble. A variant that is added to the resources does not join it.
UF23 = tuple(
    f"uf23_{model}"
    for model in ("base", "necl", "expx", "spur", "cre10", "syncg", "twistx", "nebcor")
)


def field_names() -> tuple[str, ...]:
    """Every bundled field, the UF23 models first."""
    others = {path.stem for path in _DIRECTORY.glob("*.yaml")} - set(UF23)
    return (*UF23, *sorted(others))


def _groups() -> dict[str, tuple[str, ...]]:
    return {"uf23": UF23, "all": field_names()}


def field_path(name_or_path: PathLike) -> Path:
    """The file of one field, which is a bundled one's name or the path of a YAML file."""
    name = str(name_or_path)
    if name in field_names():
        return _DIRECTORY / f"{name}.yaml"
    if members := _groups().get(name):
        raise UhecrfitError(
            f"{name!r} stands for {len(members)} Galactic fields, but one is needed here. "
            f"Choose among {', '.join(members)}."
        )
    if not Path(name).is_file():
        raise UhecrfitError(
            f"The Galactic field {name!r} is neither a file nor one of {', '.join(field_names())}. "
            "Give one of those, or the path of a YAML file."
        )
    return Path(name)


def field_name(name_or_path: PathLike) -> str:
    """What tables and file names call one field. A user's file cannot pass for a bundled one."""
    # The file is not looked for: a workflow's job knows it by its name alone.
    stem = Path(name_or_path).stem
    borrowed = stem in (*field_names(), *_groups()) and str(name_or_path) != stem
    return f"file_{stem}" if borrowed else stem


def fields_in(choice: PathLike) -> tuple[str, ...]:
    """The fields that a user's choice stands for: `uf23` is eight, and `all` is every one."""
    if members := _groups().get(str(choice)):
        return members
    field_path(choice)
    return (str(choice),)
