"""Davis–Yin, and the schemes that are instances of it."""

from collections.abc import Sequence
from typing import Any

from .. import _arrays
from .._scalars import ScalarLike
from ..iteration import Scheme
from ..operators import Id, resolvent
from . import _common
from ._common import Term


def davis_yin(A1: Term, A2: Term, B: Term, gamma: ScalarLike | None = None) -> Scheme:
    """Davis–Yin, for 0 ∈ A₁x + A₂x + Bx with B β-cocoercive.

        x = J[γA₁]z
        z ← z + λ(J[γA₂](2x − z − γBx) − x)

    It converges for γ < 4β and λ < 2 − γ/(2β). By default γ = β.
    """
    A1, A2, B = _common.monotone(A1, "A1"), _common.monotone(A2, "A2"), _common.forward(B, "B")
    gamma = _common.step(gamma, B.cocoercivity)
    x = resolvent(A1, gamma)
    T = Id + resolvent(A2, gamma) @ (2 * x - Id - gamma * B @ x) - x
    return Scheme(
        _common.three_operator_map(T, gamma, B.cocoercivity, [A1, A2, B]),
        solution=x,
        name="Davis–Yin",
        caveats=_common.varying_step(gamma),
        **_common.forward_backward_region(gamma, B),
    )


def subspace_forward_douglas_rachford(
    A: Term, B: Term, V: Any, gamma: ScalarLike | None = None, *, beta: float | None = None
) -> Scheme:
    """Briceño-Arias's forward-Douglas–Rachford, for 0 ∈ Ax + Bx + N[V]x with V a linear subspace.

        x = Pz, with P the projector onto V
        z ← z + λ(J[γA](2x − z − γPBx) − x)

    It converges for γ < 4β and λ < 2 − γ/(2β), where β is the cocoercivity of PBP. That is at least
    B's; pass `beta` if you know a larger one. By default γ = β. V is a set, a product space's
    `diagonal`, or the normal cone of one.
    """
    A, B = _common.monotone(A, "A"), _common.forward(B, "B")
    N_V = _common.monotone(getattr(V, "normal_cone", V), "V")
    beta = None if beta is None else _arrays.positive(beta, "beta")
    gamma = _common.step(gamma, beta or B.cocoercivity)
    x = P = resolvent(N_V)
    T = Id + resolvent(A, gamma) @ (2 * x - Id - gamma * P @ B @ x) - x
    region = _common.forward_backward_region(gamma, B, beta)
    if P._subspace is None:
        region = {
            "unmet": [f"the normal cone of a linear subspace, which {N_V!r} is not known to be"]
        }
    else:
        T = _common.three_operator_map(T, gamma, B.cocoercivity, [A, B])
    name = "forward-Douglas–Rachford on a subspace"
    return Scheme(T, solution=x, name=name, caveats=_common.varying_step(gamma), **region)


def forward_douglas_rachford(
    A0: Term,
    A_list: Sequence[Term],
    B: Term | None = None,
    gamma: ScalarLike | None = None,
    weights: Sequence[float] | None = None,
) -> Scheme:
    """Raguet's forward-Douglas–Rachford, for 0 ∈ A₀x + Σ Aᵢx + Bx: GFB with x in the domain of A₀.

        x = J[γA₀](Σ ωᵢzᵢ)
        zᵢ ← zᵢ + λ(J[(γ/ωᵢ)Aᵢ](2x − zᵢ − γBx) − x)

    It converges for γ < 4β and λ < 2 − γ/(2β). By default γ = β, and the weights are equal.
    """
    A0, A, B = _common.monotone(A0, "A0"), _common.monotone_list(A_list), _common.forward(B, "B")
    H = _common.copies(len(A), A0, *A, B, weights=weights)
    gamma = _common.step(gamma, B.cocoercivity)
    gA = H.blockwise([gamma / w * A_i for w, A_i in zip(H.weights, A, strict=True)])
    x = resolvent(A0, gamma) @ H.mean(Id)
    T = Id + resolvent(gA) @ (H.embed(2 * x - gamma * B @ x) - Id) - H.embed(x)
    return Scheme(
        _common.three_operator_map(T, gamma, B.cocoercivity, [A0, *A, B]),
        start=H.embed(Id),
        solution=x,
        name="forward-Douglas–Rachford",
        caveats=_common.varying_step(gamma),
        **_common.forward_backward_region(gamma, B),
    )
