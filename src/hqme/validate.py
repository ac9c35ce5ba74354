"""Input checks. Each returns the value in the form that the solvers use, or names what is wrong with it."""

import numbers
import reprlib
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError

# Slack for matrices that were computed or printed elsewhere, relative to their size.
INPUT_ROUNDING = 1e-9
STATE_ROUNDING = 1e-6
FOR_A_COUPLING = (
    "For a coupling L b† + L† b in the rotating-wave approximation, make the mode b a part of the system, and damp it "
    "with a Jump (in a config, `jumps`). The manual shows this under 'A coupling that is not Hermitian'"
)
_CHECKED: weakref.WeakValueDictionary[int, Array] = weakref.WeakValueDictionary()


def number(name: str, value: Any) -> complex:
    """A finite number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Complex) or not np.isfinite(complex(value)):
        raise InputError(f"{name} must be a finite number, got {reprlib.repr(value)}")
    return complex(value)


def real(name: str, value: Any, rounding: float = 0.0) -> float:
    """A finite real number. An imaginary part up to `rounding` is dropped."""
    checked = number(name, value)
    if abs(checked.imag) > rounding:
        raise InputError(f"{name} must be real, got {value}")
    return checked.real


def positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    """A finite real number above zero."""
    checked = real(name, value)
    if checked < 0 or (checked == 0 and not or_zero):
        raise InputError(f"{name} must be {'zero or ' * or_zero}positive, got {value}")
    return checked


def count(name: str, value: Any) -> int:
    """A whole number, zero or more."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < 0:
        raise InputError(f"{name} must be a whole number, zero or more, got {reprlib.repr(value)}")
    return int(value)


def array(name: str, value: Any) -> Array:
    """A finite complex array of our own, from a list, an array, a sparse matrix or a QuTiP object."""
    for densify in ("full", "toarray"):
        if hasattr(value, densify):
            value = getattr(value, densify)()
    try:
        checked = np.array(value, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a regular array of numbers, got {reprlib.repr(value)}") from None
    if not np.isfinite(checked).all():
        where = np.argwhere(~np.isfinite(np.atleast_1d(checked)))[0].tolist()
        raise InputError(f"{name} must be finite, but has NaN or infinity at {where}: {reprlib.repr(value)}")
    return checked


def matrix(name: str, value: Any, levels: int | None = None) -> Array:
    """A square matrix, with `levels` rows if that is given."""
    checked = array(name, value)
    if checked.ndim != 2 or checked.shape[0] != checked.shape[1] or not checked.size:
        raise InputError(f"{name} must be a square matrix, got shape {checked.shape}")
    return checked if levels is None else shape(name, checked, levels)


def shape(name: str, square: Array, levels: int) -> Array:
    if len(square) != levels:
        raise InputError(f"{name} has shape {square.shape}, but the hamiltonian has {levels} levels")
    return square


class NotHermitianError(InputError):
    pass


def is_hermitian(square: Array) -> bool:
    return bool(np.abs(square - square.conj().T).max() <= INPUT_ROUNDING * np.abs(square).max())


def hermitian(name: str, value: Any, levels: int | None = None, *, from_one: bool = False) -> Array:
    """A read-only Hermitian matrix. A message counts as Python does, or `from_one` as the command line does."""
    if _is_ours(value) and levels in (None, len(value)):
        return value
    checked = matrix(name, value, levels)
    if not is_hermitian(checked):
        mismatch = np.abs(checked - checked.conj().T)
        j, k = np.unravel_index(mismatch.argmax(), mismatch.shape)
        upper, lower = np.real_if_close(checked[[j, k], [k, j]], tol=1e-300)
        above, below = (f"row {a + 1}, column {b + 1}" if from_one else f"[{a}, {b}]" for a, b in ((j, k), (k, j)))
        fault = f"{above} = {upper + 0:g} is not real" if j == k else f"{above} = {upper:g} and {below} = {lower:g}"
        raise NotHermitianError(f"{name} must be Hermitian, but {fault}")
    return _as_ours((checked + checked.conj().T) / 2)


def projector(level: int, levels: int) -> Array:
    """What `hermitian` gives for |level⟩⟨level|. Its zeros are never written, so they take no memory."""
    operator = np.zeros((levels, levels), complex)
    operator[level, level] = 1
    return _as_ours(operator)


def _as_ours(checked: Array) -> Array:
    checked.flags.writeable = False
    _CHECKED[id(checked)] = checked
    return checked


def coupling(name: str, value: Any) -> Array:
    """The Hermitian operator through which a bath acts."""
    with advising(FOR_A_COUPLING):
        return hermitian(name, value)


@contextmanager
def advising(advice: str) -> Iterator[None]:
    """Add the advice to the refusal of a matrix that is not Hermitian."""
    try:
        yield
    except NotHermitianError as cause:
        raise InputError(f"{cause}. {advice}") from None


def _is_ours(value: Any) -> bool:
    """Whether `hermitian` made it. It then needs no second copy, which counts with a bath on each of many sites."""
    return _CHECKED.get(id(value)) is value and value is not None and not value.flags.writeable


def unitary(name: str, value: Any, levels: int) -> Array:
    checked = matrix(name, value, levels)
    if (mismatch := np.abs(checked.conj().T @ checked - np.eye(levels)).max()) > STATE_ROUNDING:
        raise InputError(f"{name} must be unitary, but U†U differs from the identity by {mismatch:.3g}")
    return checked


def density_matrix(name: str, value: Any, levels: int) -> Array:
    """A density matrix, from one or from a normalised ket."""
    checked = array(name, value)
    if checked.ndim == 1 or checked.shape[1:] == (1,):
        ket = checked.ravel()
        if len(ket) != levels:
            raise InputError(f"{name} is a ket of length {len(ket)}, but the hamiltonian has {levels} levels")
        if abs(np.linalg.norm(ket) - 1) > STATE_ROUNDING / 2:
            raise InputError(f"{name} must be a ket of norm 1, got norm {np.linalg.norm(ket):.9g}")
        checked = np.outer(ket, ket.conj())
    rho = hermitian(name, checked, levels)
    if abs(np.trace(rho) - 1) > STATE_ROUNDING:
        raise InputError(f"{name} must have trace 1, got {np.trace(rho).real:.9g}")
    lowest = np.linalg.eigvalsh(rho)[0]
    if lowest < -STATE_ROUNDING:
        raise InputError(f"{name} must be positive semidefinite, but has the eigenvalue {lowest:.3g}")
    return rho


def labels(value: Any, levels: int) -> tuple[str, ...]:
    """A name of its own for each level, or none at all."""
    names = () if value is None else tuple(map(str, value if np.ndim(value) else [value]))
    if names and not len(names) == len(set(names)) == levels:
        raise InputError(f"labels must be {levels} different names, got {reprlib.repr(list(names))}")
    return names


def grid(name: str, value: Any) -> Array:
    """One or more real numbers, as a vector."""
    checked = np.atleast_1d(array(name, value))
    if checked.ndim != 1 or not checked.size or checked.imag.any():
        raise InputError(f"{name} must be a list of one or more real numbers, got {reprlib.repr(value)}")
    return checked.real.copy()


def times(name: str, value: Any, *, delays: bool = False) -> Array:
    """An increasing grid. Delays are also zero or more."""
    checked = grid(name, value)
    for k in np.flatnonzero(np.diff(checked) <= 0)[:1]:
        raise InputError(f"{name} must increase, but {name}[{k + 1}] = {checked[k + 1]:g} follows {checked[k]:g}")
    if delays:
        positive(f"{name}[0]", checked[0], or_zero=True)
    return checked


def broadcast(**values: Any) -> tuple[Array, ...]:
    """Real arrays of one shape. Those named as a bath's parameters, or s, must be in their range."""
    arrays = []
    for name, value in values.items():
        checked = array(name, value)
        if checked.imag.any():
            raise InputError(f"{name} must be real, got {reprlib.repr(value)}")
        if name in ("lam", "gamma", "temperature", "s") and checked.size:
            positive(name, checked.real.min(), or_zero=name in ("lam", "s"))
        arrays.append(checked.real)
    try:
        return tuple(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in zip(values, arrays, strict=True))
        raise InputError(f"the shapes do not broadcast: {shapes}") from None
