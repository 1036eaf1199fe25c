"""Boxes, balls and the simplex."""

import math
from typing import Any

import numpy as np

from .. import _arrays, _notation
from .._arrays import Array, Data, Shape
from .._exceptions import MonosplitError
from .._notation import Formula
from ..functions import _pieces
from ._base import ConvexSet


class Box(ConvexSet):
    """lower ≤ x ≤ upper. Each bound is a number or an array, and may be infinite."""

    _is_separable, _takes_complex = True, False

    def __init__(self, lower: Any = -math.inf, upper: Any = math.inf):
        self._lower = Data(lower, "lower", infinite=True, real=True)
        self._upper = Data(upper, "upper", infinite=True, real=True)
        self._data = (self._lower, self._upper)
        try:
            low, high = np.broadcast_arrays(self._lower.numpy, self._upper.numpy)
        except ValueError:
            raise MonosplitError(
                f"lower and upper have shapes {self._lower.shape} and {self._upper.shape}, which do not match"
            ) from None
        if ((low > high) | (low == math.inf) | (high == -math.inf)).any():
            raise MonosplitError("the box is empty: lower must be at most upper, everywhere")

    def _project(self, x: Array) -> Array:
        xp = _arrays.namespace(x)
        return xp.minimum(xp.maximum(x, self._lower.like(x)), self._upper.like(x))

    def _conjugate_prox(self, y: Array, gamma: Any) -> Array:
        xp = _arrays.namespace(y)
        return y - xp.minimum(
            xp.maximum(y, gamma * self._lower.like(y)), gamma * self._upper.like(y)
        )

    def _conjugate_value(self, y: Array) -> Any:
        xp = _arrays.namespace(y)
        corner = xp.where(y > 0, self._upper.like(y), self._lower.like(y))
        finite = xp.isfinite(corner)
        unbounded = _pieces.indicator(_arrays.norm(xp.where(finite, 0.0, y)), y)
        return unbounded + xp.sum(y * xp.where(finite, corner, 0.0))

    def _spell(self) -> Formula:
        if type(self) is not Box or self._lower.shape or self._upper.shape:
            return super()._spell()
        bounds = (_notation.digits(float(bound.numpy)) for bound in self._data)
        return _notation.name(f"Box({', '.join(bounds)})")


class Orthant(Box):
    """x ≥ 0."""

    def __init__(self) -> None:
        super().__init__(0, math.inf)


class Point(ConvexSet):
    """The single point `value`."""

    _is_separable = True

    def __init__(self, value: Any = 0):
        self._point = Data(value, "value")
        self._data = (self._point,)

    def _project(self, x: Array) -> Array:
        return _arrays.namespace(x).zeros_like(x) + self._point.like(x)

    def _conjugate_value(self, y: Array) -> Any:
        return _pieces.dot(y, self._point.like(y))


class _Ball(ConvexSet):
    def __init__(self, radius: float = 1):
        self._radius = _arrays.nonnegative(radius, "radius")

    def _spell(self) -> Formula:
        return _notation.name(f"{type(self).__name__}({_notation.digits(self._radius)})")


class Ball(_Ball):
    """‖x‖₂ ≤ radius. `Ball(r).shift(c)` has its centre at c."""

    def _project(self, x: Array) -> Array:
        return _pieces.into_ball(x, self._radius)

    def _conjugate_value(self, y: Array) -> Any:
        return self._radius * _pieces.norms(y)


class L1Ball(_Ball):
    """‖x‖₁ ≤ radius."""

    def _project(self, x: Array) -> Array:
        return _pieces.into_l1_ball(x, self._radius)

    def _conjugate_value(self, y: Array) -> Any:
        return self._radius * _arrays.largest(y)


class NuclearBall(_Ball):
    """The matrices whose singular values sum to at most `radius`."""

    def _project(self, x: Array) -> Array:
        return _pieces.map_singular_values(
            x, lambda values: _pieces.into_l1_ball(values, self._radius)
        )

    def _conjugate_value(self, y: Array) -> Any:
        return self._radius * _arrays.largest(_pieces.singular_values(y))

    def _check_shape(self, shape: Shape) -> None:
        _pieces.require_matrix(shape, self)


class Simplex(ConvexSet):
    """x ≥ 0 with Σxₖ = total, over the whole array."""

    _takes_complex = False

    def __init__(self, total: float = 1):
        self._total = _arrays.positive(total, "total")

    def _project(self, x: Array) -> Array:
        return _pieces.onto_simplex(x, self._total)

    def _conjugate_value(self, y: Array) -> Any:
        return self._total * _arrays.namespace(y).max(y)
