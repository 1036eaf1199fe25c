"""What all sets share."""

from collections.abc import Callable
from typing import Any

from .. import _arrays
from .._arrays import Array
from .._exceptions import MonosplitError
from ..functions import Function
from ..functions._calculus import Shifted
from ..functions._pieces import indicator
from ..operators import Operator
from ..operators._readers import checked


class ConvexSet(Function):
    """A non-empty closed convex set, which is its own indicator function: 0 inside, `inf` outside.

    A point counts as inside if its distance is at most 1e-9·(1 + ‖x‖), or 1e-5·(1 + ‖x‖) in
    single precision. The conjugate is the support function.

    >>> import monosplit as ms
    >>> C = ms.sets.Box(0, 1)
    >>> C([1.0]), C([1.5]), C.project([1.5])
    (0.0, inf, array([1.]))
    """

    _is_indicator = True

    def project(self, x: Array) -> Array:
        """The point of the set nearest `x`."""
        return Function.prox(self, x)

    @property
    def normal_cone(self) -> Operator:
        """The maximal monotone operator whose resolvent, for any step, is the projection."""
        return self.subdifferential

    def shift(self, b: Array) -> "ConvexSet":
        """The set moved by `b`."""
        return _Moved(self, _arrays.Data(b, "b"))

    @staticmethod
    def from_projection(project: Callable[[Array], Array], *, name: str = "C") -> "ConvexSet":
        """The set with this projection."""
        return _FromProjection(project).named(name)

    def _project(self, x: Array) -> Array:
        if type(self).project is ConvexSet.project:
            raise MonosplitError(f"{self!r} gives no projection")
        return checked(self.project(_arrays.copy(x)), x, tuple(x.shape), self, None)

    def _prox(self, x: Array, gamma: Any) -> Array:
        return self._project(x)

    def _value(self, x: Array) -> float:
        return indicator(self._distance(x), x)

    @property
    def _is_trusted(self) -> bool:
        return type(self).project is ConvexSet.project and super()._is_trusted


class _Moved(Shifted, ConvexSet):
    pass


class _FromProjection(ConvexSet):
    def __init__(self, project: Callable[[Array], Array]):
        if not callable(project):
            raise MonosplitError(f"project must be a function, not {project!r}")
        self._given = project

    def project(self, x: Array) -> Array:
        return self._given(_arrays.as_array(x))


class Cone(ConvexSet):
    """A cone: its support function is the indicator of the polar cone."""

    _is_sublinear = True

    def _conjugate_value(self, y: Array) -> float:
        return indicator(_arrays.norm(self._project(y)), y)
