"""Integrals over a spectral density: λ, the correlation function of Eq. (4), and its Laplace transform."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Protocol

import numpy as np
from numpy.polynomial import legendre

from hqme.arrays import Array
from hqme.model.densities import Brownian, Density, Drude

ORDER, TABLE_ORDER = 10, 4  # nodes in a panel: in general, and where the panels are as fine as a table's
MANY_PANELS = 400
NODES_AT_ONCE = 50_000
BIN_ORDER = 8  # nodes in a bin, which is half as wide as the scale on which an integrand varies


class Panelled(Protocol):
    def at(self, omega: Array) -> Array: ...

    @property
    def panels(self) -> Array: ...


@cache
def _rule(order: int) -> tuple[Array, Array]:
    return legendre.leggauss(order)


def gauss_nodes(edges: Array, order: int) -> tuple[Array, Array]:
    """The nodes and weights of the Gauss-Legendre rule between each two `edges`, by panel and node."""
    nodes, weights = _rule(order)
    half = np.diff(edges)[..., None] / 2
    return edges[..., :-1, None] + half * (1 + nodes), half * weights


def _order(density: Panelled) -> int:
    fine = np.median(np.diff(np.log(density.panels))) < 0.02
    return TABLE_ORDER if fine and len(density.panels) > MANY_PANELS else ORDER


def _below(density: Panelled, omega: float) -> float:
    """∫ J/ω dω up to a frequency below which J is a power of ω."""
    at_half, at_end = density.at(np.array([omega / 2, omega]))
    return float(at_end / math.log2(at_end / at_half)) if at_end > at_half > 0 else 0.0


def _thermal(omega: Array, temperature: float) -> Array | float:
    return 1 / np.tanh(omega / (2 * temperature)) if temperature else 1.0


def _binned(density: Panelled, edges: Array, temperature: float, scale: float) -> tuple[Array, Array, Array] | None:
    """Few frequencies, with weights for (1/π) ∫ J coth(βω/2) f dω and (1/π) ∫ J f dω, if f is smooth on `scale`.

    A long table has many rows on that scale. Their weights are then moved to the nodes that f is interpolated from.
    None if that would save nothing.
    """
    if not len(edges) > max(MANY_PANELS, 4 * edges[-1] / scale):
        return None
    bins = np.linspace(0, edges[-1], math.ceil(2 * edges[-1] / scale) + 1)
    omega, weights = (part.ravel() for part in gauss_nodes(np.union1d(edges, bins[bins > edges[0]]), TABLE_ORDER))
    odd = weights * density.at(omega) / np.pi
    nodes, node_weights = _rule(BIN_ORDER)
    place = np.minimum((omega / bins[1]).astype(int), len(bins) - 2)
    polynomials = legendre.legvander(2 * (omega / bins[1] - place) - 1, BIN_ORDER - 1)
    to_nodes = (legendre.legvander(nodes, BIN_ORDER - 1) * (np.arange(BIN_ORDER) + 0.5)).T * node_weights

    def moved(fine: Array) -> Array:
        moments = [np.bincount(place, fine * polynomial, len(bins) - 1) for polynomial in polynomials.T]
        return (np.transpose(moments) @ to_nodes).ravel()

    return gauss_nodes(bins, BIN_ORDER)[0].ravel(), moved(odd * _thermal(omega, temperature)), moved(odd)


def reorganisation(density: Panelled) -> float:
    omega, weights = gauss_nodes(density.panels, ORDER)
    return float(np.sum(weights * density.at(omega) / omega) + _below(density, density.panels[0])) / np.pi


def _transform_by_quadrature(density: Panelled, temperature: float, s: Array) -> Array:
    """The Laplace transforms of Re C(t) and Im C(t) at Re s > 0, as an array (point, 2):

        (1/π) ∫ J coth(βω/2) s / (s² + ω²) dω        and        −(1/π) ∫ J ω / (s² + ω²) dω.

    For each s the panels close in on the pole near ω = Im s.
    """
    own = density.panels
    order = _order(density)
    lowest = min(own[0], 1e-6 * s.real.min(), 1e-3 * (temperature or np.inf))
    own = np.append(own[0] / 2.0 ** np.arange(math.ceil(math.log2(own[0] / lowest)), 0, -1), own)
    doublings = math.ceil(math.log2(max((np.minimum(np.abs(s), own[-1]) / s.real).max(), 2))) + 1
    wings = 2.0 ** np.arange(-1, doublings)
    binned = _binned(density, own, temperature, s.real.min())
    found = np.empty((len(s), 2), complex)
    count = max(NODES_AT_ONCE // (len(binned[0]) if binned else order * (len(own) + 2 * len(wings))), 1)
    for start in range(0, len(s), count):
        part = s[start : start + count, None]
        if binned:
            omega, even, odd = binned
        else:
            closing = np.clip(np.abs(part.imag) + part.real * np.append(-wings, wings), own[0], own[-1])
            edges = np.sort(np.hstack([closing, np.tile(own, (len(part), 1))]))
            omega, weights = (each.reshape(len(part), -1) for each in gauss_nodes(edges, order))
            odd = weights * density.at(omega) / np.pi
            even = odd * _thermal(omega, temperature)
        poles = 1 / (part**2 + omega**2)
        found[start : start + count, 0] = part[:, 0] * (even * poles).sum(axis=1)
        found[start : start + count, 1] = -(odd * omega * poles).sum(axis=1)
    found[:, 0] += 2 * temperature * _below(density, own[0]) / (np.pi * s)
    return found


def correlation(density: Panelled, temperature: float, times: Array) -> Array:
    """C(t) = (1/π) ∫ J [coth(βω/2) cos ωt − i sin ωt] dω.

    In each panel J is a Legendre series, whose Fourier integrals are spherical Bessel functions, for any t.
    """
    from scipy.special import spherical_jn

    edges = density.panels
    order = _order(density)
    slowest = 2 * temperature * _below(density, edges[0]) / np.pi
    if binned := _binned(density, edges, temperature, 1 / (np.abs(times).max() + 1 / edges[-1])):
        omega, even, odd = binned
        return np.array([even @ np.cos(omega * t) - 1j * odd @ np.sin(omega * t) for t in times]) + slowest
    omega, weights = gauss_nodes(edges, order)
    degrees = np.arange(order)
    projection = legendre.legvander(_rule(order)[0], order - 1) * (2 * degrees + 1) * (-1j) ** degrees
    odd = weights * density.at(omega) / np.pi
    series = np.array([odd * _thermal(omega, temperature), odd]) @ projection
    half = np.diff(edges) / 2
    middle = (edges[1:] + edges[:-1]) / 2
    values = np.empty(len(times), complex)
    for k, t in enumerate(times):
        fourier = np.exp(-1j * middle * abs(t))[:, None] * spherical_jn(degrees, half[:, None] * abs(t))
        even_part, odd_part = (series * fourier).sum(axis=(1, 2))
        values[k] = even_part.real + 1j * np.sign(t) * odd_part.imag
    # Where the last panel adds as much as any, C(0) diverges.
    diverges = edges[-1] > 1e6 * omega.flat[density.at(omega).argmax()] and odd[-1].sum() > 1e-3 * odd.sum()
    values[times == 0] += np.inf if diverges else 0
    return values + slowest


def transform(terms: Sequence[Density], temperature: float, s: Array) -> Array:
    """The Laplace transforms of Re C(t) and Im C(t) for the terms of a density, in closed form where they have one."""
    found, poles = np.zeros((len(s), 2), complex), []
    for term in terms:
        if isinstance(term, Drude):
            poles.append((complex(term.lam), complex(term.gamma)))
        elif isinstance(term, Brownian) and term.damping < term.frequency:
            # By partial fractions, it is two Drude terms with the complex rates ζ/2 ± iω₁.
            turning = math.sqrt(term.frequency**2 - term.damping**2 / 4)
            rates = complex(term.damping / 2, turning), complex(term.damping / 2, -turning)
            poles += [(term.lam * term.frequency**2 / (rate * (rate.conjugate() - rate)), rate) for rate in rates]
        else:
            found += _transform_by_quadrature(term, temperature, s)
    count = max(NODES_AT_ONCE // max(len(s), 1), 1)
    for start in range(0, len(poles), count):
        lams, gammas = np.transpose(poles[start : start + count])
        found += _drude_transform(lams[:, None], gammas[:, None], temperature, s)
    return found


def _drude_transform(lam: Array, gamma: Array, temperature: float, s: Array) -> Array:
    """Eq. (A1), with its sum over the Matsubara frequencies in closed form. It adds up the terms, one in each row."""
    from scipy.special import psi

    s = np.where(np.isin(s, gamma), s * (1 + 1e-8), s)
    spacing = 2 * np.pi * temperature
    logarithm = psi(1 + s / spacing) - psi(1 + gamma / spacing) if temperature else np.log(s / gamma)
    quantum = gamma * s * logarithm / (np.pi * (s - gamma))
    relaxation = lam / (s + gamma)
    return np.stack([2 * (temperature + quantum) * relaxation, -gamma * relaxation], axis=-1).sum(axis=0)
