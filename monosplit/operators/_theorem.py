"""A constant that comes from a theorem on a whole expression, where the rules fall short."""

from collections.abc import Sequence
from typing import Any

from .._arrays import Shape
from .._notation import Formula
from ._base import Derivation, Operator
from ._discs import OperatorClass, Real
from ._nodes import Node


class ByTheorem(Node):
    def __init__(self, operator: Operator, alpha: Real, theorem: str, premises: Sequence[Operator]):
        self._operands = (operator,)
        self.space, self._target = operator.space, operator._codomain
        self._theorem = Derivation(OperatorClass.of(averagedness=alpha), theorem, premises)

    def _evaluate(self, reader: Any, x: Any) -> Any:
        return reader.evaluate(self._operands[0], x)

    def _derive(self) -> Derivation:
        return self._theorem._replace(kind=self._theorem.kind & self._operands[0]._class)

    def _spell(self) -> Formula:
        return self._operands[0]._formula

    @property
    def _input_shape(self) -> Shape | None:
        return self._operands[0]._input_shape
