import csv
import io

import numpy as np
import pytest
from astropy.table import MaskedColumn, Table

from uhecrfit.io.artefacts import read_table, write_table
from uhecrfit.io.stamp import Provenance
from uhecrfit.products.associations import as_spreadsheet

NAMES = ["# one", "a b", "a b", 'the "c"', "d,e", "é\tf", "=1"]
NUMBERS = [0.1, 0.1, 1 / 3, -1e-300, 1e22, np.inf, np.nan]
TABLE = Table({"name": NAMES, "x": NUMBERS, "n": [1, 1, 2, 1, 1, 1, -7], "flag": np.arange(7) < 2})


@pytest.mark.parametrize("rows", [0, 1, 7])
def test_astropy_reads_every_cell_back(tmp_path, rows):
    write_table(tmp_path / "t.ecsv", TABLE[:rows], "test", Provenance())
    found = read_table(tmp_path / "t.ecsv", "test")
    assert found.colnames == TABLE.colnames
    for name in TABLE.colnames:
        np.testing.assert_array_equal(found[name], TABLE[name][:rows])


def test_masked_cells_and_arrays_in_cells_survive(tmp_path):
    table = Table({"x": MaskedColumn([1.0, 2.0], mask=[True, False]), "pair": [[1, 2], [3, 4]]})
    write_table(tmp_path / "t.ecsv", table, "test", Provenance())
    found = read_table(tmp_path / "t.ecsv", "test")
    assert (found["x"].tolist(), found["pair"].tolist()) == ([None, 2.0], [[1, 2], [3, 4]])


def test_pythons_csv_reads_the_spreadsheet():
    heading, *rows = csv.reader(io.StringIO(as_spreadsheet(TABLE).decode()))
    assert heading == TABLE.colnames
    assert [row[0] for row in rows] == ["'# one", *NAMES[1:-1], "'=1"]
    np.testing.assert_array_equal([float(row[1]) for row in rows], NUMBERS)
