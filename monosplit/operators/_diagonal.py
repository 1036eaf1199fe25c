"""Entry-by-entry scalings, and resolvents with a step for each entry."""

from typing import Any

import numpy as np

from .. import _notation
from .._arrays import Array, Data, Shape
from .._exceptions import MonosplitError
from .._notation import Formula
from ._base import Builtin, Derivation, Operator
from ._discs import OperatorClass
from ._nodes import Id, split_scalar
from ._resolvents import resolvent


class _Scaling(Builtin):
    _is_linear = _can_apply = True

    def __init__(self, factors: Data):
        self._factors = factors

    def _compute(self, x: Array) -> Array:
        return self._factors.like(x) * x

    def _output_shape(self, shape: Shape) -> Shape:
        self._factors.check_broadcasts_to(shape, "the preconditioner")
        return shape

    def _derive(self) -> Derivation:
        bounds = float(self._factors.numpy.min()), float(self._factors.numpy.max())
        return Derivation(OperatorClass([bounds], gradient=True), "a diagonal matrix")

    def _adjoint(self) -> Operator:
        return self

    def _spell(self) -> Formula:
        return _notation.name(self._factors.name)


class _EntrywiseResolvent(_Scaling):
    _is_linear = False

    def __init__(self, A: Any, steps: Data):
        super().__init__(steps)
        self._A, self._has_complex_data = A, A._has_complex_data

    def _compute(self, x: Array) -> Array:
        f = self._A._function
        return f._prox(f._accepted(x), self._factors.like(x))

    def _derive(self) -> Derivation:
        # It acts on each entry as a resolvent does, and the entries' inequalities add.
        return Derivation(OperatorClass([(0, 1)]), "a resolvent in each entry", [self._A])

    def _spell(self) -> Formula:
        return _notation.fill("J[%s·%s]", r"J_{%s\,%s}", super()._spell(), self._A._formula)


def _uniform(values: np.ndarray) -> float | None:
    return float(values.max()) if values.max() - values.min() <= 1e-15 * values.max() else None


def scaling(factors: np.ndarray, name: str) -> Operator:
    """x ↦ factors·x."""
    factor = _uniform(factors)
    return _Scaling(Data(factors, name)) if factor is None else factor * Id


def entrywise_resolvent(A: Operator, steps: np.ndarray, name: str) -> Operator:
    """(Id + diag(steps)·A)⁻¹."""
    if (step := _uniform(steps)) is not None:
        return resolvent(A, step)
    factor, atom = split_scalar(A)
    function = getattr(atom, "_function", None)
    if not (getattr(function, "_is_separable", False) and atom._trusted and atom._can_resolve):
        raise MonosplitError(
            f"{A!r} does not act entry by entry, so its step {name} must be the same for all entries"
        )
    return _EntrywiseResolvent(atom, Data(steps * factor, name))
