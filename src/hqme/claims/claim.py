"""A claim and its verdict."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

# Where the paper says "the same" or "no change" and gives no digits: the width of a drawn line, on a scale of 1.
VISIBLE = 0.02


@dataclass(frozen=True)
class Claim:
    """`published` is text, as printed, because its last digit sets the tolerance unless `tolerance` is given."""

    id: str
    section: str
    claim: str
    published: str
    computed: float
    relation: Literal["=", "≤", "≥", "<", ">"] = "="  # of the computed to the published value
    tolerance: float | None = None
    assumed: bool = False

    def entry(self) -> dict[str, Any]:
        published, computed = float(self.published), float(self.computed)
        half_digit = 0.5 * 10.0 ** int(Decimal(self.published).as_tuple().exponent)
        tolerance, excess = half_digit if self.tolerance is None else self.tolerance, computed - published
        holds = {
            "=": abs(excess) <= tolerance,
            "≤": excess <= tolerance,
            "≥": excess >= -tolerance,
            "<": excess < -tolerance,
            ">": excess > tolerance,
        }[self.relation]
        return {
            "id": self.id,
            "section": self.section,
            "claim": self.claim,
            "published": published,
            "relation": self.relation,
            "computed": round(float(f"{computed:.4g}"), 6) + 0.0,
            "tolerance": tolerance,
            "verdict": "undecidable" if self.assumed else "reproduced" if holds else "differs",
        }
