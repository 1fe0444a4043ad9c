"""Options as messages suggest them, ready to paste: the flag, then the key of the config."""

import json
import re
import shlex

SKIP_NO_DISTANCE = "--skip-no-distance (config: skip_no_distance: true)"
NO_PER_EVENT_ERRORS = "--no-per-event-errors (config: per_event_errors: false)"
THRESHOLD = "--threshold EEV (config: threshold_eev)"
OBSERVATORY = "--observatory (config: observatory)"


def _in_yaml(value: str) -> str:
    is_bare = re.fullmatch(r"[A-Za-z]\w*", value) and not re.fullmatch("(?i)no|on|off|yes", value)
    return value if is_bare else json.dumps(value, ensure_ascii=False)


def _config(kind: str, entry: str) -> str:
    """A spectrum and masses have no entry of their own, so their options are keys of the fit."""
    is_in_fit = kind in ("spectrum", "masses")
    return f"(config: {kind}_options: {{{entry}}})" if is_in_fit else f"(config: {entry})"


def _role_hint(option: str, kind: str, role: str, value: str) -> str:
    word = shlex.quote(f"{kind}.{role}={value}")
    return f"--{option} {word} " + _config(kind, f"{option}s: {{{role}: {_in_yaml(value)}}}")


def column_hint(kind: str, role: str, name: str = "NAME") -> str:
    return _role_hint("column", kind, role, name)


def unit_hint(kind: str, role: str, unit: str = "UNIT") -> str:
    return _role_hint("unit", kind, role, unit)


def file_hint(option: str, kind: str, value: str) -> str:
    """For --table, --encoding and --decimal."""
    return f"--{option} {kind}={value} " + _config(kind, f"{option}: {_in_yaml(value)}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
