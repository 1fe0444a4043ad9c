"""The largest inputs that are read."""

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.files import PathLike
from uhecrfit.io.readers.request import Request

MAX_BYTES = 10**9
MAX_ROWS = {"events": 100_000, "catalogue": 1_000_000, "spectrum": 100_000, "masses": 100_000}


def require_size(size_bytes: int, origin: PathLike) -> None:
    if size_bytes > MAX_BYTES:
        raise UhecrfitError(
            f"{origin} holds more than {MAX_BYTES / 1e9:g} GB, which is the limit. "
            "Save only the rows and columns that the fit needs."
        )


def require_row_count(rows: int, request: Request) -> None:
    if rows > (limit := MAX_ROWS[request.kind]):
        raise UhecrfitError(
            f"{request.origin} has more than {limit:,} rows, which is the limit. Save a copy that "
            f"is cut in {'distance' if request.kind == 'catalogue' else 'energy'}."
        )
