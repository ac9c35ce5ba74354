"""Tables that are not square."""

import pytest

from hqme import InputError
from hqme.readers.tables.table import read_table


def test_dipoles_with_labels_and_notes(tmp_path):
    (tmp_path / "mu.csv").write_text("site,x,y,z,note\nA,1,0,0.5,bright\nB,0,-1,2,")
    table = read_table(tmp_path / "mu.csv")
    assert table.values.tolist() == [[1, 0, 0.5], [0, -1, 2]]
    assert (table.row_labels, table.column_labels) == (["A", "B"], ["x", "y", "z"])


def test_two_columns_with_a_unit(tmp_path):
    (tmp_path / "j.dat").write_text("# omega/meV  J\n0 0\n1 0.5\n2 0.25")
    table = read_table(tmp_path / "j.dat")
    assert (table.values.tolist(), table.lines[0].cells) == ([[0, 0], [1, 0.5], [2, 0.25]], ["omega/meV", "J"])


def test_rows_have_one_length(tmp_path):
    (tmp_path / "j.dat").write_text("0 0\n1 0.5 7\n2 0.25")
    with pytest.raises(InputError, match="line 2: 3 numbers, but line 1 has 2"):
        read_table(tmp_path / "j.dat")
