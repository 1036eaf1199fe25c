"""Reading a scheme's arguments, and the hypotheses that several schemes share."""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from .. import _arrays, _scalars
from .._exceptions import MonosplitError, TheoryError
from .._scalars import Scalar, Schedule
from ..functions import Function
from ..iteration import Bound
from ..operators import Id, Operator, ProductSpace
from ..operators._base import as_operator
from ..operators._discs import exact
from ..operators._resolvents import require_monotone
from ..operators._theorem import ByTheorem
from ..spaces import EUCLIDEAN, Space, common_space

# A function stands for its subdifferential, or its gradient.
Term: TypeAlias = Operator | Function
ZERO = 0 * Id
UNRELAXED = Bound("λ", "1", 1.0, relation="=")


def forward(B: Term | None, name: str) -> Operator:
    if B is None:
        return ZERO
    B = B.subdifferential if isinstance(B, Function) else as_operator(B, name)
    if not (B._is_single_valued or B._is_symbolic):
        raise MonosplitError(
            f"{name} is evaluated in a forward step, but {B!r} is set-valued and no gradient. "
            "Are the arguments in order?"
        )
    return B


def monotone(A: Term | None, name: str) -> Operator:
    if A is None:
        return ZERO
    return require_monotone(A.subdifferential if isinstance(A, Function) else A, name)


def monotone_list(A_list: Iterable[Term], name: str = "A_list", least: int = 1) -> list[Operator]:
    if not isinstance(A_list, Iterable):
        raise MonosplitError(f"{name} must be a list of operators, not {A_list!r}")
    operators = [monotone(A, f"{name}[{index}]") for index, A in enumerate(A_list)]
    if len(operators) < least:
        count = f"has {len(operators)}" if operators else "is empty"
        raise MonosplitError(
            f"{name} needs at least {least} operator{'s' * (least > 1)}, but {count}"
        )
    return operators


def space_of(*operators: Operator) -> Space:
    return functools.reduce(common_space, (T.space for T in operators), None) or EUCLIDEAN


def copies(count: int, *operators: Operator, weights: Any = None) -> ProductSpace:
    """The product of `count` copies of the space of `operators`, by default with equal weights."""
    H = ProductSpace([1 / count] * count if weights is None else weights, space_of(*operators))
    if len(H) != count:
        raise MonosplitError(f"weights has {len(H)} entries, for {count} operators")
    return H


def step(given: Any, default: float, name: str = "gamma") -> Scalar:
    """The step that was given, or else `default`; 1 where the theorem sets no bound."""
    if given is not None:
        return _scalars.parameter(given, name)
    if default == 0:
        raise TheoryError(
            f"no {name} is known to be safe, as the forward operator lacks the constant that the "
            f"theorem needs (see its explain()): choose another scheme, or give {name} and run "
            "with check=False"
        )
    return default if default < math.inf else 1.0


def fixed_step(given: Any, default: float, name: str = "gamma") -> float:
    if callable(given):
        _scalars.parameter(given, name)  # what is no schedule either has a refusal of its own
        raise MonosplitError(f"{name} must be a number: this scheme has no varying step")
    return _arrays.positive(step(None, default, name) if given is None else given, name)


def reciprocal(value: float) -> float:
    return 1 / value if value else math.inf


def not_cocoercive(B: Operator) -> list[str]:
    advice = "; schemes.tseng needs it only monotone and Lipschitz" * B.is_monotone
    return [] if B.cocoercivity > 0 else [f"a cocoercive B, which {B!r} is not known to be{advice}"]


def not_lipschitz(C: Operator) -> list[str]:
    holds = C.is_monotone and C.lipschitz < math.inf
    return [] if holds else [f"a monotone and Lipschitz C, which {C!r} is not known to be"]


def not_functions(*operators: Operator) -> list[str]:
    return [
        f"the subdifferentials of convex functions, and {A!r} is not known to be one"
        for A in operators
        if not (A._class.gradient and A.is_monotone)
    ]


def varying_step(gamma: Scalar) -> list[str]:
    if not isinstance(gamma, Schedule) or gamma.settles:
        return []
    return [
        "its fixed points move with γ, so with a varying step it need not converge. A schedule "
        "with Σ|γₜ − γ| < ∞ is covered: use schedules.geometric, or Schedule(f, settles=True)"
    ]


def forward_backward_region(
    gamma: Scalar, B: Operator, beta: float | None = None
) -> dict[str, Any]:
    """γ < 4β and λ < 2 − γ/(2β), as arguments of `Scheme`."""
    if beta is None and (unmet := not_cocoercive(B)):
        return {"unmet": unmet}
    beta = beta or B.cocoercivity
    if beta == math.inf:
        return {"relaxation_bound": Bound("λ", "2", 2.0)}
    return {
        "bounds": [Bound("γ", "4β", 4 * beta, gamma, "gamma", advised=1.8 * beta)],
        "relaxation_bound": Bound("λ", "2 − γ/(2β)", 2 - gamma / (2 * beta)),
    }


def three_operator_map(
    T: Operator, gamma: Scalar, beta: float, premises: Sequence[Operator]
) -> Operator:
    """T, of Davis–Yin's form, with its averagedness 2β/(4β − γ)."""
    if isinstance(gamma, Schedule) or not gamma < 4 * beta:
        return T
    ratio = 0 if beta == math.inf else exact(gamma) / exact(beta)
    theorem = "the theorem of Davis and Yin, for γ < 4β: α = 2β/(4β − γ)"
    return ByTheorem(T, 2 / exact(4 - ratio), theorem, premises)
