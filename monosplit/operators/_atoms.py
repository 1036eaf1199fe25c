"""The classes that users derive their own operators from, and symbols."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from .. import _arrays, _notation
from .._arrays import Array
from .._exceptions import MonosplitError
from .._notation import Formula
from ._base import Derivation, Operator, as_operator, refuse_negative_step


class MaximalMonotone(Operator, ABC):
    """A maximal monotone operator, known by its resolvent. A subclass gives `resolve`.

    ⟨u − v, x − y⟩ ≥ 0 for u ∈ Ax and v ∈ Ay, and no monotone operator has a larger graph.

    >>> import monosplit as ms, numpy as np
    >>> N = ms.MaximalMonotone.from_resolvent(lambda x, gamma: np.maximum(x, 0), name="N")
    >>> ms.reflection(N)([-1, 2])
    array([1., 2.])
    """

    @abstractmethod
    def resolve(self, x: Array, gamma: float = 1.0) -> Array:
        """The resolvent (Id + γA)⁻¹ at `x`."""

    @staticmethod
    def from_resolvent(
        resolve: Callable[[Array, float], Array], **options: Any
    ) -> "MaximalMonotone":
        """The operator whose resolvent is `resolve(x, gamma)`.

        `options` are `name`, `space`, further constants such as `strong_monotonicity`, and
        `gradient=True` for the subdifferential of a convex function.
        """
        return _FromResolvent(resolve, "resolve", "A", options)

    @staticmethod
    def from_projector(P: Operator, *, name: str = "N") -> "MaximalMonotone":
        """The normal cone of the convex set on which you declare the expression P to project.

        Its resolvent is P for every step, and is traced like any other expression.
        """
        return _FromProjector(as_operator(P, "P"), name)

    @staticmethod
    def from_callable(f: Callable[[Array], Array], lipschitz: float, **options: Any) -> Operator:
        """The monotone, `lipschitz`-Lipschitz map `f`, for forward steps as in Tseng's method."""
        lipschitz = _arrays.nonnegative(lipschitz, "lipschitz")
        return _Map(f, "f", "C", {"strong_monotonicity": 0, "lipschitz": lipschitz, **options})

    def _declared_constants(self) -> dict[str, Any]:
        return {"strong_monotonicity": 0, **super()._declared_constants()}


class Cocoercive(Operator, ABC):
    """A map with ⟨Bx − By, x − y⟩ ≥ β‖Bx − By‖².

    A subclass gives `apply`, and β as the attribute `cocoercivity` or by `super().__init__(beta)`.
    """

    def __init__(self, beta: float | None = None, **options: Any):
        if beta is not None:
            options["cocoercivity"] = _arrays.positive(beta, "beta", infinite=True)
        super().__init__(**options)

    @abstractmethod
    def apply(self, x: Array) -> Array:
        """The value at `x`."""

    @staticmethod
    def from_callable(f: Callable[[Array], Array], beta: float, **options: Any) -> "Cocoercive":
        """The `beta`-cocoercive map `f`, with the options of `MaximalMonotone.from_resolvent`."""
        return _CocoerciveMap(f, "f", "B", {"beta": beta, **options})

    def _declared_constants(self) -> dict[str, Any]:
        return _with_constant(self, super()._declared_constants(), "cocoercivity", "beta")


class Averaged(Operator, ABC):
    """A map T = (1 − α)Id + αN with N nonexpansive. α = 1 stands for merely nonexpansive.

    A subclass gives `apply`, and α as the attribute `averagedness` or by `super().__init__(alpha)`.
    """

    def __init__(self, alpha: float | None = None, **options: Any):
        if alpha is not None:
            options["averagedness"] = _arrays.positive(alpha, "alpha")
        super().__init__(**options)

    @abstractmethod
    def apply(self, x: Array) -> Array:
        """The value at `x`."""

    @staticmethod
    def from_callable(f: Callable[[Array], Array], alpha: float, **options: Any) -> "Averaged":
        """The `alpha`-averaged map `f`, with the options of `MaximalMonotone.from_resolvent`."""
        return _AveragedMap(f, "f", "T", {"alpha": alpha, **options})

    def _declared_constants(self) -> dict[str, Any]:
        return _with_constant(self, super()._declared_constants(), "averagedness", "alpha")


def _with_constant(atom: Operator, given: dict[str, Any], name: str, letter: str) -> dict[str, Any]:
    if name in given:
        return given
    if not hasattr(atom, letter):
        raise MonosplitError(
            f"{atom!r} does not give its constant: set the attribute {name}, or call "
            f"super().__init__({letter})"
        )
    return {**given, name: getattr(atom, letter)}


class _Wrapper(Operator):
    def __init__(self, function: Callable[..., Array], role: str, letter: str, options: Any):
        _arrays.function_of(function, role, "x", *["gamma"] * (role == "resolve"))
        own_name = getattr(function, "__name__", "")
        super().__init__(**{"name": own_name if own_name.isidentifier() else letter, **options})
        self._function = function
        self._derivation  # noqa: B018  (refuse bad constants now, not at first use)


class _Map(_Wrapper):
    def apply(self, x: Array) -> Array:
        return self._function(x)


class _CocoerciveMap(_Map, Cocoercive):
    pass


class _AveragedMap(_Map, Averaged):
    pass


class _FromResolvent(_Wrapper, MaximalMonotone):
    def resolve(self, x: Array, gamma: float = 1.0) -> Array:
        return self._function(x, gamma)


class _FromProjector(MaximalMonotone):
    _is_single_valued = _can_apply = False
    resolve = Operator.resolve

    def __init__(self, P: Operator, name: str):
        super().__init__(name=name, space=P.space, gradient=True)
        self._operands = (P,)

    def _resolvent(self, step: Any) -> Operator:
        refuse_negative_step(self, step)
        return self._operands[0]

    def _spell(self) -> Formula:
        return _notation.fill("N[range of %s]", r"N_{\mathrm{ran}\,%s}", self._operands[0]._formula)


class Symbol(Operator):
    _is_symbol = True

    def _derive(self) -> Derivation:
        return super()._derive()._replace(rule="declared: any operator of this class")


def symbol(
    name: str,
    strong_monotonicity: float = 0,
    cocoercivity: float = 0,
    lipschitz: float = math.inf,
    gradient: bool = False,
    monotone: bool = True,
    **options: Any,
) -> Operator:
    """Any operator of a class. It composes like the others and can be certified, but not run.

    It is maximal monotone unless `monotone=False`. With `gradient=True` it is the gradient or
    subdifferential of a function. `options` are `averagedness` and `space`.

    >>> import monosplit as ms
    >>> A, B = ms.symbol("A"), ms.symbol("B", cocoercivity=1)
    >>> (ms.resolvent(A) @ (ms.Id - 1.5 * B)).averagedness
    0.8
    """
    strong = _arrays.nonnegative(strong_monotonicity, "strong_monotonicity")
    unknown = Symbol(
        name=name,
        strong_monotonicity=strong if monotone or strong else -math.inf,
        cocoercivity=cocoercivity,
        lipschitz=lipschitz,
        gradient=bool(gradient),
        **options,
    )
    unknown._derivation  # noqa: B018  (refuse bad constants now, not at first use)
    return unknown
