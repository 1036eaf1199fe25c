"""Linear systems: factorised once where there is a matrix, iterative where there is none."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _arrays
from .._arrays import Array
from .._exceptions import MonosplitError
from ._nodes import Composition, composition

Solver = Callable[[np.ndarray], np.ndarray]


class Recent:
    """Keeps what `build` gave for the last few steps; a run asks for the same one throughout."""

    def __init__(self) -> None:
        self._kept: dict[Any, Any] = {}

    def get(self, key: Any, build: Callable[[], Any]) -> Any:
        found = self._kept.get(key)
        if found is None:
            found = build()
            self._kept = {**dict(list(self._kept.items())[-3:]), key: found}
        return found

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Recent, ()


def shifted_solver(matrix: Any, shift: float, scale: float) -> Solver:
    """b ↦ (shift·Id + scale·matrix)⁻¹b, for a dense or sparse matrix."""
    import scipy.linalg
    import scipy.sparse.linalg

    if isinstance(matrix, np.ndarray):
        factors = scipy.linalg.lu_factor(shift * np.eye(len(matrix)) + scale * matrix)
        return lambda b: scipy.linalg.lu_solve(factors, b, check_finite=False)
    system = shift * scipy.sparse.eye_array(matrix.shape[0]) + scale * matrix
    solve = scipy.sparse.linalg.splu(system.tocsc()).solve
    if matrix.dtype.kind == "c":
        return lambda b: solve(b.astype(complex))
    return lambda b: (
        solve(b.real.astype(float)) + 1j * solve(b.imag.astype(float))
        if np.iscomplexobj(b)
        else solve(b.astype(float))
    )


def solve_iteratively(product: Solver, b: Array, *, symmetric: bool, who: object) -> Array:
    """The x with product(x) = b, to a relative residual of 1e-12."""
    import scipy.sparse.linalg as krylov

    _arrays.require_numpy(b, who)
    scale = _arrays.largest(b)
    if scale == 0 or not np.isfinite(scale):
        return b.copy()
    flat = b.astype(np.result_type(b, np.float64)).ravel() / scale
    system = krylov.LinearOperator(
        (b.size, b.size), lambda x: np.ravel(product(x.reshape(b.shape))), dtype=flat.dtype
    )
    if symmetric:
        x, unfinished = krylov.cg(system, flat, rtol=1e-12, maxiter=20 * b.size + 100)
    else:
        x, unfinished = krylov.gmres(
            system, flat, rtol=1e-12, restart=min(b.size, 100), maxiter=200
        )
    if unfinished and not np.linalg.norm(system @ x - flat) <= 1e-7 * np.linalg.norm(flat):
        raise MonosplitError(
            f"the linear system of {who!r} could not be solved iteratively: it is singular or "
            "badly conditioned. Pass a matrix, or take a smaller step"
        )
    return (scale * x).reshape(b.shape).astype(b.dtype, copy=False)


class Ridge:
    """r ↦ L*(Id/s + LL*)⁻¹r, the minimiser of ‖p‖² + s‖Lp − r‖². For s = ∞ it is L⁺r.

    A dense matrix is factorised once for all s, and a sparse one once for each.
    """

    def __init__(self, L: Any):
        self._L = L
        self._matrix: Any = getattr(L, "_matrix", None)
        self._factors: tuple[_arrays.Data, ...] | None = None
        self._solvers = Recent()
        self._outer: Ridge | None = None
        if isinstance(L, Composition):
            # For L = ΦW with WW* = Id, LL* is ΦΦ*.
            *outer, self._frame = L._operands
            if self._frame.norm == 1 == self._frame.H._least_gain:
                self._outer = Ridge(functools.reduce(composition, outer))

    def __call__(self, s: float, r: Array) -> Array:
        matrix, L = self._matrix, self._L
        if self._outer is not None:
            return self._frame.H(self._outer(s, r))
        if hasattr(L, "_action") and (known := L._action.ridge(s, r, L._is_adjoint)) is not None:
            return known
        if isinstance(matrix, np.ndarray) or (
            matrix is not None and s == math.inf and math.prod(matrix.shape) <= 10**6
        ):
            left, values, right = (factor.like(r) for factor in self._decomposed())
            gains = 1 / (values + 1 / (s * values))
            return right @ ((gains if r.ndim == 1 else gains[:, None]) * (left @ r))
        if matrix is None or s == math.inf:
            product = lambda w: w / s + L(L.H(w))
            return L.H(solve_iteratively(product, r, symmetric=True, who=L))
        _arrays.require_numpy(r, L)
        adjoint, wide = matrix.conj().T, matrix.shape[0] <= matrix.shape[1]
        solve = self._solvers.get(
            s, lambda: shifted_solver(matrix @ adjoint if wide else adjoint @ matrix, 1 / s, 1)
        )
        return _arrays.cast_like(adjoint @ solve(r) if wide else solve(adjoint @ r), r)

    def _decomposed(self) -> tuple[_arrays.Data, ...]:
        if self._factors is None:
            dense = self._matrix if isinstance(self._matrix, np.ndarray) else self._matrix.toarray()
            left, values, right = np.linalg.svd(dense, full_matrices=False)
            kept = values > max(dense.shape) * 2.0**-52 * values[0]
            factors = left[:, kept].conj().T, values[kept], right[kept].conj().T
            self._factors = tuple(_arrays.Data(factor, "a factor") for factor in factors)
        return self._factors
