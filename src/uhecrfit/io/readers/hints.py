"""Options as messages suggest them: the flag, then the key of the config."""

SKIP_NO_DISTANCE = "--skip-no-distance (config: skip_no_distance: true)"
NO_PER_EVENT_ERRORS = "--no-per-event-errors (config: per_event_errors: false)"
MIN_FLUX = "--min-flux FLUX (config: min_flux)"
THRESHOLD = "--threshold EEV (config: threshold_eev)"
OBSERVATORY = "--observatory (config: observatory)"


def column_hint(kind: str, role: str, name: str = "NAME") -> str:
    return f"--column {kind}.{role}={name} (config: columns: {{{role}: {name}}})"


def unit_hint(kind: str, role: str, unit: str = "UNIT") -> str:
    return f"--unit {kind}.{role}={unit} (config: units: {{{role}: {unit}}})"


def encoding_hint(kind: str) -> str:
    return f"--encoding {kind}=cp1252 (config: encoding: cp1252)"


def decimal_hint(kind: str) -> str:
    return f"--decimal {kind}=, or --decimal {kind}=. (config: decimal)"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
