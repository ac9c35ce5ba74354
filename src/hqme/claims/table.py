"""All claims together."""

from collections import Counter
from typing import Any

from hqme.claims import bath, dynamics, generality, positivity

VERDICTS = ("reproduced", "differs", "undecidable")


def recompute() -> list[dict[str, Any]]:
    """The entries of `paper/claims.json`, in the order of the paper's sections."""
    entries = [claim.entry() for module in (positivity, dynamics, bath, generality) for claim in module.claims()]
    return sorted(entries, key=lambda entry: (entry["section"] == "App.", entry["section"]))


def tally(entries: list[dict[str, Any]]) -> dict[str, int]:
    counts = Counter(entry["verdict"] for entry in entries)
    return {verdict: counts[verdict] for verdict in VERDICTS}
