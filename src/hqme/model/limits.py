"""The memory limit, and what a system takes of it before any hierarchy is built."""

from hqme.errors import SizeError

MEMORY_LIMIT = 4.0  # GB
GIGABYTE = 1e9
OPERATOR_ENTRY = 30  # bytes for each element of a coupling, with its masks
OTHER_OPERATORS = 10  # H, ρ and their copies


def needs(size: float, memory_limit: float) -> str:
    return f"needs about {size / GIGABYTE:.3g} GB, beyond memory_limit = {memory_limit:g} GB"


def system_bytes(levels: int, baths: int) -> float:
    return OPERATOR_ENTRY * levels**2 * (baths + OTHER_OPERATORS)


def check_system_size(levels: int, baths: int, memory_limit: float) -> None:
    if (size := system_bytes(levels, baths)) > memory_limit * GIGABYTE:
        cause = f"a system of {levels} levels and {baths} baths {needs(size, memory_limit)}"
        raise SizeError(f"{cause}. Try a smaller system, or a higher memory_limit")
