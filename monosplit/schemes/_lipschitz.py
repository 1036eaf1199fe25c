"""Schemes for an operator C that is monotone and ℓ-Lipschitz, but need not be cocoercive."""

import math
from typing import Any

from .._scalars import Scalar, ScalarLike
from ..iteration import Bound, Scheme
from ..operators import Id, Operator, resolvent
from . import _common
from ._common import Term


def region(gamma: Scalar, formula: str, limit: float, unmet: list[str]) -> dict[str, Any]:
    """Each step moves nearer every solution, and so does a shorter one: λ ≤ 1."""
    return {
        "bounds": [Bound("γ", formula, limit, gamma, "gamma")],
        "relaxation_bound": Bound("λ", "1", 1.0, relation="≤"),
        "unmet": unmet,
        "is_averaged": False,
    }


def forward_backward_forward(A: Operator, B: Operator, C: Operator, gamma: Scalar) -> Operator:
    p = resolvent(A, gamma) @ (Id - gamma * (B + C))
    return p - gamma * (C @ p - C)


def tseng(A: Term | None, C: Term, gamma: ScalarLike | None = None) -> Scheme:
    """Tseng's forward-backward-forward, for 0 ∈ Ax + Cx.

        p = J[γA](x − γCx)
        x ← p − γ(Cp − Cx)

    It converges for γ < 1/ℓ. By default γ = 0.7/ℓ.
    """
    A, C = _common.monotone(A, "A"), _common.forward(C, "C")
    limit = _common.reciprocal(C.lipschitz)
    gamma = _common.step(gamma, 0.7 * limit)
    T = forward_backward_forward(A, _common.ZERO, C, gamma)
    return Scheme(T, name="Tseng's method", **region(gamma, "1/ℓ", limit, _common.not_lipschitz(C)))


def forward_backward_half_forward(
    A: Term | None, B: Term, C: Term, gamma: ScalarLike | None = None
) -> Scheme:
    """Briceño-Arias and Davis's method, for 0 ∈ Ax + Bx + Cx with B β-cocoercive.

        p = J[γA](x − γ(B + C)x)
        x ← p − γ(Cp − Cx)

    It converges for γ < 4β/(1 + √(1 + 16β²ℓ²)). By default γ is 0.7 times that bound.
    """
    A, B, C = _common.monotone(A, "A"), _common.forward(B, "B"), _common.forward(C, "C")
    quarter = _common.reciprocal(4 * B.cocoercivity)
    limit = _common.reciprocal(quarter + math.hypot(quarter, C.lipschitz))
    gamma = _common.step(gamma, 0.7 * limit)
    unmet = _common.not_cocoercive(B) + _common.not_lipschitz(C)
    return Scheme(
        forward_backward_forward(A, B, C, gamma),
        name="forward-backward-half-forward",
        **region(gamma, "4β/(1 + √(1 + 16β²ℓ²))", limit, unmet),
    )


def extragradient(A: Term | None, C: Term, gamma: ScalarLike | None = None) -> Scheme:
    """Korpelevich's extragradient, for 0 ∈ Ax + Cx with A a normal cone or a subdifferential.

        p = J[γA](x − γCx)
        x ← J[γA](x − γCp)

    It converges for γ < 1/ℓ, and can diverge for other monotone A. By default γ = 0.7/ℓ.
    """
    A, C = _common.monotone(A, "A"), _common.forward(C, "C")
    limit = _common.reciprocal(C.lipschitz)
    gamma = _common.step(gamma, 0.7 * limit)
    J = resolvent(A, gamma)
    p = J @ (Id - gamma * C)
    unmet = _common.not_lipschitz(C) + _common.not_functions(A)
    return Scheme(
        J @ (Id - gamma * C @ p), name="extragradient", **region(gamma, "1/ℓ", limit, unmet)
    )


def forward_reflected_backward(A: Term | None, C: Term, gamma: float | None = None) -> Scheme:
    """Malitsky and Tam's forward-reflected-backward, for 0 ∈ Ax + Cx, with one call of C a step.

        xₜ₊₁ = J[γA](xₜ − 2γCxₜ + γCxₜ₋₁)

    It converges for γ < 1/(2ℓ). By default γ = 0.45/ℓ. The iterate z is the pair (xₜ, γCxₜ₋₁).
    """
    A, C = _common.monotone(A, "A"), _common.forward(C, "C")
    limit = _common.reciprocal(2 * C.lipschitz)
    gamma = _common.fixed_step(gamma, 0.9 * limit)
    H = _common.copies(2, A, C)
    x, previous = H.coordinates
    current = gamma * C @ x
    return Scheme(
        H.stack([resolvent(A, gamma) @ (x - 2 * current + previous), current]),
        start=H.stack([Id, gamma * C]),
        solution=x,
        name="forward-reflected-backward",
        **{
            **region(gamma, "1/(2ℓ)", limit, _common.not_lipschitz(C)),
            "relaxation_bound": _common.UNRELAXED,
        },
    )
