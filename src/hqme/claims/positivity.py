"""Claims about the P-region (Sec. IV). Unless a claim says otherwise, λ and γ cover the axes of Fig. 1."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.stats import qmc

from hqme.arrays import Array
from hqme.claims.claim import VISIBLE, Claim
from hqme.figures.config import load_config, paper_systems
from hqme.solvers.closed_form import positivity_margin

SOBOL_POINTS = 2**17


def _zusman(e0: Any, v: Any, lam: Any, gamma: Any, temperature: float = 1) -> Array:
    return positivity_margin(e0, v, lam, gamma, temperature, "ze")


def _highest(margin: Callable[[Array, Array], Array], lam: Array, gamma: Array) -> float:
    """The largest margin in the plane. A region ends as a sliver in λ, so each ridge is looked at closely."""

    def sure(x: Array, y: Array) -> Array:
        values = margin(x, y)
        return np.where(values == 0, -np.inf, values)  # 0 stands for a sign that rounding hides

    coarse = sure(lam[None], gamma[:, None])
    padded = np.pad(coarse, [(0, 0), (1, 1)], constant_values=-np.inf)
    rows, columns = np.nonzero((coarse >= padded[:, :-2]) & (coarse > padded[:, 2:]))
    centres, width = lam[columns], lam[1] - lam[0]
    for _ in range(2):
        close = np.clip(centres[:, None] + np.linspace(-width, width, 21), lam[0], lam[-1])
        values = sure(close, gamma[rows, None])
        centres, width = close[np.arange(len(rows)), values.argmax(axis=1)], width / 10
    return float(values.max())


def _first_edge(v: float, lam: Array, gamma: Array) -> float:
    """The smallest λ at which a symmetric system stops being positive."""
    negative: Any = (_zusman(0, v, lam[:, None], gamma) <= 0).any(axis=1)
    if not negative.any() or negative[0]:
        return float(lam[0 if negative[0] else -1])
    return brentq(lambda x: _zusman(0, v, x, gamma).min(), *lam[negative.argmax() + np.array([-1, 0])], xtol=1e-6)


def _samples(logarithmic: bool) -> tuple[Array, Array, Array, Array]:
    """E°, V, λ and γ over the ranges in which the paper finds HQME positive."""
    e0, v, lam, gamma = qmc.Sobol(4, rng=int(logarithmic)).random(SOBOL_POINTS).T
    v, gamma = (0.01 * 1e4**x if logarithmic else 0.01 + 99.99 * x for x in (v, gamma))
    return 50 * e0 - 25, v, 25 * lam, gamma


def claims() -> Iterator[Claim]:
    axes = load_config("fig1").axes
    lam, gamma = axes["lam"].values(), axes["gamma"].values()
    plane = lam[::2, None], gamma[::2]
    biases = np.array([1, 2, 3])[:, None, None]

    region = _zusman(biases, 1, *plane) > 0
    mirrored = (region != (_zusman(-biases, 1, *plane) > 0)).mean()
    text = "ZE's P-region is the same for ±E°: share of the plane that is not (V = 1)"
    yield Claim("ze-mirror", "IV", text, "0", mirrored, "=", 0)
    warmer = (_zusman(biases, 1, *plane, 2) > 0).sum() / region.sum()
    yield Claim("ze-warmer", "IV", "ZE's P-region grows with T: ratio of areas at 2T and T", "1", warmer, ">", 0)
    changed = ((_zusman(biases - 1, 0.01, *plane) > 0) != (_zusman(biases - 1, 0.1, *plane) > 0)).mean()
    text = "It stays put for V ≤ 0.1: share of the plane that changes from V = 0.01"
    yield Claim("ze-small-v", "IV", text, "0", changed, "=", VISIBLE)

    for name, slope, published, bracket in (
        ("barrierless", -1, "1.04", (0.5, 2)),
        ("symmetric", 0, "4.5", (3, 7)),
    ):

        def highest(v: float, slope: int = slope) -> float:
            return _highest(lambda x, y: _zusman(slope * x, v, x, y), lam, gamma[::10])

        text = f"V beyond which ZE is nowhere positive for {name} systems"
        yield Claim(f"ze-{name}", "IV", text, published, brentq(highest, *bracket, xtol=1e-5), "≤")
    edge = min(_first_edge(v, lam, gamma) for v in (0.01, 0.1, 0.5, 1))
    yield Claim("ze-symmetric-lam", "IV", "λ up to which symmetric ZE is positive for all V ≤ 1", "11", edge, "≥")

    for method, name, section in (("hqme", "HQME", "IV"), ("sle", "The classical bath", "I")):
        margins = np.concatenate([positivity_margin(*_samples(log), method=method) for log in (False, True)])
        text = f"{name} is positive for λ < 25, γ < 100, |E°| < 25, V < 100: violations in {margins.size:,} points"
        yield Claim(f"{method}-positive", section, text, "0", (margins < 0).sum())

    later = [panel for (figure, _), panel in paper_systems().items() if figure >= "fig4"]
    outside = sum(bool(_zusman(p.e0, p.v, p.lam, p.gamma) < 0) for p in later)
    assumed = any(panel.assumed for panel in later)
    yield Claim("ze-figs4-6", "V A", "Systems of Figs. 4-6 outside ZE's P-region", "6", outside, assumed=assumed)
