"""Linear spectra of an aggregate, averaged over its orientations."""

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hqme import validate
from hqme.arguments import explained
from hqme.arrays import Array
from hqme.engine import Request
from hqme.errors import InputError
from hqme.expansions.methods import Method
from hqme.model.aggregate import Aggregate
from hqme.model.limits import MEMORY_LIMIT
from hqme.results.optical import Spectrum
from hqme.solvers import ensemble, standard, start
from hqme.solvers.lines import blank_spectrum, summed_spectra

_request = partial(Request.of, theories=["cumulant"])


@explained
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
    r"""The absorption line shape of an aggregate in its ground state ρ_g.

    .. math:: A(\omega) = \mathrm{Re} \int_0^\infty e^{i\omega t}\, \mathrm{tr}\, \mu_- G(t)\, \mu_+ \rho_g\, dt

    Here μ₊ excites the aggregate, μ₋ is its adjoint, and G(t) propagates the whole hierarchy. Vector dipoles are
    averaged over orientations, which gives a third of the sum over x, y and z.

    Args:
        tol: the error relative to the largest value at these frequencies.

    Returns:
        A `Spectrum`, with `values` in dipole² × time. An extinction coefficient has a further factor ω.

    >>> dye = hqme.Aggregate(hqme.OpenSystem([[30]], [hqme.DrudeBath([[1]], lam=2, gamma=1, temperature=1)]), [1])
    >>> print(hqme.absorption(dye, [26, 29, 32], "heom").values.round(2))
    [0.08 0.65 0.26]
    """
    request = _request(checked(aggregate).extended(), method, tol, depth, memory_limit, time_limit, method_error)
    return _line(request, aggregate, "absorption", _strengths(aggregate), frequencies)


@explained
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
    r"""The emission line shape of an aggregate, from the excited state ρ_e that has relaxed with its baths.

    .. math:: E(\omega) = \mathrm{Re} \int_0^\infty e^{-i\omega t}\, \mathrm{tr}\, \mu_+ G(t)\, \mu_- \rho_e\, dt

    Here μ₊ excites the aggregate, μ₋ is its adjoint, and G(t) propagates the whole hierarchy. Vector dipoles are
    averaged over orientations. If there are several relaxed excited states, ρ_e is the one that a short pulse leads to.

    Args:
        tol: the error relative to the largest value at these frequencies.

    Returns:
        A `Spectrum`, with `values` in dipole² × time. A rate of photons has a further factor ω³.

    >>> dye = hqme.Aggregate(hqme.OpenSystem([[30]], [hqme.DrudeBath([[1]], lam=2, gamma=1, temperature=1)]), [1])
    >>> print(hqme.emission(dye, [24, 27, 30], "heom").values.round(2))  # the mirror image, about 30 − λ
    [0.26 0.65 0.08]
    """
    request = _request(checked(aggregate).extended(), method, tol, depth, memory_limit, time_limit, method_error)
    return _line(request, aggregate, "emission", _strengths(aggregate), frequencies)


@explained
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
    r"""The excitonic circular dichroism of molecules with the transition dipoles μ at the positions R.

    .. math:: \mathrm{CD}(\omega) = \frac13 \sum_{jk} (R_j - R_k) \cdot (\mu_j \times \mu_k)\,
        \mathrm{Re} \int_0^\infty e^{i\omega t} \langle j | G(t) | k \rangle\, dt

    Times ω/c, it is the absorption of left less that of right circular light, on the scale of `absorption`. A
    right-handed twist of two dipoles, face to face, gives a positive band below a negative one.

    Args:
        aggregate: an `Aggregate` with real vector dipoles and with positions.
        tol: the error relative to the largest value at these frequencies.

    Returns:
        A `Spectrum`, with `values` in length × dipole² × time.

    >>> baths = [hqme.DrudeBath(np.diag(site), lam=0.1, gamma=1, temperature=1) for site in np.eye(2)]
    >>> system = hqme.OpenSystem([[30, 1], [1, 30]], baths)
    >>> twisted = hqme.Aggregate(system, [[1, 0, 0], [0.6, 0.8, 0]], positions=[[0, 0, 0], [0, 0, 1]])
    >>> print(np.sign(hqme.circular_dichroism(twisted, [29, 31]).values))
    [ 1. -1.]
    """
    request = _request(checked(aggregate).extended(), method, tol, depth, memory_limit, time_limit, method_error)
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
    if ensemble.is_needed(request) and (request.theory or kind == "emission"):
        solver = {"absorption": absorption, "emission": emission, "circular dichroism": circular_dichroism}[kind]
        return ensemble.line(request, aggregate, grid, solver)
    ground = np.eye(aggregate.sites + 1)[0]
    sizes, vectors = np.linalg.eigh(strengths.conj())
    kept = np.abs(sizes) >= 1e-12 * np.abs(sizes).max()
    up = np.pad((vectors * np.sqrt(np.abs(sizes))).T[kept], [(0, 0), (1, 0)])[:, :, None] * ground
    down = np.sign(sizes[kept])[:, None, None] * up.conj().swapaxes(1, 2)
    if kind == "emission":
        bright = np.sum(up @ down, axis=0)
        problem = up, down, -grid, start.equilibrium(request, bright / np.trace(bright))
    else:
        problem = down, up, grid, start.start_from(request, ground)
    found = None
    if request.theory:
        blank = replace(blank_spectrum(request, *problem), frequencies=grid, kind=kind)
        found = standard.line(request, strengths, blank)
        if not request.method_error:
            return found
    # With real operators, time reversal makes ⟨j|G|k⟩ symmetric. The printed hierarchy is solved as it stands.
    operators = [up, request.system.hamiltonian, *(bath.coupling for bath in request.system.baths)]
    is_real = not any(np.imag(operator).any() for operator in (*operators, *request.system.losses))
    is_symmetric = is_real and kind != "emission" and request.depth is None
    return replace(summed_spectra(request, *problem, is_symmetric, found), frequencies=grid, kind=kind)
