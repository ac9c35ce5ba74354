"""Which checks apply to a history (`evolution/history.py`)."""

from collections.abc import Sequence

import numpy as np

from hqme.arrays import Array
from hqme.engine.convergence.checks.context import Check
from hqme.engine.convergence.checks.returns import returns
from hqme.engine.convergence.checks.transfer import Transfer
from hqme.engine.evolution.history import History

MOST_STATES = 8  # how many of a run's outputs, on a log scale, are used to tell which levels it populates


def of_a_history(
    past: History, states: Sequence[Array] | Array, echo_time: float = 0.0, amplitude: float = 1.0
) -> list[Check]:
    """The checks for a history that passed through these density matrices. An echo may follow `echo_time` later.

    `amplitude` is the size of a signal whose `tol` is relative, divided by the signal from a fully populated state.
    """
    on_a_log_scale = (len(states) ** (k / (MOST_STATES - 1)) for k in range(MOST_STATES))
    chosen = sorted({round(number) - 1 for number in on_a_log_scale})
    visited = [past.state.origin] * (not past.state.relaxed) + [states[k] for k in chosen]
    checks: list[Check] = []
    if past.state.relaxed:  # a wrong rate can have emptied any level, so all count
        checks.append(
            Transfer(past.layout(past.state.system), [np.eye(past.levels)], np.inf, least_population=amplitude)
        )
    if past.window:
        leg = past.whole.stretches[-1]
        layout = past.layout(leg.system)
        checks += [
            Transfer(layout, visited, past.window, leg=leg),
            returns(layout, visited, visited, past.window + echo_time, past.turns),
        ]
    return checks
