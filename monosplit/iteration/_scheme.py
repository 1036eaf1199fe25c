"""A scheme is data: an operator, the way in and out, and the theorem that covers it."""

import inspect
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from .. import _notation, _scalars
from .._exceptions import MonosplitError
from .._notation import Typeset, digits
from .._scalars import Scalar, Schedule
from ..operators import Id, Operator
from ..operators._base import as_operator
from ..spaces import EUCLIDEAN, Space

# A value this close to a strict bound is on it, give or take the rounding of the constants.
_MARGIN = 1e-12


@dataclass(frozen=True)
class Bound:
    """A hypothesis on a parameter, such as `Bound("γ", "4β", 4 * beta, gamma, "gamma")`.

    Args:
        left: The quantity that is bounded, as the theorem writes it.
        right: Its bound, as the theorem writes it.
        limit: The value of `right`.
        value: The value of `left`. A bound on the relaxation leaves it out.
        argument: The argument that sets `left`, if a single one does.
        relation: "<", "≤" or "=".
        advised: The value that a refusal suggests. By default it is a little inside the bound.
    """

    left: str
    right: str
    limit: Scalar
    value: Scalar = math.nan
    argument: str = ""
    relation: Literal["<", "≤", "="] = "<"
    advised: float | None = None

    def __post_init__(self) -> None:
        if self.relation not in ("<", "≤", "="):
            raise MonosplitError(f'relation must be "<", "≤" or "=", not {self.relation!r}')

    def __str__(self) -> str:
        return f"{self.left} {self.relation} {self.right}"

    def _violation(self, t: int) -> str | None:
        value, limit = _scalars.value_at(self.value, t), _scalars.value_at(self.limit, t)
        below, above = value < limit * (1 - _MARGIN), not value <= limit * (1 + _MARGIN)
        if {"<": below, "≤": not above, "=": not (below or above)}[self.relation]:
            return None
        numbers = f"{self.left} = {digits(value)}"
        if self.right != digits(limit):
            numbers += f" and {self.right} = {digits(limit)}"
        inside = self.advised or limit * {"<": 0.9, "≤": 0.995, "=": 1}[self.relation]
        admissible = float(f"{inside:.3g}")
        advice = (
            f"{self.argument}={admissible:g}" if self.argument else f"{self.left} = {admissible:g}"
        )
        return f"{self}, but {numbers}" + (f". Take for instance {advice}" if limit > 0 else "")


@dataclass(frozen=True, repr=False)
class Scheme:
    """The iteration z ← z + λ(Tz − z), with all that `solve` needs to run it.

    Args:
        operator: T, unrelaxed.
        start: The map from x₀ to z₀.
        solution: The map from z to x.
        name: What messages call it.
        relaxation: The default λ.
        relaxation_bound: The theorem's bound on λ. By default it is 1/α, from T's constants.
        bounds: The theorem's bounds on other parameters.
        unmet: Hypotheses on the operators that fail, in words. They refuse a run.
        caveats: Hypotheses that are not known to hold, in words. They warn.
        is_averaged: Whether T is 1/`relaxation_bound`-averaged in some norm, as accelerations need.
        residual_space: Where residuals are measured, if not in the operator's own space.

    >>> import monosplit as ms
    >>> J = ms.resolvent(ms.functions.L1().shift(3).subdifferential)
    >>> ms.solve(ms.Scheme(J @ J, name="two proximal steps"), [0.0]).x
    array([3.])
    """

    operator: Operator
    _: KW_ONLY
    start: Operator = Id
    solution: Operator = Id
    name: str = "Krasnoselskij-Mann"
    relaxation: Scalar = 1.0
    relaxation_bound: Bound | None = None
    bounds: Sequence[Bound] = ()
    unmet: Sequence[str] = ()
    caveats: Sequence[str] = ()
    is_averaged: bool = True
    residual_space: Space | None = None

    def __post_init__(self) -> None:
        for field in ("operator", "start", "solution"):
            as_operator(getattr(self, field), field)
        domain, codomain = self.operator.space, self.operator._codomain
        if domain != codomain and not (
            domain and domain._is_euclidean and codomain and codomain._is_euclidean
        ):
            raise MonosplitError(
                f"operator must map a space to itself, not {domain!r} to {codomain!r}"
            )

    def explain(self) -> Typeset:
        """The derivation of the operator's constants."""
        return self.operator.explain()

    def pseudocode(self) -> Typeset:
        """The program that one unrelaxed step unfolds to."""
        return self.operator.pseudocode()

    @property
    def _space(self) -> Space:
        return self.residual_space or self.operator.space or EUCLIDEAN

    @property
    def _scheduled_steps(self) -> list[Schedule]:
        """The varying coefficients that keep their sign, and so may be steps."""
        return [
            c
            for c in self.operator._schedules
            if _scalars.is_positive(c) or _scalars.is_positive(-c)
        ]

    def _rows(self) -> list[tuple[str, str]]:
        bounds = [*self.bounds, *filter(None, [self.relaxation_bound])]
        region = [
            f"{bound}" + f" = {limit}" * (limit != bound.right)
            for bound in bounds
            for limit in [_scalars.formula(bound.limit).text]
        ]
        return [
            ("scheme", self.name),
            ("operator", repr(self.operator)),
            ("converges for", ", ".join(region) or "λ < 1/α, with α its averagedness"),
            *(("not covered", text) for text in (*self.unmet, *self.caveats)),
        ]

    def __repr__(self) -> str:
        return "\n".join(f"{label}: {text}" for label, text in self._rows())

    def _repr_html_(self) -> str:
        return _notation.html_table(self._rows())


def as_scheme(value: Scheme | Operator) -> Scheme:
    if isinstance(value, Scheme):
        return value
    if hasattr(value, "prox"):
        raise MonosplitError(f"scheme is the function {value!r}: pass it to minimize")
    if getattr(value, "__module__", "").startswith("monosplit.schemes") and inspect.isfunction(
        value
    ):
        raise MonosplitError(
            f"scheme must be built first: call {value.__name__}(…) on its operators"
        )
    return Scheme(as_operator(value, "scheme"))
