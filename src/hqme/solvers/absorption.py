"""Linear spectra of an aggregate, averaged over its orientations."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hqme import validate
from hqme.arrays import Array
from hqme.engine import Request
from hqme.errors import InputError
from hqme.expansions.methods import Method
from hqme.model.aggregate import Aggregate
from hqme.model.limits import MEMORY_LIMIT
from hqme.results.optical import Spectrum
from hqme.solvers import start
from hqme.solvers.lines import summed_spectra


def absorption(
    aggregate: Aggregate,
    frequencies: ArrayLike,
    method: Method = "hqme",
    *,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> Spectrum:
    """The line shape Re ∫₀^∞ exp(iωt) tr μ₋ G(t) μ₊ ρ_g dt, with ⅓ Σ over x, y and z for vector dipoles.

    Args:
        aggregate: the molecules, in their ground state.
        frequencies: photon energies, in the system's unit of energy.
        tol: relative to the largest value.
        method, depth, memory_limit, time_limit, method_error: as in `evolve`.

    Returns:
        A `Spectrum`, with `values` in dipole² × time. An extinction coefficient has a further factor ω.

    >>> dye = hqme.Aggregate(hqme.OpenSystem([[30]], [hqme.DrudeBath([[1]], lam=2, gamma=1, temperature=1)]), [1])
    >>> print(hqme.absorption(dye, [26, 29, 32], "heom").values.round(2))
    [0.08 0.65 0.26]
    """
    request = Request.of(checked(aggregate).extended(), method, tol, depth, memory_limit, time_limit, method_error)
    return _line(request, aggregate, "absorption", _strengths(aggregate), frequencies)


def emission(
    aggregate: Aggregate,
    frequencies: ArrayLike,
    method: Method = "hqme",
    *,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> Spectrum:
    """The line shape Re ∫₀^∞ exp(−iωt) tr μ₊ G(t) μ₋ ρ_e dt, from the excited state ρ_e, relaxed with its baths.

    If the excited state has several steady states, ρ_e is the one that a short pulse leads to.

    Args:
        aggregate, frequencies, tol, method, depth, memory_limit, time_limit, method_error: as in `absorption`.

    Returns:
        A `Spectrum`, with `values` in dipole² × time. A rate of photons has a further factor ω³.

    >>> dye = hqme.Aggregate(hqme.OpenSystem([[30]], [hqme.DrudeBath([[1]], lam=2, gamma=1, temperature=1)]), [1])
    >>> print(hqme.emission(dye, [24, 27, 30], "heom").values.round(2))  # the mirror image, about 30 − λ
    [0.26 0.65 0.08]
    """
    request = Request.of(checked(aggregate).extended(), method, tol, depth, memory_limit, time_limit, method_error)
    return _line(request, aggregate, "emission", _strengths(aggregate), frequencies)


def circular_dichroism(
    aggregate: Aggregate,
    frequencies: ArrayLike,
    method: Method = "hqme",
    *,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> Spectrum:
    """The excitonic circular dichroism, ⅓ Σ_jk (R_j − R_k)·(μ_j × μ_k) Re ∫₀^∞ exp(iωt) ⟨j|G(t)|k⟩ dt.

    Times ω/c, it is the absorption of left less that of right circular light, on the scale of `absorption`. A
    right-handed twist of two dipoles, face to face, gives a positive band below a negative one.

    Args:
        aggregate: with real vector dipoles and with positions R.
        frequencies, tol, method, depth, memory_limit, time_limit, method_error: as in `absorption`.

    Returns:
        A `Spectrum`, with `values` in length × dipole² × time.

    >>> baths = [hqme.DrudeBath(np.diag(site), lam=0.1, gamma=1, temperature=1) for site in np.eye(2)]
    >>> system = hqme.OpenSystem([[30, 1], [1, 30]], baths)
    >>> twisted = hqme.Aggregate(system, [[1, 0, 0], [0.6, 0.8, 0]], positions=[[0, 0, 0], [0, 0, 1]])
    >>> print(np.sign(hqme.circular_dichroism(twisted, [29, 31]).values))
    [ 1. -1.]
    """
    request = Request.of(checked(aggregate).extended(), method, tol, depth, memory_limit, time_limit, method_error)
    mu, places = aggregate.dipoles, aggregate.positions
    if places is None or mu.ndim == 1 or np.iscomplexobj(mu):
        raise InputError("circular_dichroism needs an aggregate with real vector dipoles and with positions")
    rotational = np.einsum("jkx,jkx->jk", places[:, None] - places, np.cross(mu[:, None], mu)) / 3
    return _line(request, aggregate, "circular dichroism", rotational, frequencies)


def checked(aggregate: Aggregate) -> Aggregate:
    if not isinstance(aggregate, Aggregate):
        raise InputError(f"aggregate must be a hqme.Aggregate(system, dipoles), got a {type(aggregate).__name__}")
    return aggregate


def _strengths(aggregate: Aggregate) -> Array:
    """⟨μ_j* μ_k⟩ over the orientations."""
    return aggregate.components.conj().T @ aggregate.components / (3 if aggregate.dipoles.ndim == 2 else 1)


def _line(
    request: Request,
    aggregate: Aggregate,
    kind: Literal["absorption", "emission", "circular dichroism"],
    strengths: Array,
    frequencies: ArrayLike,
) -> Spectrum:
    """Σ strengths[j, k] ⟨j|G|k⟩, as a sum of as few spectra as the rank of that matrix."""
    grid = validate.grid("frequencies", frequencies)
    ground = np.eye(aggregate.sites + 1)[0]
    sizes, vectors = np.linalg.eigh(strengths.conj())
    kept = np.abs(sizes) >= 1e-12 * np.abs(sizes).max()
    up = np.pad((vectors * np.sqrt(np.abs(sizes))).T[kept], [(0, 0), (1, 0)])[:, :, None] * ground
    down = np.sign(sizes[kept])[:, None, None] * up.conj().swapaxes(1, 2)
    if kind == "emission":
        bright = np.sum(up @ down, axis=0)
        found = summed_spectra(request, up, down, -grid, start.equilibrium(request, bright / np.trace(bright)))
    else:
        found = summed_spectra(request, down, up, grid, start.start_from(request, ground))
    return replace(found, frequencies=grid, kind=kind)
