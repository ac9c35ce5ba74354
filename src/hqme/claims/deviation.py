"""How far an approximate method is from exact HEOM, for one electron-transfer system of a survey.

A search fails whether the method runs away or only its truncation does. So only a converged curve is evidence about
the method, and one is sought on a shorter window.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

import hqme
from hqme.arrays import Array

DONOR = (1, 0)
POINTS = 2001  # times on a curve
RATE_TOL = 0.05  # the rates only choose a window

ESCAPE = 1.0  # a population this far outside [0, 1] is off by the whole physical range
GROWTH = 2.0  # the excursion in the last third of the window, over the largest before
PROBE_TOL = ESCAPE / 100  # enough to see an escape
BISECTIONS = 7  # these place the longest window that converges to within a tenth
SHORTEST_SHARE = 1e-4  # of the whole window: where the bisection starts from below


@dataclass(frozen=True)
class Trial:
    """A system and how hard to try. Results are NaN where a solve did not converge."""

    system: hqme.OpenSystem
    tol: float
    time_limit: float

    def relaxation_time(self) -> float:
        """The exact 1 / (k + k')."""
        try:
            rates = hqme.rates(self.system, "heom", tol=RATE_TOL, time_limit=self.time_limit)
        except hqme.ConvergenceError:
            return np.nan
        return float(1 / abs(np.trace(rates.matrix)))

    def dynamics_errors(self, methods: Sequence[str], window: float) -> list[float]:
        """For each method, the largest error of a population. It is infinite if the method runs away."""
        exact = self._curve("heom", window, self.tol) if np.isfinite(window) else None
        if exact is None:
            return [np.nan] * len(methods)
        return [self._dynamics_error(method, window, exact) for method in methods]

    def steady_error(self, method: str) -> float:
        """The trace distance between the steady states: the largest error of a population in any basis."""
        try:
            ours, exact = (
                hqme.steady_state(self.system, name, tol=self.tol, time_limit=self.time_limit, method_error=False).rho
                for name in (method, "heom")
            )
        except hqme.ConvergenceError:
            return np.nan
        return float(np.abs(np.linalg.eigvalsh(ours - exact)).sum() / 2)

    def probe(self, method: str) -> Callable[[float], Array | None]:
        """The method's coarsely converged populations as a function of the window, for `runs_away`."""
        return lambda window: self._curve(method, window, max(self.tol, PROBE_TOL))

    def _dynamics_error(self, method: str, window: float, exact: Array) -> float:
        populations = self._curve(method, window, self.tol)
        if populations is None:
            return np.inf if runs_away(self.probe(method), window) else np.nan
        return float(np.abs(populations - exact).max())

    def _curve(self, method: str, window: float, tol: float) -> Array | None:
        times = np.linspace(0, window, POINTS)
        try:
            run = hqme.evolve(
                self.system, DONOR, times, method, tol=tol, time_limit=self.time_limit, method_error=False
            )
        except hqme.ConvergenceError:
            return None
        return run.populations


def significant(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")


def runs_away(curve: Callable[[float], Array | None], window: float) -> bool:
    """Whether the longest converged curve within `window` has left the physical range and is still growing.

    `curve` gives the populations at even times from zero to its argument, or None if they do not converge.
    """
    converges, fails, longest = SHORTEST_SHARE * window, window, None
    for _ in range(BISECTIONS):
        middle = float(np.sqrt(converges * fails))
        if (populations := curve(middle)) is None:
            fails = middle
        else:
            converges, longest = middle, populations
    return longest is not None and _escapes(longest)


def _escapes(populations: Array) -> bool:
    excursion = np.abs(populations - np.clip(populations, 0, 1))
    last_third = 2 * len(excursion) // 3
    earlier, latest = excursion[:last_third].max(), excursion[last_third:].max()
    return bool(latest > ESCAPE and latest > GROWTH * earlier)
