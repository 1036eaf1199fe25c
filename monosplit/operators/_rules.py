"""The class of a composition: the one operation that does not map discs to discs."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ._base import Derivation
from ._discs import IDENTITY, INF, OperatorClass, exact

if TYPE_CHECKING:
    from ._base import Operator


def derive_composition(factors: Sequence["Operator"]) -> Derivation:
    classes, rules, start = [], [], 0
    while start < len(factors):
        end, kind, rule = _longest_sandwich(factors, start)
        classes.append(kind)
        rules += [rule] * bool(rule)
        start = end
    if len(classes) > 1:
        alphas = [kind.averagedness for kind in classes]
        averaged = INF not in alphas and alphas[0] * alphas[1] < 1
        rules.append(
            "composition: α = (α₁ + α₂ − 2α₁α₂)/(1 − α₁α₂)"
            if averaged
            else "Lipschitz constants multiply"
        )
    kind = functools.reduce(OperatorClass.__matmul__, classes)
    return Derivation(kind, "; ".join(rules), factors)


def _longest_sandwich(factors: Sequence["Operator"], start: int) -> tuple[int, OperatorClass, str]:
    """The end and class of the longest run of the form L*∘⋯∘L from `start`, or of one factor."""
    first = factors[start]
    for last in range(len(factors) - 1, start, -1):
        linear = factors[last]
        subspace = linear._subspace
        if subspace is not None and all(T._preserves(subspace) for T in factors[start:last]):
            inside = factors[start:last]
            rule = "B∘P = P*∘B∘P, as B preserves the range of the projector P"
        elif first._is_linear and linear._is_linear and _are_adjoint(first, linear):
            inside = factors[start + 1 : last]
            rule = "L*∘B∘L has the discs of B, scaled by the spectrum of L*L"
        else:
            continue
        if linear._class.lipschitz < INF:
            kind = derive_composition(inside).kind if inside else IDENTITY
            least, greatest = exact(linear._least_gain) ** 2, linear._class.lipschitz**2
            return last + 1, kind.congruent(least, greatest), rule
    return start + 1, first._class, ""


def _are_adjoint(first: "Operator", second: "Operator") -> bool:
    return first._key == second.H._key or first.H._key == second._key
