"""Generalized forward-backward splitting (Raguet, Fadili and Peyré)."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

from .. import _arrays
from .._scalars import Scalar, ScalarLike, Schedule
from ..iteration import Result, Scheme, solve
from ..operators import Id, reflection, resolvent
from ..operators._nodes import Constant
from . import _common
from ._common import Term


def gfb(
    A_list: Sequence[Term],
    B: Term | None = None,
    gamma: ScalarLike | None = None,
    weights: Sequence[float] | None = None,
    *,
    settle_at: float | None = None,
    rescale: bool = False,
) -> Scheme:
    """Generalized forward-backward, for 0 ∈ Bx + Σ Aᵢx with B β-cocoercive.

        x = Σ ωᵢzᵢ
        zᵢ ← zᵢ + λ(J[(γ/ωᵢ)Aᵢ](2x − zᵢ − γBx) − x)

    It converges for γ < 4β and λ < 2 − γ/(2β). By default γ = β, and the weights are equal.

    For n ≥ 2 the fixed points move with γ, so a varying step warns unless it is covered: by a
    schedule that `settles`, or by one of the two options.

    Args:
        settle_at: Damps a bounded schedule to γ + (γₜ − γ)/(t + 1)², for this γ.
        rescale: Moves z with the step: zᵢ ← x + (γₜ/γₜ₋₁)(zᵢ − x). This covers schedules of
            `bounded_variation`; on others it can diverge.

    >>> import monosplit as ms
    >>> from monosplit.functions import L1, SquaredL2
    >>> scheme = gfb([L1(), L1(2).shift(1)], SquaredL2().shift(5))
    >>> ms.solve(scheme, [0]).x.round(6)
    array([2.])
    """
    A, B = _common.monotone_list(A_list), _common.forward(B, "B")
    H = _common.copies(len(A), *A, B, weights=weights)
    gamma = _settled(_common.step(gamma, B.cocoercivity), settle_at)

    N_S = H.diagonal.normal_cone
    gA = H.blockwise([gamma / w * A_i for w, A_i in zip(H.weights, A, strict=True)]).named("γA")
    T1 = ((reflection(gA) @ reflection(N_S) + Id) / 2).named("T₁")
    T2 = (Id - gamma * H.lift(B) @ resolvent(N_S)).named("T₂")
    T = T1 if B is _common.ZERO else T1 @ T2

    caveats = _common.varying_step(gamma) if len(A) > 1 else []
    if rescale and isinstance(gamma, Schedule):
        ratio = Schedule(functools.partial(_ratio, gamma), "rₜ")
        T = T @ (resolvent(N_S) + ratio * (Id - resolvent(N_S)))
        unsafe = "rescaling covers only steps of bounded variation, and can diverge on others"
        caveats = [unsafe] if caveats and not gamma.bounded_variation else []
    return Scheme(
        T,
        start=H.embed(Id),
        solution=H.mean(Id),
        name="GFB",
        caveats=caveats,
        **_common.forward_backward_region(gamma, B),
    )


def _ratio(gamma: Schedule, t: int) -> float:
    return 1 / gamma(t - 1) * gamma(t) if t else 1.0


def _damped(gamma: Schedule, limit: float, t: int) -> float:
    return limit + (gamma(t) - limit) / (t + 1) ** 2


def _settled(gamma: Scalar, limit: float | None) -> Scalar:
    if limit is None:
        return gamma
    limit = _arrays.positive(limit, "settle_at")
    if not isinstance(gamma, Schedule):
        return gamma
    return Schedule(functools.partial(_damped, gamma, limit), settles=True)


def product_douglas_rachford(
    A_list: Sequence[Term], gamma: ScalarLike | None = None, weights: Sequence[float] | None = None
) -> Scheme:
    """Douglas–Rachford on the product space (Spingarn's method, PPXA), for 0 ∈ Σ Aᵢx.

        x = Σ ωᵢzᵢ
        zᵢ ← zᵢ + λ(J[(γ/ωᵢ)Aᵢ](2x − zᵢ) − x)

    It is `gfb` without B, and converges for any γ and λ < 2.
    """
    return dataclasses.replace(
        gfb(A_list, None, gamma, weights), name="product-space Douglas–Rachford"
    )


def resolvent_of_sum(A_list: Sequence[Term], y: Any, gamma: float = 1, **options: Any) -> Result:
    """(Id + γΣAᵢ)⁻¹y, computed by `gfb` with Bx = x − y. The answer is the result's `x`.

    It exists if y is in the range of Id + γΣAᵢ. `options` are those of `solve`.

    >>> import monosplit as ms
    >>> resolvent_of_sum([ms.functions.L1(), ms.sets.Box(0, 1)], [1.5, 4]).x.round(6)
    array([0.5, 1. ])
    """
    y, gamma = _arrays.finite_array(y, "y"), _arrays.positive(gamma, "gamma")
    A = [gamma * A_i for A_i in _common.monotone_list(A_list)]
    return solve(gfb(A, Id - Constant(y)), y, **options)
