"""The classical schemes, for one operator or two."""

from .._scalars import ScalarLike
from ..iteration import Bound, Scheme
from ..operators import Id, reflection, resolvent
from . import _common
from ._common import Term


def proximal_point(A: Term, gamma: ScalarLike | None = None) -> Scheme:
    """The proximal point method, for 0 ∈ Ax.

        x ← x + λ(J[γA]x − x)

    It converges for any γ, and λ < 2. A varying γ must stay away from 0.
    """
    T = resolvent(_common.monotone(A, "A"), _common.step(gamma, 1))
    return Scheme(T, name="proximal point", relaxation_bound=Bound("λ", "2", 2.0))


def forward_step(B: Term, gamma: ScalarLike | None = None) -> Scheme:
    """The forward step, or gradient descent, for 0 = Bx with B β-cocoercive.

        x ← x − γBx

    It converges for γ < 2β. A μ-strongly monotone, ℓ-Lipschitz B has β = μ/ℓ². By default γ = β.
    """
    B = _common.forward(B, "B")
    beta = B.cocoercivity
    gamma = _common.step(gamma, beta)
    return Scheme(
        Id - gamma * B,
        name="the forward step",
        unmet=_common.not_cocoercive(B),
        bounds=[Bound("γ", "2β", 2 * beta, gamma, "gamma")],
        relaxation_bound=Bound("λ", "2β/γ", min(2 * beta, 1e300) / gamma),
    )


def forward_backward(A: Term, B: Term, gamma: ScalarLike | None = None) -> Scheme:
    """Forward-backward, for 0 ∈ Ax + Bx with B β-cocoercive.

        x ← x + λ(J[γA](x − γBx) − x)

    It converges for γ < 4β and λ < 2 − γ/(2β). By default γ = β. The step may vary.
    """
    A, B = _common.monotone(A, "A"), _common.forward(B, "B")
    gamma = _common.step(gamma, B.cocoercivity)
    T = resolvent(A, gamma) @ (Id - gamma * B)
    return Scheme(T, name="forward-backward", **_common.forward_backward_region(gamma, B))


def douglas_rachford(A1: Term, A2: Term, gamma: ScalarLike | None = None) -> Scheme:
    """Douglas–Rachford, for 0 ∈ A₁x + A₂x.

        x = J[γA₁]z
        z ← z + λ(J[γA₂](2x − z) − x)

    It converges for any γ, and λ < 2. By default γ = 1.
    """
    A1, A2, gamma = _common.monotone(A1, "A1"), _common.monotone(A2, "A2"), _common.step(gamma, 1)
    return Scheme(
        (reflection(A2, gamma) @ reflection(A1, gamma) + Id) / 2,
        solution=resolvent(A1, gamma),
        name="Douglas–Rachford",
        relaxation_bound=Bound("λ", "2", 2.0),
        caveats=_common.varying_step(gamma),
    )


def peaceman_rachford(A1: Term, A2: Term, gamma: ScalarLike | None = None) -> Scheme:
    """Peaceman–Rachford, for 0 ∈ A₁x + A₂x: Douglas–Rachford with λ = 2.

        z ← R[γA₂]R[γA₁]z,   x = J[γA₁]z

    It converges, linearly, for any γ if one operator is both strongly monotone and Lipschitz.
    By default γ = 1.
    """
    A1, A2, gamma = _common.monotone(A1, "A1"), _common.monotone(A2, "A2"), _common.step(gamma, 1)
    T = reflection(A2, gamma) @ reflection(A1, gamma)
    return Scheme(T, solution=resolvent(A1, gamma), name="Peaceman–Rachford")
