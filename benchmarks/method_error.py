"""Is `method_error` true? Seeded systems with gaps of 0.5 to 30 k_BT, against converged exact results."""

import numpy as np

from tests.problems.method_error import is_good

LOUD, WARNED = 0.1, 0.05  # a result this far off must have an estimate that is large enough to warn


def summary(rows):
    checked = [row for row in rows if row["checked"]]
    true, estimate, measured, predicted = (
        np.array([row.get(key, np.nan) for row in checked]) for key in ("true", "estimate", "measured", "predicted")
    )
    counts = {
        "systems": len(rows),
        "left unchecked, for want of a result or a reference": len(rows) - len(checked),
        "measured": measured.sum(),
        "not estimated": np.isnan(estimate).sum(),
        "within a factor 3 (or 3e-3)": is_good(estimate, true).sum(),
        "more than 0.1 off": (true > LOUD).sum(),
        "of those, silent": ((true > LOUD) & (estimate <= WARNED)).sum(),
    }
    if np.isnan(predicted).all():  # a standard theory has no prediction
        return counts
    return counts | {
        "the prediction alone: within a factor 3 (or 3e-3)": is_good(predicted, true).sum(),
        "the prediction alone: more than 0.1 off and silent": ((true > LOUD) & (predicted <= WARNED)).sum(),
    }
