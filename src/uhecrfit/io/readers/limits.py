"""The largest inputs that are read."""

from uhecrfit.errors import UhecrfitError

MAX_BYTES = 10**9
MAX_ROWS = {"events": 100_000, "catalogue": 1_000_000}


def too_large(origin: str) -> UhecrfitError:
    return UhecrfitError(
        f"{origin} holds more than {MAX_BYTES / 1e9:g} GB, which is the limit. "
        "Save only the rows and columns that the fit needs."
    )


def too_many_rows(origin: str, kind: str) -> UhecrfitError:
    what, cut = ("an event list", "energy") if kind == "events" else ("a catalogue", "distance")
    return UhecrfitError(
        f"{origin} has more than {MAX_ROWS[kind]:,} rows, which is the limit for {what}. "
        f"Save a copy that is cut in {cut}."
    )
