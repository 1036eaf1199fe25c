"""Weighted product spaces with their diagonal, and direct sums."""

from collections.abc import Hashable
from typing import Any

from .. import _arrays, _notation
from .._notation import Formula
from .._scalars import Scalar
from ..spaces import Concatenated, Stacked
from ._atoms import MaximalMonotone
from ._base import Derivation, Operator, as_operator
from ._blocks import BlockOperators, Blockwise
from ._discs import INF, OperatorClass
from ._nodes import Node


class ProductSpace(Stacked, BlockOperators):
    """n copies of `base`, with ⟨z, z′⟩ = Σ ωᵢ⟨zᵢ, z′ᵢ⟩ for positive weights that sum to 1.

    An element is one array with a leading axis of length n. An operator on the base space
    reaches this one through `lift` or `blockwise`.

    >>> H = ProductSpace([0.25, 0.75])
    >>> H.mean([[4.0], [0.0]]), H.norm(H.embed([3, 4]))
    (array([1.]), 5.0)
    """

    def embed(self, x: Any) -> Any:
        """The element (x, …, x) of the diagonal; for an operator T, the map x ↦ (Tx, …, Tx)."""
        if isinstance(x, Operator):
            return _Embedding(self) @ x
        return self._join([_arrays.as_array(x)] * len(self))

    def mean(self, z: Any) -> Any:
        """Σ ωᵢzᵢ; for an operator T with values in this space, the map z ↦ Σ ωᵢ(Tz)ᵢ."""
        return _Mean(self) @ z if isinstance(z, Operator) else self._mean(z)

    def lift(self, operator: Operator) -> Operator:
        """The operator z ↦ (Bz₁, …, Bzₙ), for B on the base space."""
        return Blockwise(self, [as_operator(operator, "operator")] * len(self))

    @property
    def diagonal(self) -> "Diagonal":
        """The subspace S = {z : z₁ = ⋯ = zₙ}."""
        return Diagonal(self)


class DirectSum(Concatenated, BlockOperators):
    """Tuples of arrays of the given shapes, with the Euclidean inner product.

    An element is one flat array: `join` makes it, and `split` gives views of its parts.

    >>> H = DirectSum((2, 2), 1)
    >>> H.split([1, 2, 3, 4, 5])[1]
    array([5.])
    """


class Diagonal:
    """The subspace S of a product space on which all parts are equal."""

    def __init__(self, space: ProductSpace):
        self._space = space

    @property
    def normal_cone(self) -> MaximalMonotone:
        """N_S. Its resolvent, for any step, is the orthogonal projector onto S."""
        return _NormalCone(self._space)

    def project(self, z: Any) -> Any:
        """The nearest element of S: the weighted mean, in every part."""
        return self._space.embed(self._space.mean(z))

    def __repr__(self) -> str:
        return f"the diagonal of {self._space!r}"


class _OnProduct(Node):
    _is_single_valued = True

    def __init__(self, space: ProductSpace):
        self.space = self._target = self._product = space

    @property
    def _key(self) -> Hashable:
        return type(self).__name__, self._product


class _Mean(_OnProduct):
    _is_linear = True

    def __init__(self, space: ProductSpace):
        super().__init__(space)
        self._target = space.base

    def _evaluate(self, reader: Any, x: Any) -> Any:
        return reader.mean(self._product, x)

    def _derive(self) -> Derivation:
        return Derivation(OperatorClass([(-1, 1)]), "a weighted mean, by Jensen's inequality")

    def _adjoint(self) -> Operator:
        return _Embedding(self._product)

    def _spell(self) -> Formula:
        return _notation.name("mean")


class _Embedding(_OnProduct):
    _is_linear = True
    _least_gain = 1.0

    def __init__(self, space: ProductSpace):
        super().__init__(space)
        self.space = space.base

    def _evaluate(self, reader: Any, x: Any) -> Any:
        return reader.join(self._product, [x] * len(self._product))

    def _derive(self) -> Derivation:
        return Derivation(OperatorClass([(-1, 1)]), "an isometry, as the weights sum to 1")

    def _adjoint(self) -> Operator:
        return _Mean(self._product)

    def _spell(self) -> Formula:
        return _notation.name("embed")


class _Projector(_OnProduct):
    _is_linear = True

    def __init__(self, space: ProductSpace):
        super().__init__(space)
        self._subspace = "diagonal", space

    def _evaluate(self, reader: Any, x: Any) -> Any:
        return reader.join(self._product, [reader.mean(self._product, x)] * len(self._product))

    def _derive(self) -> Derivation:
        return Derivation(OperatorClass([(0, 1)], gradient=True), "an orthogonal projector")

    def _adjoint(self) -> Operator:
        return self

    def _spell(self) -> Formula:
        return Formula("P_S", "P_S")


class _NormalCone(_OnProduct, MaximalMonotone):
    _is_single_valued = False
    resolve = Operator.resolve

    def _resolvent(self, step: Scalar) -> Operator:
        return _Projector(self._product)

    def _derive(self) -> Derivation:
        return Derivation(OperatorClass([(0, INF)], gradient=True), "normal cone of a subspace")

    def _spell(self) -> Formula:
        return Formula("N_S", "N_S")
