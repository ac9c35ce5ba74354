"""The memory limit, and what a system takes of it before any hierarchy is built."""

from hqme.errors import SizeError

MEMORY_LIMIT = 4.0  # GB
GIGABYTE = 1e9
OPERATOR_ENTRY = 30  # bytes for each element of a coupling, with its masks
OTHER_OPERATORS = 10  # H, ρ and their copies
# Reading a table, and an integral over it, are not done in pieces. Beyond LONG_TABLE rows that counts for the limits.
LONG_TABLE, ROW_BYTES, ROW_SECONDS = 100_000, 800, 2.5e-5


def needs(size: float, memory_limit: float) -> str:
    return f"needs about {size / GIGABYTE:.3g} GB, beyond memory_limit = {memory_limit:g} GB"


def system_bytes(levels: int, baths: int) -> float:
    return OPERATOR_ENTRY * levels**2 * (baths + OTHER_OPERATORS)


def check_system_size(levels: int, baths: int, memory_limit: float) -> None:
    if (size := system_bytes(levels, baths)) > memory_limit * GIGABYTE:
        cause = f"a system of {levels} levels and {baths} baths {needs(size, memory_limit)}"
        raise SizeError(f"{cause}. Try a smaller system, or a higher memory_limit")


def check_table_size(name: str, rows: int, memory_limit: float, time_limit: float | None = None) -> None:
    """The time counts for a table that has yet to be read from text."""
    if rows > LONG_TABLE and rows * ROW_BYTES > memory_limit * GIGABYTE:
        cause, limit = needs(rows * ROW_BYTES, memory_limit), "memory_limit"
    elif rows > LONG_TABLE and time_limit and rows * ROW_SECONDS > time_limit:
        cause, limit = (
            f"takes about {rows * ROW_SECONDS:.0f} s to read, beyond time_limit = {time_limit:g} s",
            "time_limit",
        )
    else:
        return
    raise SizeError(f"{name} has {rows:,} rows, and {cause}. Try fewer rows, or a higher {limit}")
