"""Resolvents and inverses, and the maps that are made from them."""

import math
from collections.abc import Hashable
from typing import Any

from .. import _notation, _scalars
from .._arrays import Shape
from .._exceptions import MonosplitError
from .._expression import memoised
from .._notation import Formula
from .._scalars import Scalar, ScalarLike, Schedule
from ._atoms import Averaged
from ._base import Derivation, Operator, as_operator
from ._discs import MONOTONE
from ._nodes import Id, Node


def require_monotone(A: Operator, name: str) -> Operator:
    A = as_operator(A, name)
    if not A.is_monotone:
        culprits = (getattr(node, "_why_not_monotone", "") for node in A._walk())
        reason = next((f": {text}" for text in culprits if text), "")
        raise MonosplitError(f"{name} must be monotone, but {A!r} is not known to be{reason}")
    return A


class Resolvent(Node, Averaged):
    """J = (Id + γA)⁻¹ for a maximal monotone A: firmly nonexpansive, and Fix J = zer A."""

    def __init__(self, A: Operator, gamma: ScalarLike = 1):
        self._operands = (require_monotone(A, "A"),)
        self._coefficients = (_scalars.parameter(gamma, "gamma"),)
        self.space = self._target = A.space
        self._unfolded  # noqa: B018  (refuse now what cannot be computed)

    apply = Operator.apply

    @property
    def _subspace(self) -> Hashable | None:  # type: ignore[override]
        return self._unfolded._subspace

    @memoised
    def _unfolded(self) -> Operator:
        return self._operands[0]._resolvent(self._coefficients[0])

    def _evaluate(self, reader: Any, x: Any) -> Any:
        return reader.evaluate(self._unfolded, x)

    def _derive(self) -> Derivation:
        (A,), (gamma,) = self._operands, self._coefficients
        scaled = MONOTONE if isinstance(gamma, Schedule) else A._class.affine(gamma)
        rule = "resolvent: add Id and invert"
        return Derivation(scaled.affine(1, 1).inverse(), rule, [A])

    def _spell(self) -> Formula:
        return _notation.fill("J[%s]", "J_{%s}", self._index)

    @property
    def _index(self) -> Formula:
        return (self._coefficients[0] * self._operands[0])._formula

    def _resolvent(self, step: Scalar) -> Operator:
        (A,), (gamma,) = self._operands, self._coefficients
        if not isinstance(step, Schedule) and step <= -1:
            return super()._resolvent(step)
        return Id - step * A._resolvent(gamma / (1 + step)) @ (Id / (1 + step))

    def _explicit_inverse(self) -> Operator:
        return Id + self._coefficients[0] * self._operands[0]

    def _adjoint(self) -> Operator:
        return self

    @property
    def _is_linear(self) -> bool:
        return self._unfolded._is_linear and self._subspace is not None

    @property
    def _key(self) -> Hashable:
        if self._is_linear:
            return self._unfolded._key
        return "resolvent", self._operands[0]._key, self._coefficients[0]

    @property
    def _input_shape(self) -> Shape | None:
        return self._operands[0]._input_shape

    _is_single_valued = True


class Inverse(Node):
    """The operator with the mirrored graph."""

    def __init__(self, A: Operator):
        self._operands = (A,)
        self.space, self._target = A._codomain, A.space

    @memoised
    def _unfolded(self) -> Operator | None:
        return self._operands[0]._explicit_inverse()

    def _evaluate(self, reader: Any, x: Any) -> Any:
        if self._unfolded is None:
            return reader.apply(self, x)
        return reader.evaluate(self._unfolded, x)

    def _derive(self) -> Derivation:
        (A,) = self._operands
        return Derivation(A._class.inverse(), "inversion maps discs to discs", [A])

    def _spell(self) -> Formula:
        return _notation.fill(
            "%s⁻¹", "{%s}^{-1}", self._operands[0]._formula.within(_notation.ATOM)
        )

    def _resolvent(self, step: Scalar) -> Operator:
        # Moreau's identity.
        return Id - step * self._operands[0]._resolvent(1 / step) @ (Id / step)

    def _explicit_inverse(self) -> Operator:
        return self._operands[0]

    @property
    def _is_single_valued(self) -> bool:
        return self.lipschitz < math.inf

    @property
    def _key(self) -> Hashable:
        return "inverse", self._operands[0]._key


def resolvent(A: Operator, gamma: ScalarLike = 1) -> Resolvent:
    """J = (Id + γA)⁻¹, for a maximal monotone A and γ > 0. For A = ∂f it is the prox of γf.

    >>> import monosplit as ms
    >>> J = ms.resolvent(ms.functions.L1().subdifferential, 2)
    >>> J([3, -1]), J.averagedness
    (array([1., 0.]), 0.5)
    """
    return Resolvent(A, gamma)


def reflection(A: Operator, gamma: ScalarLike = 1) -> Operator:
    """R = 2J − Id with J = (Id + γA)⁻¹: nonexpansive for a maximal monotone A."""
    J = Resolvent(A, gamma)
    return (2 * J - Id)._labelled(_notation.fill("R[%s]", "R_{%s}", J._index))


def inverse(A: Operator) -> Operator:
    """A⁻¹, with y ∈ A⁻¹x when x ∈ Ay. Its resolvent comes from that of A by Moreau's identity."""
    A = as_operator(A, "A")
    return A._operands[0] if isinstance(A, Inverse) else Inverse(A)


def yosida(A: Operator, gamma: ScalarLike) -> Operator:
    """(Id − J)/γ with J = (Id + γA)⁻¹: a γ-cocoercive map with the zeros of A."""
    J = Resolvent(A, gamma)
    return (Id - J) / J._coefficients[0]


def relax(T: Operator, lam: ScalarLike) -> Operator:
    """Id + λ(T − Id), with the fixed points of T. It is λα-averaged if T is α-averaged."""
    return Id + _scalars.parameter(lam, "lam", "λₜ") * (as_operator(T, "T") - Id)
