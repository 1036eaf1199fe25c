"""The alternating direction method of multipliers."""

import math
from typing import Any

import numpy as np

from .. import _arrays, _notation
from .._arrays import Array, Shape
from .._exceptions import MonosplitError
from .._notation import Formula
from ..iteration import Bound, Scheme
from ..operators import Affine, Id, Operator, resolvent
from ..operators._base import Builtin, Derivation
from ..operators._blocks import multiple_of_identity
from ..operators._discs import UNKNOWN
from ..operators._linear import as_linear
from ..operators._nodes import is_zero
from ..operators._solvers import solve_iteratively
from . import _common
from ._common import Term


def admm(
    f: Term | None, g: Term, L: Any = Id, rho: float | None = None, *, a: float = 1, phi: float = 1
) -> Scheme:
    """ADMM, for min f(x) + g(Lx). It holds for functions only.

        x = argmin f + (ρ/2)‖L· − y + u‖²
        h = aLx + (1 − a)y
        y ← prox[g/ρ](h + u),   u ← u + φ(h − y)

    It converges for any ρ, with a < 2 and φ = 1, or with a = 1 and φ < (1 + √5)/2. By default
    ρ = 1. The first line is solved exactly: either L*L is a multiple of Id, or f is quadratic and
    its Hessian plus ρL*L is invertible. The iterate z is the pair (y, u).
    """
    A1, A2, L = _common.monotone(f, "f"), _common.monotone(g, "g"), as_linear(L, "L")
    rho, a, phi = (
        _common.fixed_step(rho, 1, "rho"),
        _arrays.positive(a, "a"),
        _arrays.positive(phi, "phi"),
    )
    H = _common.copies(2, A2)
    y, u = H.coordinates
    x = _argmin(A1, L, rho) @ (y - u)
    h = a * L @ x + (1 - a) * y
    new_y = resolvent(A2, 1 / rho) @ (h + u)
    bounds = [Bound("φ", "(1 + √5)/2", (1 + math.sqrt(5)) / 2, phi, "phi")]
    if a != 1:
        bounds = [Bound("a", "2", 2.0, a, "a"), Bound("φ", "1", 1.0, phi, "phi", "=")]
    return Scheme(
        H.stack([new_y, u + phi * (h - new_y)]),
        start=H.stack([L, 0 * L]),
        solution=x,
        name="ADMM",
        unmet=_common.not_functions(A1, A2),
        bounds=bounds,
        relaxation_bound=_common.UNRELAXED,
        is_averaged=False,
    )


def _argmin(A: Operator, L: Operator, rho: float) -> Operator:
    """w ↦ (A + ρL*L)⁻¹ρL*w."""
    norm = L.norm
    if norm > 0 and (multiple_of_identity(L) is not None or L._least_gain > norm * (1 - 1e-12)):
        return resolvent(A, 1 / (rho * norm**2)) @ (L.H / norm**2)
    quadratic = getattr(getattr(A, "_function", None), "_is_quadratic", False)
    if not (quadratic or is_zero(A) or isinstance(A, Affine)) or L._input_shape is None:
        raise MonosplitError(
            f"ADMM cannot minimise exactly over x: f must be quadratic, or L*L a multiple of Id. "
            f"For {A!r} and {L!r}, use schemes.chambolle_pock"
        )
    return _AffineInverse(A + rho * L.H @ L, L._input_shape) @ (rho * L.H)


class _AffineInverse(Builtin):
    """The inverse of a positive definite affine map: factorised if small, iterative otherwise."""

    _can_apply = True

    def __init__(self, system: Operator, shape: Shape):
        self._system, self._shape = system, shape
        self._has_complex_data = any(T._has_complex_data for T in system._walk())
        self._offset = system(np.zeros(shape, complex if self._has_complex_data else float))
        self._inverse = None
        if (size := math.prod(shape)) <= 1000:
            matrix = np.transpose([self._product(e.reshape(shape)).ravel() for e in np.eye(size)])
            if np.linalg.matrix_rank(matrix) < size:
                raise MonosplitError("ADMM needs the Hessian of f plus ρL*L to be invertible")
            self._inverse = _arrays.Data(np.linalg.inv(matrix), "the inverse")

    def _product(self, x: Array) -> Array:
        # Scaled up, the linear part is not lost beside a large offset.
        scale = 1 + _arrays.norm(self._offset) / (_arrays.norm(x) or 1)
        return (self._system(scale * x) - self._offset) / scale

    def _compute(self, w: Array) -> Array:
        side = w - _arrays.cast_like(self._offset, w)
        if self._inverse is None:
            return solve_iteratively(self._product, side, symmetric=True, who=self)
        xp = _arrays.namespace(w)
        return xp.reshape(self._inverse.like(w) @ xp.reshape(side, (-1,)), self._shape)

    def _output_shape(self, shape: Shape) -> Shape:
        if shape != self._shape:
            raise MonosplitError(f"{self!r} acts on arrays of shape {self._shape}, not {shape}")
        return shape

    def _derive(self) -> Derivation:
        return Derivation(UNKNOWN, "a linear solve")

    def _spell(self) -> Formula:
        return _notation.fill("(%s)⁻¹", r"\left(%s\right)^{-1}", self._system._formula)
