"""The checks: evidence on the error of a truncation that does not rest on its agreement with other truncations."""
