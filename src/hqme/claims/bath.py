"""Claims about the bath alone: the expansion, the discrepancy function and κ."""

from collections.abc import Iterator
from math import comb

import numpy as np
from scipy.optimize import brentq

from hqme.claims.claim import VISIBLE, Claim
from hqme.figures.config import load_config, paper_systems
from hqme.model.bath import DrudeBath
from hqme.theory.baths import SINGLE_EXPONENTIAL, matsubara
from hqme.theory.criterion import approximate_half_width, discrepancy, half_width, kappa
from hqme.theory.hierarchy import indices
from hqme.units import Units


def _order(method: str) -> float:
    """The power of ω with which the method's C(ω) leaves the exact one."""
    omega, bath = np.array([0.01, 0.02]), SINGLE_EXPONENTIAL[method](1, 1, 1)
    exact = DrudeBath(np.eye(1), 1, 1, 1).spectral_density(omega) / -np.expm1(-omega)
    miss = np.abs((bath.variance / (1 - 1j * omega)).real + bath.white_noise - exact)
    return float(np.log2(miss[1] / miss[0]))


def _largest_lam(gamma: float) -> float:
    return brentq(lambda lam: kappa(lam, gamma) - 1, 1e-3, 1e6)


def _kondo(lam: float, gamma: float) -> float:
    return 4 * lam / (np.pi * gamma)


def claims() -> Iterator[Claim]:
    for method, name, orders in (("ze", "high-temperature", "2"), ("sle", "classical", "3")):
        text = f"Orders in βω that the semiclassical bath gains on the {name} one"
        yield Claim(f"order-{method}", "VI", text, orders, _order("hqme") - _order(method))

    systems = paper_systems()
    for number, published in ((4, "0.85"), (5, "1.41"), (6, "2.38")):
        value = next(panel for (figure, _), panel in systems.items() if figure == f"fig{number}").system().kappa
        yield Claim(f"kappa-fig{number}", "V A", f"κ of the bath in Fig. {number}", published, value)
    weakest, strongest = (pick(systems.values(), key=lambda p: _kondo(p.lam, p.gamma)) for pick in (min, max))
    yield Claim(
        "alpha-min",
        "V B",
        "Smallest Kondo parameter in Figs. 2-6",
        "0.95",
        _kondo(weakest.lam, weakest.gamma),
    )
    yield Claim(
        "alpha-max",
        "V B",
        "Largest Kondo parameter in Figs. 2-6 (we took that γ from this very number)",
        "33",
        _kondo(strongest.lam, strongest.gamma),
        assumed="gamma" in strongest.inferred + strongest.assumed,
    )

    gamma, omega = load_config("fig7").gamma.values(), np.linspace(0, 200, 2001)[:, None]
    miss = np.abs(approximate_half_width(gamma) / half_width(gamma) - 1).max()
    yield Claim("half-width", "V B", "Eq. (35b) looks like Eq. (37): largest relative gap", "0", miss, "=", VISIBLE)
    curves = discrepancy(omega, 1, gamma)
    faults = (curves <= 0).sum() + (np.diff(curves, axis=0) > 0).sum() + (curves != discrepancy(-omega, 1, gamma)).sum()
    yield Claim("discrepancy-shape", "V B", "δC is positive, even and falls: grid points that break this", "0", faults)
    slow = discrepancy(omega, 1, np.array([0.01, 1]))
    change = np.ptp(slow / slow[0], axis=1).max()
    yield Claim("discrepancy-slow", "V B", "δC/Δ is one curve for βγ < 1: largest change", "0", change, "=", VISIBLE)

    reach = min(_largest_lam(gamma) for gamma in np.linspace(0.01, 1, 100))
    yield Claim("kappa-reach", "V B", "βλ up to which κ > 1 for every βγ < 1", "57", reach, "≥")
    units = Units("cm-1", "fs")
    rate, cold = units.gamma(100), units.thermal_energy(75)
    yield Claim(
        "lab-temperature",
        "V B",
        "Kelvin at which βγ = 1 for 1/γ = 100 fs",
        "75",
        rate / units.thermal_energy(1),
    )
    yield Claim("lab-lambda", "V B", "λ in cm⁻¹ up to which κ > 1 there", "3e3", _largest_lam(1) * rate, "≥")
    alpha = _kondo(_largest_lam(rate / cold), rate / cold)
    yield Claim("lab-alpha", "V B", "Kondo parameter at κ = 1, for 100 fs and 75 K", "72", alpha)

    tiers = np.bincount(np.sum(indices(5, 8), axis=1))
    wrong = sum(count != comb(tier + 4, 4) for tier, count in enumerate(tiers))
    yield Claim("tier-size", "App.", "Tier N holds (N+K)!/(N!K!) matrices: tiers that do not (K = 4)", "0", wrong)
    ratio = matsubara(1, 5, 1).white_noise / (2 / 5 - 1 / np.tan(5 / 2))
    yield Claim("delta-0", "App.", "The sum in Eq. (A5) over its closed form (βγ = 5)", "1", ratio, "=", 1e-9)
