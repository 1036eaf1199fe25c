"""Convex functions, and the operators that they give."""

import copy
import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NoReturn, Self

import numpy as np

from .. import _arrays, _notation
from .._arrays import Array, Data, Shape
from .._exceptions import MonosplitError
from .._expression import Expression, memoised
from .._notation import Formula
from .._scalars import Scalar
from ..operators import Cocoercive, MaximalMonotone, Operator
from ..operators._base import Derivation
from ..operators._discs import OperatorClass
from ..operators._nodes import Backward
from ..operators._readers import checked


class NoValueError(MonosplitError):
    """A function may be known by its prox or its gradient alone."""


class Function(Expression):
    """A proper, closed, convex function.

    `f(x)` is its value. `c * f`, `f + g`, `f @ M`, `f.shift(b)` and `f.conjugate` build new ones,
    and carry the constants along. For one of your own, use `from_prox` or `from_gradient`, or
    subclass this and give `prox`, with `__call__` if you want values.

    Attributes:
        smoothness: A Lipschitz constant of the gradient; `inf` if there is none.
        strong_convexity: A μ for which f − μ‖·‖²/2 is convex.

    >>> import monosplit as ms
    >>> f = ms.functions.L1().shift(2)
    >>> f(2), f.prox(5)
    (0.0, array(4.))
    """

    # Traits. A function is separable if it acts entry by entry, so that its step can be an array.
    _data: Sequence[Data] = ()
    _inner: Sequence["Function"] = ()
    _has_gradient = _is_separable = _is_indicator = _is_sublinear = _is_subspace = _needs_numpy = (
        False
    )
    _takes_complex = True
    # a, if the function is a‖x‖²/2 plus an affine term.
    _curvature: float | None = None

    @property
    def smoothness(self) -> float:
        return math.inf

    @property
    def strong_convexity(self) -> float:
        return 0.0

    @property
    def has_prox(self) -> bool:
        """Whether `prox` can be computed."""
        return type(self)._prox is not Function._prox or self._overrides_prox

    def __call__(self, x: Array) -> float:
        """The value at `x`: `inf` outside the domain, give or take rounding."""
        x = self._accepted(x)
        value = self._value(self._nonempty(x))
        return float(value) if _arrays.is_numpy(x) else value

    def prox(self, x: Array, gamma: float = 1) -> Array:
        """The minimiser of γf(p) + ‖p − x‖²/2."""
        self._require_prox()
        x = self._nonempty(self._accepted(x))
        return _own(self._prox(x, _arrays.positive(gamma, "gamma")), x)

    @memoised
    def subdifferential(self) -> Operator:
        """The maximal monotone operator ∂f, whose resolvent is the prox."""
        return Gradient(self) if self._has_gradient else Subdifferential(self)

    @property
    def gradient(self) -> Operator:
        """The operator ∇f. It is 1/`smoothness`-cocoercive, by the theorem of Baillon and Haddad."""
        if not self._has_gradient:
            raise MonosplitError(f"{self!r} has no gradient: use its subdifferential, or its prox")
        return self.subdifferential

    @property
    def conjugate(self) -> "Function":
        """f*(y) = sup ⟨x, y⟩ − f(x). Its prox comes from that of f by Moreau's identity."""
        return _calculus.Conjugate(self)

    def shift(self, b: Array) -> "Function":
        """x ↦ f(x − b)."""
        return _calculus.Shifted(self, Data(b, "b"))

    def moreau_envelope(self, gamma: float = 1) -> "Function":
        """x ↦ min f(p) + ‖p − x‖²/(2γ): 1/γ-smooth, with the minimisers of f."""
        return _calculus.Envelope(self, _arrays.positive(gamma, "gamma"))

    def named(self, name: str) -> Self:
        """The same function, shown as `name`."""
        twin = copy.copy(self)
        vars(twin).update(_label=_notation.name(str(name)))
        return twin

    @staticmethod
    def from_prox(
        prox: Callable[[Array, float], Array],
        value: Callable[[Array], float] | None = None,
        *,
        strong_convexity: float = 0,
        name: str = "g",
    ) -> "Function":
        """The function whose prox is `prox(x, gamma)`."""
        return _custom.Custom(name, value, prox=prox, strong_convexity=strong_convexity)

    @staticmethod
    def from_gradient(
        gradient: Callable[[Array], Array],
        lipschitz: float,
        value: Callable[[Array], float] | None = None,
        *,
        strong_convexity: float = 0,
        name: str = "f",
    ) -> "Function":
        """The convex function with this `lipschitz`-Lipschitz gradient."""
        lipschitz = _arrays.nonnegative(lipschitz, "lipschitz")
        return _custom.Custom(
            name, value, gradient=gradient, smoothness=lipschitz, strong_convexity=strong_convexity
        )

    @staticmethod
    def from_pyproximal(operator: Any, lipschitz: float | None = None) -> "Function":
        """A convex PyProximal operator as a function. Given `lipschitz`, its `grad` is used too."""
        return _custom.from_pyproximal(operator, lipschitz)

    def to_pyproximal(self, shape: Any = None) -> Any:
        """This function as a PyProximal operator on flat vectors, which stand for arrays of `shape`."""
        return _custom.to_pyproximal(self, shape)

    def __add__(self, other: Any) -> "Function":
        if isinstance(other, int) and other == 0:  # where sum() starts
            return self
        return _calculus.summed([self, _custom.as_function(other, "each term of a sum")])

    def __radd__(self, other: Any) -> "Function":
        return (
            self + other
            if _arrays.is_number(other)
            else _custom.as_function(other, "each term of a sum") + self
        )

    def __mul__(self, factor: float) -> "Function":
        return _calculus.scaled(self, _arrays.real_number(factor, f"the factor of {self!r}"))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Function":
        if _arrays.real_number(divisor, f"the divisor of {self!r}") == 0:
            raise MonosplitError(f"cannot divide {self!r} by zero")
        return self * (1 / divisor)

    def __neg__(self) -> "Function":
        return self * -1

    def __sub__(self, other: Any) -> "Function":
        return self + -_custom.as_function(other, "each term of a sum")

    def __matmul__(self, M: Any) -> "Function":
        return _composed.composed(self, M)

    def __rmatmul__(self, M: Any) -> NoReturn:
        raise MonosplitError(f"a linear map goes on the right: {self!r} @ M is x ↦ f(Mx)")

    def __pow__(self, exponent: Any) -> NoReturn:
        raise MonosplitError(
            f"a power of {self!r} has no prox here: see SquaredL2 and SquaredDistance"
        )

    # What an entry of the catalogue gives. Arguments have been accepted, and may be returned.

    def _value(self, x: Array) -> Any:
        if type(self).__call__ is not Function.__call__:
            return self(x)
        raise NoValueError(f"{self!r} was given no value")

    def _prox(self, x: Array, gamma: Any) -> Array:
        return checked(self.prox(_arrays.copy(x), gamma), x, tuple(x.shape), self, None)

    def _gradient(self, x: Array) -> Array:
        raise NotImplementedError

    def _conjugate_prox(self, y: Array, gamma: Any) -> Array:
        return y - gamma * self._prox(y / gamma, 1 / gamma)

    def _conjugate_value(self, y: Array) -> Any:
        if not self._has_conjugate_gradient:
            raise NoValueError(f"the conjugate of {self!r} has a prox, but no closed-form value")
        x = self._conjugate_gradient(y)
        return _arrays.inner(x, y) - self._value(x)

    def _conjugate_gradient(self, y: Array) -> Array:
        raise NotImplementedError

    @property
    def _has_conjugate_gradient(self) -> bool:
        return type(self)._conjugate_gradient is not Function._conjugate_gradient

    @property
    def _is_quadratic(self) -> bool:
        """Whether the gradient is affine."""
        return self._curvature is not None

    def _distance(self, x: Array) -> float:
        """For an indicator, by how much `x` violates it."""
        return _arrays.norm(x - self._prox(x, 1.0))

    def _as_shrinkage(self, like: Array) -> Callable[[float], Any] | None:
        return None

    def _check_shape(self, shape: Shape) -> None:
        for data in self._data:
            data.check_broadcasts_to(shape, self)
        for function in self._inner:
            function._check_shape(shape)

    @property
    def _shape(self) -> Shape | None:
        """The shape of the argument, where the function fixes one."""
        return next((f._shape for f in self._inner if f._shape is not None), None)

    @property
    def _terms(self) -> Sequence["Function"]:
        """The terms that this is the sum of."""
        return (self,)

    @property
    def _premises(self) -> Sequence[Operator]:
        return [function.subdifferential for function in self._inner]

    def _spell(self) -> Formula:
        return _notation.name(type(self).__name__)

    # Mechanisms common to all functions.

    @property
    def _formula(self) -> Formula:
        return self._label or self._spell()

    @property
    def _overrides_prox(self) -> bool:
        return type(self).prox is not Function.prox

    @memoised
    def _is_trusted(self) -> bool:
        return not self._overrides_prox and all(f._is_trusted for f in self._inner)

    @memoised
    def _has_complex_data(self) -> bool:
        return any(data.is_complex for data in self._data) or any(
            function._has_complex_data for function in self._inner
        )

    def _check_type(self, x: Array) -> None:
        if self._needs_numpy:
            _arrays.require_numpy(x, self)
        if not self._takes_complex and _arrays.is_complex(x):
            raise MonosplitError(f"{self!r} is defined for real arrays, and this one is complex")
        for function in self._inner:
            function._check_type(x)

    def _accepted(self, x: Array) -> Array:
        x = _arrays.as_array(x)
        if self._has_complex_data and not _arrays.is_complex(x):
            x = x + 0j
        self._check_type(x)
        self._check_shape(tuple(x.shape))
        return x

    def _nonempty(self, x: Array) -> Array:
        if not self._is_separable and not _arrays.size(x):
            raise MonosplitError(f"x is empty, and {self!r} needs at least one entry")
        return x

    def _require_prox(self) -> None:
        if not self.has_prox:
            raise MonosplitError(
                f"the prox of {self!r} has no closed form: pass the function to minimize, which "
                "splits it into terms that have one"
            )


def _own(result: Array, x: Array) -> Array:
    """`result` as an array that the user may write into without touching `x`."""
    if not _arrays.is_numpy(result):
        return result
    return np.array(result) if np.may_share_memory(result, x) else np.asarray(result)


class Subdifferential(MaximalMonotone):
    def __init__(self, function: Function):
        self._function = function
        self._trusted, self._has_complex_data = function._is_trusted, function._has_complex_data

    resolve = Operator.resolve

    @property
    def _can_apply(self) -> bool:
        return self._function._has_gradient

    @property
    def _can_resolve(self) -> bool:
        return self._function.has_prox

    def _resolvent(self, step: Scalar) -> Operator:
        self._function._require_prox()
        return _Projector(self, 1.0) if self._function._is_subspace else super()._resolvent(step)

    def _compute(self, x: Array) -> Array:
        return self._function._gradient(self._function._accepted(x))

    def _compute_resolvent(self, x: Array, gamma: float) -> Array:
        f = self._function
        return f.prox(x, gamma) if f._overrides_prox else f._prox(f._accepted(x), gamma)

    def _bare_call(self, like: Array, step: float | None) -> Callable[[Array], Array]:
        f = self._function
        f._check_type(like)
        prox = f.prox if f._overrides_prox else f._prox
        return f._gradient if step is None else lambda x: prox(x, step)

    def _as_shrinkage(self, like: Array) -> Callable[[float], Any] | None:
        return self._function._as_shrinkage(like) if self._trusted else None

    def _output_shape(self, shape: Shape) -> Shape:
        self._function._check_shape(shape)
        return shape

    @property
    def _input_shape(self) -> Shape | None:
        return self._function._shape

    def _derive(self) -> Derivation:
        f = self._function
        least, greatest = f.strong_convexity, f.smoothness
        kind = OperatorClass([(min(least, greatest), greatest)], gradient=True)
        if greatest < math.inf:
            rule = f"Baillon–Haddad: convex and {_notation.digits(greatest)}-smooth"
        else:
            rule = (
                "normal cone of a convex set"
                if f._is_indicator
                else "subdifferential of a convex function"
            )
        if f._premises or (type(f).__module__.startswith("monosplit.") and f._is_trusted):
            return Derivation(kind, rule, f._premises)
        return Derivation(kind, f"{rule}, as declared by the user", (), "declared")

    def _spell(self) -> Formula:
        f = self._function
        if f._is_indicator:
            return _notation.fill("N[%s]", "N_{%s}", f._formula)
        text, latex = ("∇%s", r"\nabla %s") if f._has_gradient else ("∂%s", r"\partial %s")
        return _notation.fill(text, latex, f._formula.within(_notation.ATOM))

    @property
    def _key(self) -> Hashable:
        return "∂", id(self._function)


class _Projector(Backward):
    """The resolvent of a subspace's normal cone: linear, so that P∘B∘P has the class of B."""

    _is_linear = True

    def __init__(self, cone: Operator, step: float):
        super().__init__(cone, step)
        self._subspace = cone._key

    def _adjoint(self) -> Operator:
        return self

    @property
    def _key(self) -> Hashable:
        return "projector", self._subspace


class Gradient(Subdifferential, Cocoercive):  # type: ignore[misc]  # each has its from_callable
    apply = Operator.apply


# These derive from Function, whose methods build them.
from . import _calculus, _composed, _custom  # noqa: E402
