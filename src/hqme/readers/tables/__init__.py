"""Tables of numbers in files: `table.read_table` for any shape, and `matrix.read_matrix` for square ones."""
