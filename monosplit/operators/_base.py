"""The class that every operator derives from."""

import copy
import inspect
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, Generic, NamedTuple, Self, TypeVar

from .. import _arrays, _notation, _scalars, _trace
from .._arrays import Array, Shape
from .._exceptions import MonosplitError
from .._expression import Expression, memoised
from .._notation import Formula, Typeset
from .._scalars import Scalar, Schedule
from ..spaces import EUCLIDEAN, Space
from . import _explain, _readers
from ._discs import OperatorClass, float_above, float_below

_T = TypeVar("_T")
_CONSTANTS = ("strong_monotonicity", "cocoercivity", "lipschitz", "averagedness")
_LONGEST_FORMULA = 600


class _Derived(Generic[_T]):
    """A derived attribute. Unlike a property, it lets a subclass assign its own value."""

    def __init__(self, compute: Callable[[Any], _T]):
        self.compute, self.__doc__ = memoised(compute).fget, compute.__doc__  # type: ignore[attr-defined]

    def __get__(self, operator: Any, owner: type | None = None) -> _T:
        if operator is None:  # a dataclass would take this object for the default of its field
            raise AttributeError("constants belong to instances")
        return self.compute(operator)


class Derivation(NamedTuple):
    """A class, the rule that gave it, and the operators whose classes the rule used.

    `source` is "derived" unless the class is taken on trust: "declared" or "estimated".
    """

    kind: OperatorClass
    rule: str
    premises: Sequence["Operator"] = ()
    source: str = "derived"


class Operator(Expression):
    """A map, or a set-valued operator, on a Hilbert space.

    Operators are immutable expressions: `T(x)` evaluates one, `+`, `-`, scalar `*` and `/`, and
    `@` (composition) build new ones, and the constants follow by themselves. A constant may be
    loose, but it is never wrong if those of the atoms are right.

    A subclass gives `apply`, `resolve` or both. It declares constants by passing them to
    `__init__`, or as attributes of the same names. It acts on `space`, Euclidean by default.

    >>> import monosplit as ms
    >>> B = ms.Cocoercive.from_callable(lambda x: x / 2, beta=2, name="B")
    >>> T = ms.Id - 3 * B
    >>> T, T.averagedness, T([4.0])
    (Id − 3B, 0.75, array([-2.]))
    """

    space: Space | None = EUCLIDEAN

    # A node keeps its operands and coefficients here, so that any tree can be walked and copied.
    _operands: tuple["Operator", ...] = ()
    _coefficients: tuple[Scalar, ...] = ()

    # Traits of atoms. The result of an atom that is not trusted is checked and copied.
    _trusted = False
    _is_symbol = False
    _has_complex_data = False
    # For an orthogonal projector onto a linear subspace: something that identifies the subspace.
    _subspace: Hashable | None = None

    def __init__(self, *, name: str | None = None, space: Space | None = None, **constants: float):
        if unknown := constants.keys() - {*_CONSTANTS, "gradient"}:
            raise MonosplitError(f"{min(unknown)} is no constant; they are {', '.join(_CONSTANTS)}")
        if space is not None:
            if not isinstance(space, Space):
                raise MonosplitError(f"space must be a space, not {space!r}")
            vars(self).update(space=space)
        if name is not None:
            vars(self).update(_label=_notation.name(str(name)))
        vars(self).update(_given_constants=constants)  # a subclass may be a frozen dataclass

    def __call__(self, x: Array, t: int = 0) -> Array:
        """The value at `x`. Schedules and injected errors are taken at iteration `t`."""
        return _readers.value(self, x, t)

    def apply(self, x: Array) -> Array:
        """The value at `x` of a single-valued operator."""
        return _readers.value(self, x, 0)

    def resolve(self, x: Array, gamma: float = 1.0) -> Array:
        """The resolvent (Id + γA)⁻¹ at `x`."""
        return _readers.value(self._resolvent(_arrays.positive(gamma, "gamma")), x, 0)

    @_Derived
    def lipschitz(self) -> float:
        """An L with ‖Tx − Ty‖ ≤ L‖x − y‖; `inf` if none is proved."""
        return float_above(self._class.lipschitz)

    @_Derived
    def averagedness(self) -> float:
        """An α with T = (1 − α)Id + αN, N nonexpansive; `inf` if none is proved.

        α ≥ 1 still has a use: T relaxed by λ < 1/α is averaged.
        """
        return float_above(self._class.averagedness)

    @_Derived
    def cocoercivity(self) -> float:
        """A β with ⟨Tx − Ty, x − y⟩ ≥ β‖Tx − Ty‖²; 0 if none is proved."""
        return float_below(self._class.cocoercivity)

    @_Derived
    def strong_monotonicity(self) -> float:
        """A μ with ⟨Tx − Ty, x − y⟩ ≥ μ‖x − y‖²; 0 if none is proved."""
        return float_below(max(self._class.least_slope, 0))

    @property
    def is_monotone(self) -> bool:
        """Whether ⟨Tx − Ty, x − y⟩ ≥ 0 is proved."""
        return self._class.is_monotone

    def explain(self) -> Typeset:
        """The derivation of the constants as a tree, and what it takes on trust."""
        return _explain.explain(self)

    def pseudocode(self) -> Typeset:
        """The straight-line program that z ← Tz unfolds to. Its `latex` holds the same in LaTeX."""
        return _trace.listing(self)

    def named(self, name: str) -> Self:
        """The same operator, shown as `name` in formulas, derivations and messages."""
        return self._labelled(_notation.name(str(name)))

    def at(self, t: int) -> "Operator":
        """This operator with every schedule fixed at its value at iteration `t`."""
        return self._frozen(_arrays.whole_number(t, "t"), {})

    @_Derived
    def H(self) -> "Operator":
        """The adjoint of a linear operator."""
        if not self._is_linear:
            raise MonosplitError(f"{self!r} is not known to be linear, so it has no adjoint")
        adjoint = self._adjoint()
        if self._label is not None and adjoint is not self:
            adjoint = adjoint._labelled(starred(self._label))
        adjoint.__dict__.setdefault("_memo_", {}).setdefault("H", self)
        return adjoint

    @_Derived
    def norm(self) -> float:
        """An upper bound on the norm of a linear operator."""
        if not self._is_linear:
            raise MonosplitError(f"{self!r} is not known to be linear: ask for its lipschitz")
        return self.lipschitz

    def __add__(self, other: Any) -> "Operator":
        return _nodes.combination([(1.0, self), (1.0, _nodes.summand(other))])

    def __radd__(self, other: Any) -> "Operator":
        if isinstance(other, int) and other == 0:  # where sum() starts
            return self
        return _nodes.summand(other) + self

    def __sub__(self, other: Any) -> "Operator":
        return _nodes.combination([(1.0, self), (-1.0, _nodes.summand(other))])

    def __rsub__(self, other: Any) -> "Operator":
        return _nodes.summand(other) - self

    def __neg__(self) -> "Operator":
        return self * -1.0

    def __pos__(self) -> "Operator":
        return self

    def __mul__(self, factor: Any) -> "Operator":
        return _nodes.combination([(_nodes.coefficient(factor), self)])

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "Operator":
        divisor = _nodes.coefficient(divisor)
        if divisor == 0:
            raise MonosplitError(f"cannot divide {self!r} by zero")
        return self * (1 / divisor)

    def __matmul__(self, inner: Any) -> "Operator":
        return _nodes.composition(self, inner)

    def __rmatmul__(self, outer: Any) -> "Operator":
        return _nodes.composition(outer, self)

    # What a kind of node overrides. The defaults describe an atom written by a user.

    def _evaluate(self, reader: Any, x: Any) -> Any:
        """The value at `x`, in terms of a reader: of arrays, of shapes, or of formal vectors."""
        return reader.apply(self, x)

    def _resolvent(self, step: Scalar) -> "Operator":
        """(Id + step·self)⁻¹ as an expression in the resolvents of atoms."""
        if self._operands and not self._is_symbolic:
            raise MonosplitError(
                f"the resolvent of {self!r} has no closed form: use a scheme that treats its "
                "pieces separately, such as schemes.gfb, or minimize"
            )
        return _nodes.Backward(self, step)

    def _merged(self, terms: Sequence[tuple[Scalar, "Operator"]]) -> "Operator | None":
        """One operator with a resolvent that equals this sum of terms, of which self is one."""
        return None

    def _explicit_inverse(self) -> "Operator | None":
        return None

    def _adjoint(self) -> "Operator":
        raise NotImplementedError

    def _preserves(self, subspace: Hashable) -> bool:
        """Whether the range of an orthogonal projector is known to be mapped into itself."""
        return self._subspace == subspace

    def _derive(self) -> Derivation:
        constants = self._declared_constants()
        for name in constants.keys() & _CONSTANTS:
            infinite = name != "strong_monotonicity"
            value = constants[name]
            if value != -math.inf or infinite:
                constants[name] = _arrays.nonnegative(
                    value, f"{name} of {self!r}", infinite=infinite
                )
        kind = OperatorClass.of(**constants)
        if kind.is_empty:
            listed = ", ".join(f"{name} = {value:g}" for name, value in constants.items())
            raise MonosplitError(f"no operator has all the constants of {self!r}: {listed}")
        return Derivation(kind, "declared by the user", source="declared")

    def _declared_constants(self) -> dict[str, Any]:
        assigned = {
            name: getattr(self, name)
            for name in _CONSTANTS
            if not isinstance(inspect.getattr_static(self, name), _Derived)
        }
        return {**self.__dict__.get("_given_constants", {}), **assigned}

    def _spell(self) -> Formula:
        name = getattr(self, "name", None)
        return _notation.name(name if isinstance(name, str) else type(self).__name__)

    def _compute(self, x: Array) -> Array:
        if type(self).apply is not Operator.apply:
            return self.apply(x)
        if type(self).__call__ is not Operator.__call__:
            return self(x)
        raise MonosplitError(f"{self!r} has no apply method")

    def _compute_resolvent(self, x: Array, gamma: float) -> Array:
        return self.resolve(x, gamma)

    @property
    def _can_apply(self) -> bool:
        kind = type(self)
        return kind.apply is not Operator.apply or kind.__call__ is not Operator.__call__

    @property
    def _can_resolve(self) -> bool:
        return type(self).resolve is not Operator.resolve

    def _bare_call(self, like: Array, step: float | None) -> Callable[[Array], Array]:
        """The bare function of a trusted atom, for NumPy arrays of the type of `like`."""
        if step is None:
            return self._compute
        return lambda x: self._compute_resolvent(x, step)

    def _as_shrinkage(self, like: Array) -> Callable[[float], Any] | None:
        """If the resolvent shrinks blocks: the map from a step to their tiling and thresholds."""
        return None

    def _output_shape(self, shape: Shape) -> Shape:
        """The shape of the value, for an argument that is refused if its shape does not fit."""
        return shape

    @property
    def _input_shape(self) -> Shape | None:
        """The shape of the argument, where the operator fixes one."""
        return None

    @property
    def _codomain(self) -> Space | None:
        return self.space

    @property
    def _is_linear(self) -> bool:
        return False

    @property
    def _least_gain(self) -> float:
        """A c with ‖Lx‖ ≥ c‖x‖."""
        return self.strong_monotonicity

    @property
    def _key(self) -> Hashable:
        """Equal for operators that are known to be the same."""
        return id(self.__dict__.get("_original", self))

    # Mechanisms common to all nodes.

    @memoised
    def _derivation(self) -> Derivation:
        return self._derive()

    @property
    def _class(self) -> OperatorClass:
        return self._derivation.kind

    @memoised
    def _formula(self) -> Formula:
        formula = self._label or self._spell()
        return formula if len(formula.text) <= _LONGEST_FORMULA else Formula("⋯", r"\cdots")

    @memoised
    def _is_single_valued(self) -> bool:
        if self._operands:
            return all(operand._is_single_valued for operand in self._operands)
        return self._can_apply or self.lipschitz < math.inf

    @memoised
    def _is_symbolic(self) -> bool:
        return self._is_symbol or any(operand._is_symbolic for operand in self._operands)

    @memoised
    def _is_scheduled(self) -> bool:
        return any(isinstance(c, Schedule) for c in self._coefficients) or any(
            operand._is_scheduled for operand in self._operands
        )

    @memoised
    def _schedules(self) -> list[Schedule]:
        nodes = self._walk() if self._is_scheduled else ()
        return list({c: 0 for T in nodes for c in T._coefficients if isinstance(c, Schedule)})

    def _walk(self) -> Iterator["Operator"]:
        """Every node of the expression, once."""
        seen, pending = set(), [self]
        while pending:
            node = pending.pop()
            if id(node) not in seen:
                seen.add(id(node))
                yield node
                pending.extend(reversed(node._operands))

    def _labelled(self, label: Formula) -> Self:
        twin = copy.copy(self)
        twin.__dict__.update(_label=label, _original=self.__dict__.get("_original", self))
        return twin

    def _frozen(self, t: int, done: dict[int, "Operator"]) -> "Operator":
        if self._is_scheduled and id(self) not in done:
            done[id(self)] = twin = copy.copy(self)
            twin.__dict__.pop("_original", None)
            twin._operands = tuple(operand._frozen(t, done) for operand in self._operands)
            twin._coefficients = tuple(_scalars.value_at(c, t) for c in self._coefficients)
        return done.get(id(self), self)


class Builtin(Operator):
    """An atom of this package: it leaves its argument alone, and keeps its type and precision."""

    _trusted = True


def starred(formula: Formula) -> Formula:
    if formula.text.endswith("*") and formula.latex.endswith("}^*"):
        return Formula(formula.text[:-1], formula.latex[1:-3])
    return _notation.fill("%s*", "{%s}^*", formula.within(_notation.ATOM))


def refuse_negative_step(atom: Operator, step: Scalar) -> None:
    if _scalars.is_positive(-step):
        raise MonosplitError(f"this needs the resolvent of {atom!r} with a negative step")


def as_operator(value: Any, name: str) -> Operator:
    if isinstance(value, Operator):
        return value
    advice = ""
    if hasattr(value, "proxdual"):
        advice = ": wrap it in Function.from_pyproximal"
    elif hasattr(value, "prox"):
        advice = ": pass its .subdifferential, .normal_cone or .gradient"
    elif len(getattr(value, "shape", ())) == 2:
        advice = ": wrap a matrix in linear(M) or Affine(M)"
    elif callable(value):
        advice = ": wrap it in Cocoercive.from_callable or MaximalMonotone.from_resolvent"
    raise MonosplitError(f"{name} must be an operator, not {type(value).__name__}{advice}")


from . import _nodes  # noqa: E402  (the nodes derive from Operator, and its arithmetic builds them)
