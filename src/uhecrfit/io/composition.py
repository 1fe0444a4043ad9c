"""A spectrum or the moments of ln A, by the name that the project knows or from a user's file."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from uhecrfit.data.composition import NAMED_MASSES, NAMED_SPECTRA, MassMoments, NamedTable, Spectrum
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.downloads import download_directory, download_named, read_checked
from uhecrfit.io.files import PathLike, sha256_of
from uhecrfit.io.readers.formats import parse_sheet, read_sheet
from uhecrfit.io.readers.moments import moments_in
from uhecrfit.io.readers.options import MassesOptions, SpectrumOptions
from uhecrfit.io.readers.reading import Reading
from uhecrfit.io.readers.request import request_for
from uhecrfit.io.readers.sheet import Sheet
from uhecrfit.io.readers.spectra import spectrum_in

log = logging.getLogger(__name__)

Rows = TypeVar("Rows", Spectrum, MassMoments)


def read_spectrum(
    source: PathLike, downloads: PathLike | None = None, options: SpectrumOptions | None = None
) -> Reading[Spectrum]:
    """A named spectrum, or the one in a file. `downloads` is the directory that holds the first."""
    return _read(source, downloads, options or SpectrumOptions(), NAMED_SPECTRA, spectrum_in)


def read_masses(
    source: PathLike, downloads: PathLike | None = None, options: MassesOptions | None = None
) -> Reading[MassMoments]:
    """Named moments, or those in a file. `downloads` is the directory that holds the first."""
    return _read(source, downloads, options or MassesOptions(), NAMED_MASSES, moments_in)


def load_spectrum(
    source: PathLike, downloads: PathLike | None = None, options: SpectrumOptions | None = None
) -> Spectrum:
    """As `read_spectrum`, but the account of the reading is logged."""
    return _logged(read_spectrum(source, downloads, options))


def load_masses(
    source: PathLike, downloads: PathLike | None = None, options: MassesOptions | None = None
) -> MassMoments:
    """As `read_masses`, but the account of the reading is logged."""
    return _logged(read_masses(source, downloads, options))


def _logged(reading: Reading[Rows]) -> Rows:
    if (name := reading.sample.name) not in (*NAMED_SPECTRA, *NAMED_MASSES):
        left_out = [f"Left out: {count} {why}." for why, count in reading.left_out.items()]
        log.info("%s: %s", Path(name).name, " ".join(reading.remarks + left_out))
    for warning in reading.warnings:
        log.warning("%s", warning)
    # A summary names a user's file, but none of its folders.
    warnings = (text.replace(name, Path(name).name) for text in reading.warnings)
    return replace(reading.sample, warnings=tuple(warnings))


def _read(
    source: PathLike,
    downloads: PathLike | None,
    options: SpectrumOptions | MassesOptions,
    known: Mapping[str, NamedTable],
    rows_in: Callable[[Sheet], Reading[Rows]],
) -> Reading[Rows]:
    if isinstance(source, str) and (named := known.get(source)):
        if options != type(options)():
            raise UhecrfitError(
                f"{source} is a named table, whose columns and units are known. Leave out the "
                f"options for reading the {options.kind}."
            )
        (file,) = named.files
        content = read_checked(file, downloads or download_directory(named.files))
        sheet = parse_sheet(content, request_for(source, type(options)(table=named.table)))
        label, inputs = named.label, {file: download_named(file).sha256}
    elif Path(source).exists():
        sheet = read_sheet(source, options)
        label, inputs = Path(source).stem, {str(source): sha256_of(source)}
    else:
        raise UhecrfitError(
            f"{source} is neither a file nor one of {', '.join(known)}. Check the path."
        )
    reading = rows_in(sheet)
    return replace(reading, sample=replace(reading.sample, label=label, inputs=inputs))
