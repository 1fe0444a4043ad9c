"""A file to be read with the user's options, and which of its columns may be needed."""

import re
from dataclasses import dataclass, field

from uhecrfit.io.readers.labels import (
    letters_of,
    parse_label,
    part_of,
    roles_by_name,
)
from uhecrfit.io.readers.options import FileOptions, ReadingOptions

# Columns that qualify another one, row by row.
QUALIFIERS = {
    "unit": re.compile(r"(d|dist|distance|e|energy)?[ _]?units?", re.I),
    "frame": re.compile(r"equinox|epoch|frame|radesys", re.I),
    "mask": re.compile(r".*\.mask"),
}


@dataclass(frozen=True)
class Request:
    """`named` and `units` map a role to the column (a name or a number) and the unit chosen."""

    origin: str
    kind: str
    options: FileOptions = field(default_factory=FileOptions)
    named: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)

    @property
    def has_column_numbers(self) -> bool:
        return any(map(str.isdigit, self.named.values()))

    @property
    def highest_column(self) -> int:
        """The highest of the numbers by which columns are chosen, or 0."""
        return max((int(one) for one in self.named.values() if one.isdecimal()), default=0)

    def roles(self, name: str) -> set[str]:
        """The roles that a column of this name might have."""
        return (
            set(roles_by_name(name, self.kind))
            | {role for role, one in self.named.items() if is_called(name, one)}
            | {role for role in ("ra", "dec") if part_of(name, role)}
        )

    def wants(self, name: str, index: int) -> bool:
        """Whether to load a column's cells; a wide catalogue would not fit in memory as text."""
        is_numbered = str(index + 1) in self.named.values()
        qualifies = any(pattern.fullmatch(name) for pattern in QUALIFIERS.values())
        return is_numbered or qualifies or bool(self.roles(name))


def request_for(origin: str, options: ReadingOptions) -> Request:
    return Request(
        origin=origin,
        kind=options.kind,
        options=options,
        named={str(role): str(name).strip() for role, name in options.columns.items()},
        units={str(role): unit for role, unit in options.units.items()},
    )


def is_called(heading: str, name: str) -> bool:
    """Whether a user who gives `name` may mean this column: case and unit can be left out."""
    is_stem = not name.isdigit() and parse_label(heading).stem == letters_of(name) != ""
    return is_stem or heading.casefold() == name.casefold()
