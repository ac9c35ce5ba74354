"""The types of arrays, as the code has them and as users give them."""

from typing import Any, Protocol

from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


class _QutipObject(Protocol):
    def full(self) -> Array: ...


class _SparseMatrix(Protocol):
    def toarray(self) -> Array: ...


# An operator or a state as users have it. To mypy, [[1, 0], [0, 0.5]] is a list of objects.
Matrix = ArrayLike | list[object] | _QutipObject | _SparseMatrix
