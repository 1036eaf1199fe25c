"""New functions from old: multiples, shifts, sums, conjugates and envelopes."""

import math
from collections.abc import Sequence
from typing import Any

from .. import _arrays, _notation
from .._arrays import Array, Data
from .._exceptions import MonosplitError
from .._notation import Formula
from ..operators._base import memoised, starred
from ._base import Function
from ._pieces import dot, indicator


class Constant(Function):
    _has_gradient = _is_separable = True
    _curvature = smoothness = 0.0

    def __init__(self, value: float):
        self._constant = value

    def _value(self, x: Array) -> float:
        return self._constant

    def _prox(self, x: Array, gamma: Any) -> Array:
        return x

    def _gradient(self, x: Array) -> Array:
        return _arrays.namespace(x).zeros_like(x)

    def _conjugate_value(self, y: Array) -> float:
        return indicator(_arrays.norm(y), y) - self._constant

    def _spell(self) -> Formula:
        return _notation.number(self._constant)


class Derived(Function):
    """A function made from one other, whose traits it takes unless it says otherwise."""

    def __init__(self, f: Function):
        self._f, self._inner = f, (f,)
        self._has_gradient, self._is_separable = f._has_gradient, f._is_separable
        self._is_indicator, self._curvature = f._is_indicator, f._curvature

    @property
    def has_prox(self) -> bool:
        return self._f.has_prox

    @property
    def smoothness(self) -> float:
        return self._f.smoothness

    @property
    def strong_convexity(self) -> float:
        return self._f.strong_convexity

    @property
    def _is_quadratic(self) -> bool:
        return self._has_gradient and self._f._is_quadratic

    @property
    def _has_conjugate_gradient(self) -> bool:
        return self._f._has_conjugate_gradient


class Scaled(Derived):
    def __init__(self, f: Function, factor: float):
        super().__init__(f)
        self._factor = factor
        self._curvature = f._curvature and factor * f._curvature

    @property
    def smoothness(self) -> float:
        return abs(self._factor) * self._f.smoothness

    @property
    def strong_convexity(self) -> float:
        return abs(self._factor) * self._f.strong_convexity

    def _value(self, x: Array) -> Any:
        return self._factor * self._f._value(x)

    def _prox(self, x: Array, gamma: Any) -> Array:
        if self._factor < 0:  # only an affine function has a negative multiple
            return x - gamma * self._gradient(x)
        return self._f._prox(x, gamma * self._factor)

    def _gradient(self, x: Array) -> Array:
        return self._factor * self._f._gradient(x)

    def _conjugate_value(self, y: Array) -> Any:
        value = self._f._conjugate_value(y / self._factor)
        return value if value == math.inf else self._factor * value

    def _conjugate_prox(self, y: Array, gamma: Any) -> Array:
        if self._factor < 0:
            return self._gradient(y)
        return self._factor * self._f._conjugate_prox(y / self._factor, gamma / self._factor)

    def _conjugate_gradient(self, y: Array) -> Array:
        return self._f._conjugate_gradient(y / self._factor)

    def _distance(self, x: Array) -> float:
        return self._f._distance(x)

    @property
    def _terms(self) -> Sequence[Function]:
        terms = self._f._terms
        return [scaled(term, self._factor) for term in terms] if len(terms) > 1 else (self,)

    def _spell(self) -> Formula:
        return _notation.scaled(_notation.number(self._factor), self._f._formula)


def scaled(f: Function, factor: float) -> Function:
    if factor < 0 and f._curvature != 0:
        raise MonosplitError(
            f"{factor:g} times {f!r} is not convex: a negative multiple is refused"
        )
    if factor == 0 and not f._is_indicator:
        return Constant(0.0)
    return f if factor in (0, 1) else Scaled(f, factor)


class Shifted(Derived):
    def __init__(self, f: Function, b: Data):
        super().__init__(f)
        self._b, self._data = b, (b,)

    def _value(self, x: Array) -> Any:
        if self._is_indicator and self.has_prox:
            # x − b carries the rounding of x, which may be far larger than the set.
            return indicator(self._distance(x), x)
        return self._f._value(x - self._b.like(x))

    def _prox(self, x: Array, gamma: Any) -> Array:
        b = self._b.like(x)
        return self._f._prox(x - b, gamma) + b

    def _gradient(self, x: Array) -> Array:
        return self._f._gradient(x - self._b.like(x))

    def _conjugate_value(self, y: Array) -> Any:
        return self._f._conjugate_value(y) + dot(y, self._b.like(y))

    def _conjugate_prox(self, y: Array, gamma: Any) -> Array:
        return self._f._conjugate_prox(y - gamma * self._b.like(y), gamma)

    def _conjugate_gradient(self, y: Array) -> Array:
        return self._f._conjugate_gradient(y) + self._b.like(y)

    def _distance(self, x: Array) -> float:
        return self._f._distance(x - self._b.like(x))

    @property
    def _terms(self) -> Sequence[Function]:
        terms = self._f._terms
        return [Shifted(term, self._b) for term in terms] if len(terms) > 1 else (self,)

    def _spell(self) -> Formula:
        b = _notation.name("b")
        if not self._b.shape and not self._b.is_complex and _arrays.is_numpy(self._b.array):
            b = _notation.number(float(self._b.array)).within(_notation.PRODUCT)
        return _notation.fill(
            "%s(· − %s)", r"%s(\cdot - %s)", self._f._formula.within(_notation.ATOM), b
        )


class Sum(Function):
    """It has a prox if all terms but one are affine, or multiples of a squared distance."""

    def __init__(self, terms: Sequence[Function]):
        self._inner = tuple(terms)
        self._has_gradient = all(f._has_gradient for f in terms)
        self._is_separable = all(f._is_separable for f in terms)
        self._round = [f for f in terms if f._curvature is not None]
        self._others = [f for f in terms if f._curvature is None]
        self._added_curvature = sum(f._curvature or 0.0 for f in self._round)
        self._curvature = None if self._others else self._added_curvature

    @property
    def has_prox(self) -> bool:
        return len(self._others) < 2 and all(f.has_prox for f in self._others)

    @memoised
    def smoothness(self) -> float:
        return math.fsum(f.smoothness for f in self._inner)

    @memoised
    def strong_convexity(self) -> float:
        return math.fsum(f.strong_convexity for f in self._inner)

    def _value(self, x: Array) -> Any:
        return sum(f._value(x) for f in self._inner)

    def _gradient(self, x: Array) -> Array:
        first, *rest = (f._gradient(x) for f in self._inner)
        return sum(rest, first)

    @property
    def _is_quadratic(self) -> bool:
        return all(f._is_quadratic for f in self._inner)

    def _slope(self, x: Array) -> Array:
        origin = _arrays.namespace(x).zeros_like(x)
        return sum((f._gradient(origin) for f in self._round), origin)

    def _prox(self, x: Array, gamma: Any) -> Array:
        damping = 1 + gamma * self._added_curvature
        x = (x - gamma * self._slope(x)) / damping
        return self._others[0]._prox(x, gamma / damping) if self._others else x

    @property
    def _has_conjugate_gradient(self) -> bool:
        return self.has_prox and self._added_curvature > 0

    def _conjugate_gradient(self, y: Array) -> Array:
        x = (y - self._slope(y)) / self._added_curvature
        return self._others[0]._prox(x, 1 / self._added_curvature) if self._others else x

    def _conjugate_value(self, y: Array) -> Any:
        if not self.has_prox or self._added_curvature:
            return super()._conjugate_value(y)
        offset = sum(f._value(0 * y) for f in self._round)
        return (self._others or [Constant(0.0)])[0]._conjugate_value(y - self._slope(y)) - offset

    @property
    def _terms(self) -> Sequence[Function]:
        return [term for f in self._inner for term in f._terms]

    def _spell(self) -> Formula:
        return _notation.signed_sum([(False, f._formula) for f in self._inner])


def summed(terms: Sequence[Function]) -> Function:
    opened = [g for f in terms for g in (f._inner if isinstance(f, Sum) and not f._label else (f,))]
    return Sum(opened) if len(opened) > 1 else opened[0]


class Conjugate(Derived):
    def __init__(self, f: Function):
        super().__init__(f)
        self._has_gradient, self._is_indicator = f._has_conjugate_gradient, f._is_sublinear
        self._curvature = 1 / f._curvature if f._curvature and self._has_gradient else None

    @property
    def conjugate(self) -> Function:
        return self._f

    @property
    def smoothness(self) -> float:
        convexity = self._f.strong_convexity
        return 1 / convexity if convexity and self._has_gradient else math.inf

    @property
    def strong_convexity(self) -> float:
        return 1 / self._f.smoothness if self._f.smoothness else 0.0

    def _value(self, x: Array) -> Any:
        return self._f._conjugate_value(x)

    def _prox(self, x: Array, gamma: Any) -> Array:
        return self._f._conjugate_prox(x, gamma)

    def _gradient(self, x: Array) -> Array:
        return self._f._conjugate_gradient(x)

    def _conjugate_value(self, y: Array) -> Any:
        return self._f._value(y)

    def _conjugate_prox(self, y: Array, gamma: Any) -> Array:
        return self._f._prox(y, gamma)

    def _conjugate_gradient(self, y: Array) -> Array:
        return self._f._gradient(y)

    @property
    def _has_conjugate_gradient(self) -> bool:
        return self._f.smoothness < math.inf

    def _spell(self) -> Formula:
        return starred(self._f._formula)


class Envelope(Function):
    _has_gradient = True

    def __init__(self, f: Function, gamma: float):
        f._require_prox()
        self._f, self._inner, self._gamma = f, (f,), gamma
        self._is_separable = f._is_separable

    def _smoothed(self, curvature: float) -> float:
        return 1 / (self._gamma + 1 / curvature) if curvature else 0.0

    @property
    def smoothness(self) -> float:
        return self._smoothed(self._f.smoothness)

    @property
    def strong_convexity(self) -> float:
        return self._smoothed(self._f.strong_convexity)

    def _value(self, x: Array) -> Any:
        p = self._f._prox(x, self._gamma)
        return (0.0 if self._f._is_indicator else self._f._value(p)) + dot(x - p, x - p) / (
            2 * self._gamma
        )

    def _gradient(self, x: Array) -> Array:
        return self._f._conjugate_prox(x / self._gamma, 1 / self._gamma)

    def _prox(self, x: Array, gamma: Any) -> Array:
        total = gamma + self._gamma
        return self._gamma / total * x + gamma / total * self._f._prox(x, total)

    def _conjugate_value(self, y: Array) -> Any:
        return self._f._conjugate_value(y) + self._gamma / 2 * dot(y, y)

    def _conjugate_prox(self, y: Array, gamma: Any) -> Array:
        damping = 1 + gamma * self._gamma
        return self._f._conjugate_prox(y / damping, gamma / damping)

    def _spell(self) -> Formula:
        parts = self._f._formula, _notation.number(self._gamma)
        return _notation.fill("envelope(%s, %s)", r"\mathrm{envelope}(%s, %s)", *parts)
