"""How much of the spread of an error a law accounts for, on a log scale."""

from typing import Any

import numpy as np

from hqme.arrays import Array


def agreement(errors: Array, predicted: Array) -> dict[str, Any]:
    """The share of the variance of ln(error) that is explained, and the typical factor between the two."""
    mean_square = np.mean(np.log(errors / predicted) ** 2)
    return {"explained": 1 - mean_square / np.var(np.log(errors)), "factor": np.exp(np.sqrt(mean_square))}


def power_law(errors: Array, *variables: Array) -> dict[str, Any]:
    """The least-squares fit of ln(error) = constant + Σ power × ln(variable)."""
    design = np.column_stack([np.ones(len(errors)), *np.log(variables)])
    coefficients = np.linalg.lstsq(design, np.log(errors))[0]
    return agreement(errors, np.exp(design @ coefficients)) | {"powers": coefficients[1:]}
