"""Functions of a linear map, and sums over the parts of a direct sum."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _arrays, _notation
from .._arrays import Array, Shape
from .._exceptions import MonosplitError
from .._expression import memoised
from .._notation import Formula
from ..operators import Affine, DirectSum, LinearMap, Operator
from ..operators._blocks import multiple_of_identity
from ..operators._linear import as_linear, require_euclidean
from ..operators._readers import ShapeReader
from ..operators._solvers import Ridge
from ._base import Function


class Composed(Function):
    """x ↦ f(Lx). It has a prox if f is a squared distance, or if LL* is a multiple of Id."""

    def __init__(self, f: Function, L: Operator):
        self._f, self._inner, self._L = f, (f,), require_euclidean(L)
        self._has_gradient, self._is_indicator = f._has_gradient, f._is_indicator
        self._curvature = 0.0 if f._curvature == 0 else None
        # A single map is called directly: walking its expression would double a small product's time.
        self._forward, self._backward = (
            T._compute if isinstance(T, LinearMap) else T for T in (L, L.H)
        )

    @memoised
    def _ridge(self) -> Ridge:
        return Ridge(self._L)

    @memoised
    def _frame_bound(self) -> float | None:
        """ν if LL* = ν·Id, which holds almost surely if it holds at a random point."""
        scalar = multiple_of_identity(self._L)
        if isinstance(scalar, float) or self._L._input_shape is None:
            return scalar**2 if isinstance(scalar, float) and scalar else None
        shape = ShapeReader().evaluate(self._L, self._L._input_shape)
        y, imaginary = np.random.default_rng(0).standard_normal((2, *shape))
        y = y + 1j * imaginary if self._maps_to_complex else y
        image = self._L(self._L.H(y))
        bound = _arrays.inner(y, image) / _arrays.inner(y, y)
        return bound if _arrays.norm(image - bound * y) < 1e-11 * bound * _arrays.norm(y) else None

    @property
    def has_prox(self) -> bool:
        return self._f._curvature is not None or (
            self._f.has_prox and self._frame_bound is not None
        )

    @property
    def smoothness(self) -> float:
        smoothness = self._f.smoothness
        return smoothness * self._L.norm**2 if 0 < smoothness < math.inf else smoothness

    @property
    def strong_convexity(self) -> float:
        convexity = self._f.strong_convexity
        return convexity and convexity * self._L._least_gain**2

    @property
    def _is_quadratic(self) -> bool:
        return self._f._is_quadratic

    def _value(self, x: Array) -> Any:
        return self._f._value(self._forward(x))

    def _gradient(self, x: Array) -> Array:
        return self._backward(self._f._gradient(self._forward(x)))

    def _prox(self, x: Array, gamma: Any) -> Array:
        image, curvature = self._forward(x), self._f._curvature
        if curvature == 0:
            return x - gamma * self._gradient(x)
        if curvature is not None:
            return x - self._ridge(gamma * curvature, self._f._gradient(image) / curvature)
        bound = self._frame_bound or math.nan
        return x + self._backward(self._f._prox(image, bound * gamma) - image) / bound

    def _distance(self, x: Array) -> float:
        return self._f._distance(self._forward(x))

    def _check_shape(self, shape: Shape) -> None:
        try:
            self._f._check_shape(ShapeReader().evaluate(self._L, shape))
        except MonosplitError as error:
            raise MonosplitError(f"in {self!r}: {error}") from None

    @property
    def _shape(self) -> Shape | None:
        return self._L._input_shape

    @memoised
    def _has_complex_data(self) -> bool:
        if any(node._has_complex_data for node in self._L._walk()):
            return True
        # A real-linear map, such as the transform of a real signal, brings complex data back.
        return self._f._has_complex_data and not self._maps_to_complex

    @property
    def _maps_to_complex(self) -> bool:
        shape = self._L._input_shape
        return shape is not None and _arrays.is_complex(self._L(np.zeros(shape)))

    @memoised
    def _is_trusted(self) -> bool:
        maps = (node for node in self._L._walk() if isinstance(node, LinearMap))
        return self._f._is_trusted and not self._overrides_prox and all(L._trusted for L in maps)

    @property
    def _terms(self) -> Sequence[Function]:
        terms = self._f._terms
        if len(terms) == 1 or self._f.has_prox or self._f.smoothness < math.inf:
            return (self,)
        return [composed(term, self._L) for term in terms]

    @property
    def _premises(self) -> Sequence[Operator]:
        uses_norm = self._f.smoothness < math.inf or self._f.strong_convexity
        return [self._f.subdifferential, *([self._L] if uses_norm else [])]

    def _spell(self) -> Formula:
        parts = (part.within(_notation.ATOM) for part in (self._f._formula, self._L._formula))
        return _notation.joined(parts, "∘", r"\circ ", _notation.PRODUCT)


def composed(f: Function, M: Any) -> Function:
    if isinstance(M, Affine) and M._offset is not None:
        return composed(f.shift(-M._offset.numpy), M._linear_part)
    L = as_linear(M, "M")
    return Composed(f._f, f._L @ L) if type(f) is Composed else Composed(f, L)


class SeparableSum(Function):
    """(x₁, …, xₙ) ↦ Σ fᵢ(xᵢ) on a `DirectSum`. Its prox acts part by part.

    >>> import monosplit as ms
    >>> f = SeparableSum(ms.DirectSum(1, 2), [ms.functions.L1(), ms.sets.Box(0, 1)])
    >>> f.prox([3, 2, -1])
    array([2., 1., 0.])
    """

    def __init__(self, space: DirectSum, functions: Sequence[Function]):
        if not isinstance(space, DirectSum):
            raise MonosplitError(f"space must be a DirectSum, not {space!r}")
        if len(functions) != len(space) or not all(isinstance(f, Function) for f in functions):
            raise MonosplitError(f"functions must hold one function for each part of {space!r}")
        self._space, self._inner = space, tuple(functions)
        self._has_gradient = all(f._has_gradient for f in functions)
        self._is_indicator = all(f._is_indicator for f in functions)
        self._check_shape((space.size,))

    @property
    def has_prox(self) -> bool:
        return all(f.has_prox for f in self._inner)

    @property
    def smoothness(self) -> float:
        return max(f.smoothness for f in self._inner)

    @property
    def strong_convexity(self) -> float:
        return min(f.strong_convexity for f in self._inner)

    def _pairs(self, x: Array) -> Any:
        return zip(self._inner, self._space.split(x), strict=True)

    def _value(self, x: Array) -> Any:
        return sum(f._value(part) for f, part in self._pairs(x))

    def _prox(self, x: Array, gamma: Any) -> Array:
        return self._space._join([f._prox(part, gamma) for f, part in self._pairs(x)])

    def _gradient(self, x: Array) -> Array:
        return self._space._join([f._gradient(part) for f, part in self._pairs(x)])

    def _conjugate_value(self, y: Array) -> Any:
        return sum(f._conjugate_value(part) for f, part in self._pairs(y))

    def _conjugate_prox(self, y: Array, gamma: Any) -> Array:
        return self._space._join([f._conjugate_prox(part, gamma) for f, part in self._pairs(y)])

    def _distance(self, x: Array) -> float:
        return math.hypot(*(f._distance(part) for f, part in self._pairs(x)))

    def _check_shape(self, shape: Shape) -> None:
        for f, part in zip(self._inner, self._space._part_shapes(shape), strict=True):
            f._check_shape(part)

    @property
    def _shape(self) -> Shape:
        return (self._space.size,)

    def _spell(self) -> Formula:
        parts = (f._formula.within(_notation.PRODUCT) for f in self._inner)
        return _notation.joined(parts, " ⊕ ", r" \oplus ", _notation.SUM)
