"""Functions from outside: a user's callables, and PyProximal's operators."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _arrays, _notation
from .._arrays import Array
from .._exceptions import MonosplitError
from ..operators import Operator
from ..operators._readers import checked
from . import _calculus
from ._base import Function


class Custom(Function):
    _is_trusted = False
    smoothness = strong_convexity = 0.0

    def __init__(
        self,
        name: str,
        value: Callable[[Array], float] | None,
        *,
        prox: Callable[[Array, float], Array] | None = None,
        gradient: Callable[[Array], Array] | None = None,
        smoothness: float = math.inf,
        strong_convexity: float = 0,
    ):
        if gradient is None or prox is not None:
            _arrays.function_of(prox, "prox", "x", "gamma")
        for role, function in (("gradient", gradient), ("value", value)):
            if function is not None:
                _arrays.function_of(function, role, "x")
        self._label, self._has_gradient = _notation.name(str(name)), gradient is not None
        self._given: Any = {"value": value, "prox": prox, "gradient": gradient}
        self.smoothness = smoothness
        self.strong_convexity = _arrays.nonnegative(strong_convexity, "strong_convexity")
        if self.strong_convexity > smoothness:
            raise MonosplitError("strong_convexity cannot be larger than lipschitz")

    @property
    def has_prox(self) -> bool:
        return self._given["prox"] is not None

    def _value(self, x: Array) -> Any:
        if self._given["value"] is None:
            return super()._value(x)
        value = self._given["value"](x)
        if shape := getattr(value, "shape", ()):
            if math.prod(shape) != 1:
                raise MonosplitError(
                    f"the value of {self!r} must be one number, not of shape {shape}"
                )
            return _arrays.namespace(value).reshape(value, ())
        return value

    def _prox(self, x: Array, gamma: Any) -> Array:
        return checked(self._given["prox"](_arrays.copy(x), gamma), x, tuple(x.shape), self, None)

    def _gradient(self, x: Array) -> Array:
        return checked(self._given["gradient"](_arrays.copy(x)), x, tuple(x.shape), self, None)


def as_function(value: Any, name: str) -> Function:
    if isinstance(value, Function):
        return value
    if _arrays.is_number(value):
        return _calculus.Constant(_arrays.real_number(value, name))
    if hasattr(value, "proxdual"):
        return from_pyproximal(value, None)
    advice = ""
    if isinstance(value, type) and issubclass(value, Function):
        advice = f": write {value.__name__}(…), with the parentheses"
    elif isinstance(value, Operator):
        advice = ", which is an operator: operators go to a scheme, and functions to minimize"
    elif callable(value):
        advice = ": wrap it in Function.from_prox or Function.from_gradient"
    raise MonosplitError(f"{name} must be a function of monosplit, not {value!r}{advice}")


def _on_flat(method: Callable[..., Array], x: Array, *arguments: float) -> Array:
    _arrays.require_numpy(x, "a PyProximal operator")
    return np.reshape(method(np.ravel(x), *arguments), x.shape)


def _pyproximal_value(operator: Any, x: Array) -> float:
    value = operator(np.ravel(x))
    # PyProximal's indicators answer whether the point is in the set.
    if isinstance(value, (bool, np.bool_)):
        return 0.0 if value else math.inf
    return float(np.real(value))


def from_pyproximal(operator: Any, lipschitz: float | None) -> Function:
    if not hasattr(operator, "proxdual"):
        raise MonosplitError(f"operator must be a PyProximal operator, not {operator!r}")
    smooth = lipschitz is not None
    function = Custom(
        type(operator).__name__,
        functools.partial(_pyproximal_value, operator),
        prox=functools.partial(_on_flat, operator.prox),
        gradient=functools.partial(_on_flat, operator.grad) if smooth else None,
        smoothness=_arrays.nonnegative(lipschitz, "lipschitz") if smooth else math.inf,
    )
    function._needs_numpy = True
    return function


def to_pyproximal(f: Function, shape: Any) -> Any:
    try:
        from pyproximal import ProxOperator
    except ImportError as error:
        raise MonosplitError("to_pyproximal needs PyProximal: pip install pyproximal") from error

    def shaped(x: Array) -> Array:
        return x if shape is None else np.reshape(x, shape)

    class Adapter(ProxOperator):
        def __call__(self, x: Array) -> float | bool:
            value = f(shaped(x))
            return value == 0 if f._is_indicator else value

        def prox(self, x: Array, tau: Any, **options: Any) -> Array:
            if np.size(tau) != 1:
                raise MonosplitError(f"{f!r} takes one step, not an array of them")
            return f.prox(shaped(x), float(np.ravel(tau)[0])).reshape(x.shape)

        def grad(self, x: Array) -> Array:
            return f.gradient(shaped(x)).reshape(x.shape)

    return Adapter(None, f._has_gradient)
