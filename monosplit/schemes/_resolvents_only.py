"""Schemes for sums of several operators, each used through its resolvent."""

from collections.abc import Sequence

from ..iteration import Bound, Scheme
from ..operators import Id, resolvent
from ..operators._theorem import ByTheorem
from . import _common
from ._common import Term


def ryu(A1: Term, A2: Term, A3: Term, gamma: float | None = None) -> Scheme:
    """Ryu's splitting, for 0 ∈ A₁x + A₂x + A₃x, with two variables. With Jᵢ = J[γAᵢ]:

        a = J₁z₁,   b = J₂(a + z₂),   c = J₃(a − z₁ + b − z₂)
        z₁ ← z₁ + θ(c − a),   z₂ ← z₂ + θ(c − b)

    It converges for any γ, and a relaxation θ < 1. By default γ = 1 and θ = 0.9.
    """
    A = [_common.monotone(A_i, f"A{i}") for i, A_i in enumerate((A1, A2, A3), 1)]
    J1, J2, J3 = (resolvent(A_i, _common.fixed_step(gamma, 1)) for A_i in A)
    H = _common.copies(2, *A)
    z1, z2 = H.coordinates
    a = J1 @ z1
    b = J2 @ (a + z2)
    c = J3 @ (a - z1 + b - z2)
    return Scheme(
        ByTheorem(H.stack([z1 + c - a, z2 + c - b]), 1, "Ryu's theorem", A),
        start=H.stack([Id, _common.ZERO]),
        solution=a,
        name="Ryu's splitting",
        relaxation=0.9,
        relaxation_bound=Bound("θ", "1", 1.0),
    )


def malitsky_tam(A_list: Sequence[Term], gamma: float | None = None) -> Scheme:
    """Malitsky and Tam's minimal lifting, for 0 ∈ A₁x + ⋯ + Aₙx, with n − 1 variables.

        x₁ = J₁z₁,   xᵢ = Jᵢ(zᵢ − zᵢ₋₁ + xᵢ₋₁),   xₙ = Jₙ(x₁ + xₙ₋₁ − zₙ₋₁)
        zᵢ ← zᵢ + θ(xᵢ₊₁ − xᵢ)

    It converges for any γ, and a relaxation θ < 1, or θ < 2 if n = 2. By default γ = 1 and θ = 0.9.
    """
    A = _common.monotone_list(A_list, least=2)
    J = [resolvent(A_i, _common.fixed_step(gamma, 1)) for A_i in A]
    H, limit = _common.copies(len(A) - 1, *A), 2 if len(A) == 2 else 1
    z = H.coordinates
    x = [J[0] @ z[0]]
    for i in range(1, len(z)):
        x.append(J[i] @ (z[i] - z[i - 1] + x[i - 1]))
    x.append(J[-1] @ (x[0] + x[-1] - z[-1]))
    T = H.stack([z[i] + x[i + 1] - x[i] for i in range(len(z))])
    return Scheme(
        ByTheorem(T, 1 / limit, "the theorem of Malitsky and Tam", A),
        start=H.embed(Id),
        solution=x[0],
        name="Malitsky–Tam",
        relaxation=0.9,
        relaxation_bound=Bound("θ", str(limit), limit),
    )


def dykstra(A1: Term, A2: Term) -> Scheme:
    """Dykstra's method, for the resolvent of A₁ + A₂ at the starting point r.

        y = J[A₁](x + p),   p ← p + x − y
        x ← J[A₂](y + q),   q ← q + y − x

    From x = r and p = q = 0, x converges strongly if r is in the range of Id + A₁ + A₂. For two
    sets the limit is the projection of r onto their intersection.
    """
    A1, A2 = _common.monotone(A1, "A1"), _common.monotone(A2, "A2")
    H = _common.copies(3, A1, A2)
    x, p, q = H.coordinates
    y = resolvent(A1) @ (x + p)
    new_x = resolvent(A2) @ (y + q)
    return Scheme(
        H.stack([new_x, p + x - y, q + y - new_x]),
        start=H.stack([Id, _common.ZERO, _common.ZERO]),
        solution=x,
        name="Dykstra's method",
        relaxation_bound=_common.UNRELAXED,
        is_averaged=False,
    )
