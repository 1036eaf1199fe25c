"""FISTA (Beck and Teboulle)."""

import math

from .._scalars import Schedule
from ..iteration import Bound, Scheme
from ..operators import Id, resolvent
from . import _common
from ._common import Term


def fista(A: Term | None, B: Term, gamma: float | None = None) -> Scheme:
    """FISTA, for min g + f with A = ∂g and B = ∇f, where f is 1/β-smooth. It holds for functions only.

        xₖ = J[γA](yₖ − γByₖ)
        tₖ₊₁ = (1 + √(1 + 4tₖ²))/2, from t₁ = 1
        yₖ₊₁ = xₖ + ((tₖ − 1)/tₖ₊₁)(xₖ − xₖ₋₁)

    For γ ≤ β, the default, the objective is within 2‖x₀ − x*‖²/(γ(k + 1)²) of its minimum.
    """
    A, B = _common.monotone(A, "A"), _common.forward(B, "B")
    gamma = _common.fixed_step(gamma, B.cocoercivity)
    H = _common.copies(2, A, B)
    previous, y = H.coordinates
    x = resolvent(A, gamma) @ (y - gamma * B @ y)
    return Scheme(
        H.stack([x, x + Schedule(_Momentum(), "mₜ") * (x - previous)]),
        start=H.embed(Id),
        solution=previous,
        name="FISTA",
        unmet=_common.not_functions(A, B) + _common.not_cocoercive(B),
        bounds=[Bound("γ", "β", B.cocoercivity, gamma, "gamma", "≤")],
        relaxation_bound=_common.UNRELAXED,
        is_averaged=False,
    )


class _Momentum:
    """(tₖ − 1)/tₖ₊₁ at iteration k − 1. It goes on from where it was last asked."""

    def __init__(self) -> None:
        self._reached = 0, 1.0

    def __call__(self, iteration: int) -> float:
        reached, t = self._reached if self._reached[0] <= iteration else (0, 1.0)
        for _ in range(reached, iteration):
            t = self._after(t)
        self._reached = iteration, t
        return (t - 1) / self._after(t)

    @staticmethod
    def _after(t: float) -> float:
        return (1 + math.sqrt(1 + 4 * t * t)) / 2
