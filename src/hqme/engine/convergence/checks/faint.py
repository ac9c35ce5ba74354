"""Transitions that only a faint bath drives.

While all its modes lie at the edge of the set, such a bath acts as white noise. The result then does not move at all,
however deep the other baths get.
"""

import numpy as np
from scipy import linalg

from hqme.arrays import Array
from hqme.engine.convergence.checks.context import CheckError
from hqme.engine.convergence.checks.pairs import States
from hqme.engine.evolution.layout import Layout
from hqme.engine.hierarchy.truncation import Truncation
from hqme.expansions.mixing import mixing_of

RESOLVED = 1 / 4  # of the weight of a bath's first tier: what a set may leave out, if it is to show how that bath acts
STILL = 1e-13  # of the fastest rate: one that is rounding


def faint_bath(layout: Layout, window: float, truncation: Truncation) -> CheckError:
    """The largest share that the baths which the set does not resolve have in any relaxation, within that time."""
    mixes = [bool(row.any()) for row in mixing_of(layout.baths)]
    if not any(mixes):
        return CheckError()
    states = States(layout, truncation, layout.system.hamiltonian)
    spans = np.array([coupling.span for coupling in truncation.couplings])
    frequency = layout.frequency + states.forces @ spans + 1 / window

    # Orders of magnitude of the rates between the states.
    resolved = states.hops + states.hops.T + np.abs(states.hamiltonian) ** 2 / frequency
    unresolved = np.zeros_like(resolved)
    for coupling, operator, does_mix in zip(truncation.couplings, states.couplings, mixes, strict=True):
        drive = coupling.span * np.sqrt(coupling.modes.strength)
        first_tier = drive / (np.abs(coupling.modes.damping.diagonal()) + frequency + drive)
        rates = np.abs(operator / coupling.span) ** 2 * (drive @ first_tier)
        may_be_left_out = RESOLVED * first_tier.max()
        if does_mix and truncation.threshold > may_be_left_out:
            unresolved += rates
        else:
            resolved += rates
    if not (unresolved_part := _relaxation(unresolved)).any():
        return CheckError()
    whole = unresolved_part + _relaxation(resolved)
    whole += (1 / window + STILL * whole.max()) * np.eye(len(whole))
    # The largest pᵀ unresolved_part p / pᵀ whole p, over all ways p to displace the populations.
    share = linalg.eigh(unresolved_part, whole, eigvals_only=True)[-1]
    return CheckError(float(share), feature="the transitions that a faint bath drives")


def _relaxation(rates: Array) -> Array:
    """The matrix K of dp/dt = −K p, for rates that are the same both ways."""
    between = rates - np.diag(rates.diagonal())
    return np.diag(between.sum(axis=0)) - between
