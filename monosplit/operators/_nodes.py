"""The identity, linear combinations and compositions."""

import functools
import math
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from typing import Any

from .. import _arrays, _notation, _scalars
from .._arrays import Array, Shape
from .._exceptions import MonosplitError
from .._expression import memoised
from .._notation import Formula
from .._scalars import Scalar, Schedule
from ..spaces import Concatenated, Space, common_space
from ._base import Builtin, Derivation, Operator, as_operator, refuse_negative_step
from ._discs import IDENTITY, MONOTONE, UNKNOWN, ZERO, OperatorClass
from ._rules import derive_composition

Term = tuple[Scalar, Operator]


class Node(Operator):
    """An operator made of others."""

    _target: Space | None = None

    @property
    def _codomain(self) -> Space | None:
        return self._target

    @property
    def _input_shape(self) -> Shape | None:
        layout = self.space and self.space._layout
        return (layout.size,) if isinstance(layout, Concatenated) else None


class Identity(Node):
    space = None

    def _evaluate(self, reader: Any, x: Any) -> Any:
        return x

    def _derive(self) -> Derivation:
        return Derivation(IDENTITY, "the identity")

    def _spell(self) -> Formula:
        return Formula("Id", r"\mathrm{Id}")

    def _resolvent(self, step: Scalar) -> Operator:
        return self / (1 + step)

    def _explicit_inverse(self) -> Operator:
        return self

    def _adjoint(self) -> Operator:
        return self

    def _preserves(self, subspace: Hashable) -> bool:
        return True

    _is_linear = True
    _key = "Id"


Id: Operator = Identity()
"""The identity, on any space."""


class Constant(Builtin):
    """x ↦ value: what an array stands for in a sum of operators."""

    space = None
    _can_apply = True

    def __init__(self, value: Any):
        self._value = _arrays.Data(value, "the added array")
        self._has_complex_data = self._value.is_complex

    def _compute(self, x: Array) -> Array:
        return _arrays.namespace(x).zeros_like(x) + self._value.like(x)

    def _output_shape(self, shape: Shape) -> Shape:
        if len(self._value.shape) == 2 > len(shape):
            raise MonosplitError(
                "a matrix that is added to an operator is a constant: linear(M) is the map"
            )
        self._value.check_broadcasts_to(shape, "the sum")
        return shape

    def _resolvent(self, step: Scalar) -> Operator:
        return Id - step * self

    def _derive(self) -> Derivation:
        return Derivation(ZERO, "a constant")

    def _spell(self) -> Formula:
        return _notation.name("const")


class Backward(Node):
    """The call that computes the resolvent of an atom."""

    def __init__(self, atom: Operator, step: Scalar):
        refuse_negative_step(atom, step)
        self._operands, self._coefficients = (atom,), (step,)
        self.space = self._target = atom.space

    def _evaluate(self, reader: Any, x: Any) -> Any:
        return reader.resolve(self._operands[0], x, self._coefficients[0])

    def _spell(self) -> Formula:
        scaled = _scalars.sum_formula([(self._coefficients[0], self._operands[0]._formula)])
        return _notation.fill("J[%s]", "J_{%s}", scaled)

    @property
    def _input_shape(self) -> Shape | None:
        return self._operands[0]._input_shape

    _is_single_valued = True


class Sum(Node):
    """Σ cₖTₖ. A sum that cancels keeps one term, with coefficient 0, for the sake of its shape."""

    def __init__(self, terms: Sequence[Term], domain: Space | None, codomain: Space | None):
        self._coefficients = tuple(c for c, _ in terms)
        self._operands = tuple(operator for _, operator in terms)
        self.space, self._target = domain, codomain

    @property
    def _terms(self) -> list[Term]:
        return list(zip(self._coefficients, self._operands, strict=True))

    def _evaluate(self, reader: Any, x: Any) -> Any:
        return reader.combine([(c, reader.evaluate(operator, x)) for c, operator in self._terms])

    def _spell(self) -> Formula:
        factor, count = self._coefficients[0], len(self._operands)
        if count > 1 and all(c == 1 / count for c in self._coefficients):
            total = _scalars.sum_formula((1.0, term._formula) for term in self._operands)
            half = rf"\tfrac{{1}}{{{count}}}\left(%s\right)"
            return _notation.fill(f"(%s)/{count}", half, total, binding=_notation.SUM)
        if factor == 0:
            return Formula("0", "0")
        return _scalars.sum_formula((c, operator._formula) for c, operator in self._terms)

    def _derive(self) -> Derivation:
        premises = [operator for operator in self._operands if not isinstance(operator, Identity)]
        if any(isinstance(c, Schedule) for c in self._coefficients):
            monotone = all(_scalars.is_positive(c) and T.is_monotone for c, T in self._terms)
            gradient = all(T._class.gradient for T in self._operands)
            kind = (MONOTONE if monotone else UNKNOWN) & OperatorClass(gradient=gradient)
            return Derivation(kind, "its coefficients vary: see .at(t) for iteration t", premises)
        shift, classes = Fraction(0), []
        for factor, operator in zip(_intended(self._coefficients), self._operands, strict=True):
            if isinstance(operator, Identity):
                shift += factor
            else:
                classes.append(_scaled(operator._class, factor))
        kind = functools.reduce(OperatorClass.__add__, classes) if classes else ZERO
        rule = "add the discs" if len(classes) > 1 else "scale and shift" if shift else "scale"
        return Derivation(kind.affine(1, shift) if shift else kind, rule, premises)

    def _resolvent(self, step: Scalar) -> Operator:
        scaled = [(step * c, operator) for c, operator in self._terms]
        solution = _solved([(1.0, Id), *scaled])
        if solution is not None:
            return solution
        if self._is_symbolic:
            return Backward(self, step)
        raise MonosplitError(
            f"the resolvent of the sum {self!r} has no closed form: split the sum with a scheme "
            "such as schemes.gfb, or compute it iteratively with resolvent_of_sum"
        )

    def _explicit_inverse(self) -> Operator | None:
        try:
            return _solved(self._terms)
        except MonosplitError:
            return None

    def _adjoint(self) -> Operator:
        return combination([(c, operator.H) for c, operator in self._terms])

    def _preserves(self, subspace: Hashable) -> bool:
        return all(operator._preserves(subspace) for operator in self._operands)

    @memoised
    def _is_linear(self) -> bool:
        return all(operator._is_linear for operator in self._operands)

    @property
    def _input_shape(self) -> Shape | None:
        return next((s for T in self._operands if (s := T._input_shape) is not None), None)


class Composition(Node):
    """T₁ ∘ T₂ ∘ ⋯, the last one applied first."""

    def __init__(self, factors: Sequence[Operator], domain: Space | None, codomain: Space | None):
        self._operands = tuple(factors)
        self.space, self._target = domain, codomain

    def _evaluate(self, reader: Any, x: Any) -> Any:
        for factor in reversed(self._operands):
            x = reader.evaluate(factor, x)
        return x

    def _spell(self) -> Formula:
        factors = (factor._formula.within(_notation.ATOM) for factor in self._operands)
        return _notation.joined(factors, "∘", r"\circ ", _notation.PRODUCT)

    def _derive(self) -> Derivation:
        factors: list[Operator] = []
        for factor in self._operands:
            scalar, rest = split_scalar(factor)
            # Peeling c off c·L lets the rule for L*BL see L.
            if rest._is_linear and scalar != 1 and rest is not Id:
                factors += [scalar * Id, *_factors(rest)]
            else:
                factors.append(factor)
        return derive_composition(factors)

    def _adjoint(self) -> Operator:
        return functools.reduce(composition, [factor.H for factor in reversed(self._operands)])

    def _preserves(self, subspace: Hashable) -> bool:
        return self._operands[0]._subspace == subspace or all(
            factor._preserves(subspace) for factor in self._operands
        )

    @memoised
    def _is_linear(self) -> bool:
        return all(factor._is_linear for factor in self._operands)

    @property
    def _key(self) -> Hashable:
        return tuple(factor._key for factor in self._operands)

    @property
    def _input_shape(self) -> Shape | None:
        return self._operands[-1]._input_shape


def coefficient(value: Any) -> Scalar:
    if isinstance(value, Schedule):
        return value
    if isinstance(value, Operator):
        raise MonosplitError("operators compose with @; * multiplies by a real number")
    if callable(value):
        return Schedule(value)
    return _arrays.real_number(value, "the factor of an operator")


def summand(value: Any) -> Operator:
    if _scalars.is_scalar(value) and not hasattr(value, "__len__"):
        raise MonosplitError(
            f"cannot add the number {value!r} to an operator: write {value!r} * Id for a multiple "
            "of the identity, or pass an array to add a constant"
        )
    if _arrays.is_numpy(value) or _arrays.is_foreign(value):
        return Constant(value)
    return as_operator(value, "each term of a sum")


def combination(terms: Sequence[Term]) -> Operator:
    """Σ cₖTₖ, with nested sums opened and equal terms collected."""
    domain = functools.reduce(common_space, [operator.space for _, operator in terms])
    codomain = functools.reduce(common_space, [operator._codomain for _, operator in terms])
    if any(operator.space is None for _, operator in terms):
        domain = codomain = common_space(domain, codomain)
    collected: dict[Hashable, Term] = {}
    for c, operator in _opened(terms):
        if c == 0 and not operator._is_single_valued:
            raise MonosplitError(f"the factor of the set-valued {operator!r} must not be 0")
        key: Hashable = operator._key
        if key in collected and not _scalars.is_positive(c * collected[key][0]):
            # A − A is not 0 for a set-valued A.
            key = key if operator._is_single_valued else len(collected)
        before, first = collected.get(key, (0.0, operator))
        collected[key] = _scalars.add(before, c), first
    kept = [term for term in collected.values() if term[0] != 0] or [(0.0, operator)]
    if len(kept) == 1 and kept[0][0] == 1:
        return kept[0][1]
    return Sum(kept, domain, codomain)


def _opened(terms: Iterable[Term]) -> Iterable[Term]:
    for c, operator in terms:
        # A multiple of a long sum stays whole, so that the trace computes that sum once.
        is_open = isinstance(operator, Sum) and (c == 1 or len(operator._operands) <= 4)
        if is_open and isinstance(operator, Sum) and operator._label is None:
            yield from ((c * inner, term) for inner, term in operator._terms)
        else:
            yield c, operator


def split_scalar(operator: Operator) -> Term:
    """(c, T) with operator = c·T."""
    if isinstance(operator, Sum) and len(operator._operands) == 1 and operator._label is None:
        return operator._terms[0]
    return 1.0, operator


def is_zero(operator: Operator) -> bool:
    return isinstance(operator, Sum) and operator._coefficients == (0.0,)


def composition(outer: Any, inner: Any) -> Operator:
    if _arrays.is_numpy(inner) and inner.ndim == 1:
        raise MonosplitError("@ composes operators: write T(x) for the value at an array")
    outer, inner = as_operator(outer, "the left of @"), as_operator(inner, "the right of @")
    middle = common_space(outer.space, inner._codomain)
    domain, codomain = inner.space or middle, outer._codomain or middle
    scalar, outer = split_scalar(outer)
    if outer._is_linear:
        inner_scalar, inner = split_scalar(inner)
        scalar = scalar * inner_scalar
    factors = [*_factors(outer), *_factors(inner)]
    if len(factors) < 2:
        return scalar * (factors[0] if factors else Id)
    return scalar * Composition(factors, domain, codomain)


def _factors(operator: Operator) -> Sequence[Operator]:
    if isinstance(operator, Composition) and operator._label is None:
        return operator._operands
    return () if isinstance(operator, Identity) else (operator,)


def _solved(terms: Sequence[Term]) -> Operator | None:
    """(Σ cₖTₖ)⁻¹, if all but one term are multiples of Id or constants."""
    slope: Scalar = 0.0
    right_side, others = Id, []
    for c, operator in terms:
        if isinstance(operator, Identity):
            slope = _scalars.add(slope, c)
        elif isinstance(operator, Constant):
            right_side = right_side - c * operator
        elif c != 0 and not is_zero(operator):
            others.append((c, operator))
    if len(others) > 1:
        merged = next((m for _, T in others if (m := T._merged(others)) is not None), None)
        if merged is None:
            return None
        others = [(1.0, merged)]
    if not others:
        return None if slope == 0 else right_side / slope
    c, operator = others[0]
    if slope != 0:
        return operator._resolvent(c / slope) @ (right_side / slope)
    inverse = operator._explicit_inverse()
    return None if inverse is None else inverse @ (right_side / c)


_ROUNDING = 2.0**-50


def _intended(coefficients: Sequence[Any]) -> list[Fraction]:
    """Coefficients as rationals; those of 0.7·T + 0.2·S + 0.1·R sum to exactly 1 again."""
    exact = [Fraction(c) for c in coefficients]
    total, sizes = sum(exact, Fraction(0)), [abs(c) for c in coefficients]
    if len(exact) > 1 and abs(total - 1) < _ROUNDING * min(math.fsum(sizes), 1e3):
        return [c / total for c in exact] if min(sizes) > 1e-9 else exact
    return exact


def _scaled(kind: OperatorClass, factor: Fraction) -> OperatorClass:
    """factor·kind, where the rounding in a factor such as 1/L does not push a disc past ±1."""
    if abs(math.frexp(factor)[0]) != 0.5:
        for end in (end for disc in kind.discs for end in disc if abs(end) < math.inf):
            if 0 < (excess := abs(factor * Fraction(end)) - 1) < _ROUNDING:
                return kind.affine(factor / (1 + excess))
    return kind.affine(factor)
