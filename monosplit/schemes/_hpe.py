"""Block-decomposition hybrid proximal extragradient (Monteiro and Svaiter)."""

import math
from collections.abc import Sequence

from .. import _arrays
from ..iteration import Bound, Scheme
from ..operators import Id, ProductSpace, resolvent
from . import _common
from ._common import Term


def hpe(
    A_list: Sequence[Term],
    B: Term | None = None,
    gamma: float | None = None,
    weights: Sequence[float] | None = None,
    *,
    varsigma: float = 0.9,
) -> Scheme:
    """Block HPE, for 0 ∈ Bx + Σ Aᵢx with B β-cocoercive.

        x = Σ ωᵢzᵢ,   u = Σ ωᵢvᵢ
        zᵢ ← J[(γ/ωᵢ)Aᵢ](γ²x + (1 − γ²)zᵢ − γBx + γ(vᵢ − u))
        vᵢ ← vᵢ − γ(zᵢ − x)

    Its iterates are those of Condat–Vũ with τ = σ = γ, so it converges for γ² + γ/(2β) < 1. By
    default γ solves γ² + γ/β = ς², with ς = `varsigma`.
    """
    A, B = _common.monotone_list(A_list), _common.forward(B, "B")
    slope, varsigma = _common.reciprocal(B.cocoercivity), _arrays.positive(varsigma, "varsigma")
    gamma = _common.fixed_step(gamma, 2 * varsigma**2 / (slope + math.hypot(slope, 2 * varsigma)))
    H = _common.copies(len(A), *A, B, weights=weights)
    pair = ProductSpace([0.5, 0.5], H)

    z, v = pair.coordinates
    x, u = H.embed(H.mean(z)), H.embed(H.mean(v))
    gA = H.blockwise([gamma / w * A_i for w, A_i in zip(H.weights, A, strict=True)])
    new_z = resolvent(gA) @ (z + gamma**2 * (x - z) - gamma * (H.lift(B) @ x + u - v))
    return Scheme(
        pair.stack([new_z, v - gamma * (new_z - x)]),
        start=pair.stack([H.embed(Id), H.embed(_common.ZERO)]),
        solution=H.mean(z),
        name="HPE",
        unmet=_common.not_cocoercive(B),
        bounds=[
            Bound("γ", "4β/(1 + √(1 + 16β²))", 4 / (slope + math.hypot(slope, 4)), gamma, "gamma")
        ],
        relaxation_bound=_common.UNRELAXED,
        is_averaged=False,
    )
