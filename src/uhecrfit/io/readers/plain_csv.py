"""A sample as CSV with the plain column names, which the readers read back unchanged."""

import csv
from typing import Any, TextIO

from uhecrfit.data.composition import MassMoments, Spectrum
from uhecrfit.data.samples import Catalogue, Events
from uhecrfit.io.readers.names import guarded
from uhecrfit.io.readers.units import rounded
from uhecrfit.io.samples import as_table

Sample = Events | Catalogue | Spectrum | MassMoments
# Each plain column's attribute.
_SPECTRUM = {name: name for name in ("low_eev", "high_eev", "intensity")} | {
    "intensity_error": "error"
}
_MASSES = {"energy_eev": "energy_eev"} | {
    name + suffix: moment + suffix
    for name, moment in (("mean_ln_a", "mean"), ("var_ln_a", "variance"))
    for suffix in ("", "_error", "_systematic")
}


def _columns(sample: Sample) -> dict[str, Any]:
    if isinstance(sample, Spectrum | MassMoments):
        names = _SPECTRUM if isinstance(sample, Spectrum) else _MASSES
        return {name: rounded(getattr(sample, key)).tolist() for name, key in names.items()}
    table = as_table(sample)
    columns = {name: table[name].tolist() for name in table.colnames}
    if "name" in columns:
        columns["name"] = map(guarded, columns["name"])
    return columns


def write_plain_csv(sample: Sample, stream: TextIO) -> None:
    columns = _columns(sample)
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
