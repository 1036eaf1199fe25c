"""Operators on spaces whose elements have parts."""

import functools
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from .. import _arrays, _notation, _scalars
from .._arrays import Array, Shape
from .._exceptions import MonosplitError
from .._expression import memoised
from .._notation import Formula
from .._scalars import Scalar
from ..spaces import BlockSpace, Concatenated, common_space
from . import _spectrum
from ._base import Builtin, Derivation, Operator, as_operator, starred
from ._discs import INF, UNKNOWN, ZERO, OperatorClass, hull
from ._linear import Affine
from ._nodes import Id, Identity, Node, combination, is_zero, split_scalar


def lipschitz_class(bound: float) -> OperatorClass:
    """The class for a bound that was computed in floating point."""
    bound = _spectrum.above(bound, 1e-15 * bound) if bound < INF else INF
    return OperatorClass([(-bound, bound)])


class Coordinate(Node):
    """z ↦ zᵢ."""

    def __init__(self, space: BlockSpace, index: int):
        self.space = self._blocks = space
        self._index, self._target = index, space._parts[index]

    def _evaluate(self, reader: Any, x: Any) -> Any:
        return reader.part(self._blocks, x, self._index)

    def _derive(self) -> Derivation:
        bound = 1 / math.sqrt(self._blocks._weights[self._index])
        return Derivation(lipschitz_class(bound), "one part of weight ω is 1/√ω-Lipschitz")

    def _spell(self) -> Formula:
        return _notation.name("z").subscript(self._index + 1)

    @property
    def _is_linear(self) -> bool:
        return isinstance(self._blocks, Concatenated)

    def _adjoint(self) -> Operator:
        return _Injection(self)

    _is_single_valued = True


class Stack(Node):
    """x ↦ (T₁x, …, Tₙx)."""

    def __init__(self, space: BlockSpace, rows: Sequence[Operator]):
        self._operands, self._blocks, self._target = tuple(rows), space, space
        # A row that acts on any space, such as Id, starts from the space of its own part.
        domains = (row.space or part for row, part in zip(rows, space._parts, strict=True))
        self.space = functools.reduce(common_space, domains, None)
        for row, part in zip(rows, space._parts, strict=True):
            common_space(row._codomain, part)

    def _evaluate(self, reader: Any, x: Any) -> Any:
        return reader.join(self._blocks, [reader.evaluate(row, x) for row in self._operands])

    def _derive(self) -> Derivation:
        pairs = zip(self._blocks._weights, self._operands, strict=True)
        bound = math.hypot(*(math.sqrt(weight) * row.lipschitz for weight, row in pairs))
        return Derivation(lipschitz_class(bound), "the squares of the parts add", self._operands)

    def _spell(self) -> Formula:
        rows = _notation.listed([row._formula for row in self._operands])
        return _notation.fill("(%s)", r"\left(%s\right)", rows)


class _Injection(Stack):
    """The adjoint of a coordinate of a direct sum: zeros in the other parts."""

    _is_linear, _least_gain = True, 1.0

    def __init__(self, coordinate: Any):
        self._coordinate, shapes = coordinate, coordinate._blocks.shapes
        rows = [Id if k == coordinate._index else _Zeros(shape) for k, shape in enumerate(shapes)]
        super().__init__(coordinate._blocks, rows)

    def _adjoint(self) -> Operator:
        return self._coordinate

    def _spell(self) -> Formula:
        return starred(self._coordinate._formula)

    @property
    def _input_shape(self) -> Shape:
        return self._coordinate._blocks.shapes[self._coordinate._index]


class _Zeros(Builtin):
    _can_apply = True

    def __init__(self, shape: Shape):
        self._shape = shape

    def _compute(self, x: Array) -> Array:
        return _arrays.cast_like(
            np.zeros(self._shape, complex if _arrays.is_complex(x) else float), x
        )

    def _output_shape(self, shape: Shape) -> Shape:
        return self._shape

    def _derive(self) -> Derivation:
        return Derivation(ZERO, "a constant")

    def _spell(self) -> Formula:
        return Formula("0", "0")


class Blockwise(Node):
    """z ↦ (T₁z₁, …, Tₙzₙ)."""

    def __init__(self, space: BlockSpace, blocks: Sequence[Operator]):
        self._operands, self._blocks = tuple(blocks), space
        self.space = self._target = space
        for block, part in zip(blocks, space._parts, strict=True):
            common_space(common_space(block.space, part), block._codomain)

    @memoised
    def _is_lifted(self) -> bool:
        first = self._operands[0]._key
        return all(block._key == first for block in self._operands)

    def _evaluate(self, reader: Any, x: Any) -> Any:
        pairs = zip(self._operands, reader.split(self._blocks, x), strict=True)
        return reader.join(self._blocks, [reader.evaluate(block, part) for block, part in pairs])

    def _resolvent(self, step: Scalar) -> Operator:
        unfolded = {id(block): block._resolvent(step) for block in self._operands}
        return Blockwise(self._blocks, [unfolded[id(block)] for block in self._operands])

    def _merged(self, terms: Sequence[tuple[Scalar, Operator]]) -> Operator | None:
        if not all(isinstance(T, Blockwise) and T._blocks == self._blocks for _, T in terms):
            return None
        sums = [[(c, T._operands[i]) for c, T in terms] for i in range(len(self._blocks))]
        return Blockwise(self._blocks, [combination(block) for block in sums])

    def _explicit_inverse(self) -> Operator | None:
        inverses = [T for block in self._operands if (T := block._explicit_inverse()) is not None]
        return Blockwise(self._blocks, inverses) if len(inverses) == len(self._blocks) else None

    def _derive(self) -> Derivation:
        distinct = self._operands[:1] if self._is_lifted else self._operands
        premises = [block for block in distinct if not is_zero(block)]
        return Derivation(
            hull([block._class for block in distinct]), "true in every block", premises
        )

    def _spell(self) -> Formula:
        if self._is_lifted:
            return _notation.fill(
                "lift(%s)", r"\mathrm{lift}\left(%s\right)", self._operands[0]._formula
            )
        blocks = _notation.listed([block._formula for block in self._operands])
        return _notation.fill("diag(%s)", r"\mathrm{diag}\left(%s\right)", blocks)

    def _adjoint(self) -> Operator:
        return Blockwise(self._blocks, [block.H for block in self._operands])

    def _preserves(self, subspace: Hashable) -> bool:
        return self._is_lifted and subspace == ("diagonal", self._blocks)

    @memoised
    def _is_linear(self) -> bool:
        return all(block._is_linear for block in self._operands)


class BlockMatrix(Node):
    """z ↦ (Σⱼ Tᵢⱼzⱼ)ᵢ. Entries that are left out are zero."""

    def __init__(self, space: BlockSpace, entries: Mapping[tuple[int, int], Operator]):
        entries = {**{(i, i): 0 * Id for i in range(len(space))}, **entries}
        self._positions, self._operands = tuple(entries), tuple(entries.values())
        self.space = self._target = self._blocks = space
        for (i, j), entry in entries.items():
            common_space(entry.space or space._parts[i], space._parts[j])
            common_space(entry._codomain, space._parts[i])

    @memoised
    def entries(self) -> dict[tuple[int, int], Operator]:
        return dict(zip(self._positions, self._operands, strict=True))

    @property
    def diagonal(self) -> Blockwise:
        return Blockwise(self._blocks, [self.entries[i, i] for i in range(len(self._blocks))])

    def _evaluate(self, reader: Any, x: Any) -> Any:
        parts = reader.split(self._blocks, x)
        rows: list[list[Any]] = [[] for _ in parts]
        for (i, j), entry in self.entries.items():
            rows[i].append((1.0, reader.evaluate(entry, parts[j])))
        return reader.join(self._blocks, [reader.combine(row) for row in rows])

    def _resolvent(self, step: Scalar) -> Operator:
        if len(self.entries) == len(self._blocks):
            return self.diagonal._resolvent(step)
        if self._is_linear and self._input_shape is not None:
            return Affine(self, monotone=self.is_monotone, name=repr(self))._resolvent(step)
        return super()._resolvent(step)

    def coupling(self) -> np.ndarray:
        """The Lipschitz constants off the diagonal, between parts scaled to unit weight."""
        weights = self._blocks._weights
        bounds = np.zeros((len(weights), len(weights)))
        for (i, j), entry in self.entries.items():
            if i != j:
                bounds[i, j] = entry.lipschitz * math.sqrt(weights[i] / weights[j])
        return bounds

    def mirrors(self, sign: float) -> bool:
        """Whether the part off the diagonal is linear, with adjoint `sign` times itself."""
        weights = self._blocks._weights
        for (i, j), entry in self.entries.items():
            if i != j:
                mirror = self.entries.get((j, i))
                if mirror is None or not (entry._is_linear and mirror._is_linear):
                    return False
                gaps = (
                    weights[i] * entry.H - sign * weights[j] * mirror,
                    (weights[i] * entry - sign * weights[j] * mirror.H),
                )
                if not any(map(is_zero, gaps)):
                    return False
        return True

    def _derive(self) -> Derivation:
        coupling, rule = self.coupling(), "the diagonal, plus a Lipschitz part off it"
        beside = UNKNOWN
        if np.isfinite(coupling).all():
            beside = lipschitz_class(_spectrum.singular_range(coupling)[1])
        if self.mirrors(-1):
            beside &= OperatorClass([(0, INF), (-INF, 0)])
            rule = "the diagonal, plus a skew part, for which ⟨Sz, z⟩ = 0"
        elif self.mirrors(1):
            beside &= OperatorClass(gradient=True)
        premises = [entry for entry in self._operands if not is_zero(entry)]
        return Derivation(self.diagonal._class + beside, rule, premises)

    def _spell(self) -> Formula:
        size, zero = len(self._blocks), Formula("0", "0")
        if size > 4:
            return _notation.name(f"[{size}×{size} blocks]")
        cells = [
            [self.entries[i, j]._formula if (i, j) in self.entries else zero for j in range(size)]
            for i in range(size)
        ]
        rows = _notation.joined((_notation.joined(row, ", ", " & ") for row in cells), "; ", r"\\ ")
        return _notation.fill("[%s]", r"\begin{bmatrix}%s\end{bmatrix}", rows)

    def _adjoint(self) -> Operator:
        w = self._blocks._weights
        return BlockMatrix(
            self._blocks, {(j, i): w[i] / w[j] * T.H for (i, j), T in self.entries.items()}
        )

    @memoised
    def _is_linear(self) -> bool:
        return all(entry._is_linear for entry in self._operands)


class BlockOperators(BlockSpace):
    """The operators that every space with parts offers."""

    @property
    def coordinates(self) -> tuple[Operator, ...]:
        """The operators z ↦ zᵢ: the variables in which to write a scheme with several."""
        return tuple(Coordinate(self, index) for index in range(len(self)))

    def stack(self, operators: Sequence[Operator]) -> Operator:
        """The operator x ↦ (T₁x, …, Tₙx), with values in this space."""
        return Stack(self, self._one_each(operators))

    def blockwise(self, operators: Sequence[Operator]) -> Operator:
        """The operator z ↦ (T₁z₁, …, Tₙzₙ). Its resolvent acts block by block."""
        return Blockwise(self, self._one_each(operators))

    def matrix(self, entries: Any) -> Operator:
        """The operator z ↦ (Σⱼ Tᵢⱼzⱼ)ᵢ, from rows with 0 for no entry, or from {(i, j): Tᵢⱼ}.

        It is known to be monotone if its diagonal is, and the rest is linear and skew.
        """
        size = len(self)
        if not isinstance(entries, Mapping):
            if len(entries) != size or any(len(row) != size for row in entries):
                raise MonosplitError(f"entries must have {size} rows of {size}")
            entries = {(i, j): T for i, row in enumerate(entries) for j, T in enumerate(row)}
        if not all(0 <= index < size for position in entries for index in position):
            raise MonosplitError(f"entries has a position outside the {size} × {size} blocks")
        given = {
            position: as_operator(T, f"entries{list(position)}")
            for position, T in entries.items()
            if T is not None and not (_scalars.is_scalar(T) and T == 0)
        }
        return BlockMatrix(self, {position: T for position, T in given.items() if not is_zero(T)})

    def _one_each(self, operators: Sequence[Operator]) -> list[Operator]:
        if isinstance(operators, Operator):
            raise MonosplitError(f"operators must be a list of {len(self)}, one for each part")
        listed = [as_operator(T, f"operators[{index}]") for index, T in enumerate(operators)]
        if len(listed) != len(self):
            raise MonosplitError(
                f"operators has {len(listed)} entries, but {self!r} has {len(self)} parts"
            )
        return listed


def multiple_of_identity(operator: Operator) -> Scalar | None:
    scalar, rest = split_scalar(operator)
    return scalar if isinstance(rest, Identity) or scalar == 0 else None
