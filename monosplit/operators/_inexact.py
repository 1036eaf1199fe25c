"""Operators computed with errors."""

from collections.abc import Callable, Hashable
from typing import Any

from .. import _arrays, _notation
from .._arrays import Array, Shape
from .._notation import Formula
from .._scalars import Scalar
from ._base import Derivation, Operator, as_operator
from ._nodes import Node


class Inexact(Node):
    def __init__(self, operator: Operator, model: Callable[[int, Array], Array]):
        self._operands, self.model = (operator,), model
        self.space, self._target = operator.space, operator._codomain
        self._subspace = operator._subspace

    def _evaluate(self, reader: Any, x: Any) -> Any:
        return reader.perturb(reader.evaluate(self._operands[0], x), self.model)

    def _resolvent(self, step: Scalar) -> Operator:
        return Inexact(self._operands[0]._resolvent(step), self.model)

    def _derive(self) -> Derivation:
        rule = "the constants are those of the exact operator; the errors are accounted apart"
        return Derivation(self._operands[0]._class, rule, self._operands)

    def _spell(self) -> Formula:
        return _notation.fill("inexact(%s)", r"\widetilde{%s}", self._operands[0]._formula)

    def _preserves(self, subspace: Hashable) -> bool:
        return self._operands[0]._preserves(subspace)

    @property
    def _input_shape(self) -> Shape | None:
        return self._operands[0]._input_shape


def inexact(operator: Operator, error: Callable[[int, Array], Array]) -> Operator:
    """`operator`, computed at iteration t = 0, 1, … with the error `error(t, like)`.

    The error is added to the value of a map, and to the resolvent of a set-valued operator;
    `like` is that exact value. It should depend on `t` and `like` alone. `monosplit.errors` has
    ready models. Convergence theorems need Σ‖εₜ‖ < ∞: a model whose attribute `summable` is False
    runs with a `TheoryWarning`, and for a plain function that hypothesis is yours to meet.

    >>> import monosplit as ms
    >>> noisy = ms.inexact(ms.Id, lambda t, like: like * 0 + 0.5**t)
    >>> noisy([1.0], t=2)
    array([1.25])
    """
    _arrays.function_of(error, "error", "t", "like")
    return Inexact(as_operator(operator, "operator"), error)
