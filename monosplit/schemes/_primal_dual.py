"""Primal–dual schemes, for 0 ∈ A₁x + Σ Lᵢ*A₂,ᵢLᵢx + Bx.

In each, `A2` and `L` are one operator and one linear map, or lists of them; then ‖L‖² stands for
Σ‖Lᵢ‖². J* is the resolvent of σA₂⁻¹. The iterate z is the tuple (x, v₁, …), and starts with v = 0.
"""

import math
from collections.abc import Sequence
from typing import Any

from .. import _arrays
from .._exceptions import MonosplitError
from ..iteration import Bound, Scheme
from ..operators import DirectSum, Id, Metric, Operator, inverse, resolvent
from ..operators._blocks import BlockOperators
from ..operators._linear import as_linear
from ..operators._readers import ShapeReader
from . import _common, _lipschitz
from ._common import ZERO, Term


class _Saddle:
    """The problem on the space of (x, v₁, …)."""

    def __init__(self, A1: Term | None, A2: Any, L: Any, B: Term | None, shape: Any):
        several = isinstance(A2, (list, tuple))
        self.A1, self.B = _common.monotone(A1, "A1"), _common.forward(B, "B")
        self.A2 = _common.monotone_list(A2, "A2") if several else [_common.monotone(A2, "A2")]
        if several and not (isinstance(L, (list, tuple)) and len(L) == len(A2)):
            raise MonosplitError(f"L must be a list of {len(A2)} linear maps, one for each of A2")
        self.L = [as_linear(L_i, "L") for L_i in (L if several else [L])]
        self.squares = [L_i.norm**2 for L_i in self.L]
        self.norm = math.sqrt(math.fsum(self.squares))
        if shape is None:
            known = (T._input_shape for T in (self.B, self.A1, *self.L))
            shape = next((sides for sides in known if sides is not None), None)
        self.H: BlockOperators
        if shape is None:  # every Lᵢ keeps the shape, whichever it is
            self.H = _common.copies(len(self.L) + 1, self.A1, self.B, *self.A2)
        else:
            shape = _arrays.as_shape(shape)
            self.H = DirectSum(shape, *(ShapeReader().evaluate(L_i, shape) for L_i in self.L))
        self.start = self.H.stack([Id, *(0 * L_i for L_i in self.L)])
        self.x, *self.v = self.H.coordinates

    def arrow(self, corner: Operator, sign: float, diagonal: Sequence[Operator]) -> Operator:
        """The block matrix [corner, sign·L*; −L, diagonal]."""
        entries = {(0, 0): corner}
        for i, (L_i, entry) in enumerate(zip(self.L, diagonal, strict=True), 1):
            entries |= {(0, i): sign * L_i.H, (i, 0): -L_i, (i, i): entry}
        return self.H.matrix(entries)

    def metric(self, tau: float, sigma: Sequence[float]) -> Metric:
        return Metric(self.arrow(Id / tau, -1, [Id / s for s in sigma]))

    def steps(self, tau: Any, sigma: Any, slope: float = 0) -> tuple[float, list[float], float]:
        """τ, the σᵢ, and Σσᵢ‖Lᵢ‖². What is not given leaves 1/τ − Σσᵢ‖Lᵢ‖² just above `slope`."""
        if sigma is None:
            tau = _common.fixed_step(tau, _common.reciprocal(self.norm + slope), "tau")
            room = 1 / tau - slope if 1 / tau > 1.01 * slope else 0.5 * (1 / tau - slope / 2)
            sigma = 0.99 * room / self.norm**2 if room > 0 and self.norm else 1.0
        sigmas = list(sigma) if hasattr(sigma, "__len__") else [sigma] * len(self.L)
        if len(sigmas) != len(self.L):
            raise MonosplitError(f"sigma has {len(sigmas)} entries, for {len(self.L)} linear maps")
        sigmas = [_common.fixed_step(s, 1, "sigma") for s in sigmas]
        load = math.fsum(s * square for s, square in zip(sigmas, self.squares, strict=True))
        return _common.fixed_step(tau, 0.99 * _common.reciprocal(load + slope), "tau"), sigmas, load


def chambolle_pock(
    A1: Term | None,
    A2: Any,
    L: Any,
    tau: float | None = None,
    sigma: Any = None,
    *,
    shape: Any = None,
) -> Scheme:
    """Chambolle–Pock, for 0 ∈ A₁x + L*A₂Lx: the proximal point method in the metric [1/τ, −L*; −L, 1/σ].

        p = J[τA₁](x − τL*v)
        q = J*(v + σL(2p − x))
        (x, v) ← (x, v) + λ((p, q) − (x, v))

    It converges for τσ‖L‖² ≤ 1 and λ < 2; for functions and λ = 1, also for τσ‖L‖² < 4/3. By
    default τ = 1/‖L‖ and τσ‖L‖² = 0.99. `A2`, `L` and `sigma` may be lists. `shape` is that of x,
    where the operators leave it open.
    """
    saddle = _Saddle(A1, A2, L, None, shape)
    tau, sigma, load = saddle.steps(tau, sigma)
    V = saddle.metric(tau, sigma)
    T = V.resolvent(saddle.arrow(saddle.A1, +1, [inverse(A) for A in saddle.A2]))

    region: dict[str, Any] = {
        "bounds": [Bound("τσ‖L‖²", "1", 1.0, tau * load, relation="≤")],
        "relaxation_bound": Bound("λ", "2", 2.0),
    }
    if tau * load > 1 + 1e-12 and not _common.not_functions(saddle.A1, *saddle.A2):
        bounds = [Bound("τσ‖L‖²", "4/3", 4 / 3, tau * load)]
        region = {"bounds": bounds, "relaxation_bound": _common.UNRELAXED, "is_averaged": False}
    return Scheme(
        T,
        start=saddle.start,
        solution=saddle.x,
        name="Chambolle–Pock",
        residual_space=V.diagonal_part,
        **region,
    )


def condat_vu(
    A1: Term | None,
    A2: Any,
    L: Any,
    B: Term | None,
    tau: float | None = None,
    sigma: Any = None,
    *,
    shape: Any = None,
) -> Scheme:
    """Condat–Vũ, for 0 ∈ A₁x + L*A₂Lx + Bx: forward-backward in the metric of `chambolle_pock`.

        p = J[τA₁](x − τBx − τL*v)
        q = J*(v + σL(2p − x))
        (x, v) ← (x, v) + λ((p, q) − (x, v))

    With s = 1/τ − σ‖L‖², it converges for s > 1/(2β) and λ < 2 − 1/(2βs). By default s is about 1/β.
    """
    saddle = _Saddle(A1, A2, L, B, shape)
    slope = _common.reciprocal(saddle.B.cocoercivity)
    tau, sigma, load = saddle.steps(tau, sigma, slope)
    V = saddle.metric(tau, sigma)
    A = saddle.arrow(saddle.A1, +1, [inverse(A) for A in saddle.A2])
    T = V.forward_backward(A, saddle.H.blockwise([saddle.B, *[ZERO] * len(sigma)]))
    return Scheme(
        T,
        start=saddle.start,
        solution=saddle.x,
        name="Condat–Vũ",
        unmet=_common.not_cocoercive(saddle.B),
        bounds=[Bound("τ", "1/(σ‖L‖² + 1/(2β))", _common.reciprocal(load + slope / 2), tau, "tau")],
        relaxation_bound=Bound("λ", "2 − 1/(2βs)", 2 - slope / 2 / max(1 / tau - load, 1e-300)),
        residual_space=V.diagonal_part,
    )


def pd3o(
    A1: Term | None,
    A2: Any,
    L: Any,
    B: Term | None,
    tau: float | None = None,
    sigma: Any = None,
    *,
    shape: Any = None,
) -> Scheme:
    """Yan's PD3O, for 0 ∈ A₁x + L*A₂Lx + Bx. Its step τ does not shrink with ‖L‖.

        x = J[τA₁]z,   f = x − τBx
        q = J*(v + σL(f + x − z − τL*v))
        z ← z + λ(f − τL*q − z),   v ← v + λ(q − v)

    It converges for τ < 2β, τσ‖L‖² < 1 and λ < 2 − τ/(2β). By default τ = β and τσ‖L‖² = 0.99.
    """
    saddle = _Saddle(A1, A2, L, B, shape)
    B, beta = saddle.B, saddle.B.cocoercivity
    if tau is None and beta < math.inf:
        tau = min(
            _common.fixed_step(None, beta, "tau"),
            math.inf if sigma is None else saddle.steps(None, sigma)[0],
        )
    tau, sigma, load = saddle.steps(tau, sigma)
    z, v = saddle.x, saddle.v
    adjoint = lambda duals: sum(L_i.H @ v_i for L_i, v_i in zip(saddle.L, duals, strict=True))
    x = resolvent(saddle.A1, tau) @ z
    f = x - tau * B @ x
    probe = f + x - z - tau * adjoint(v)
    q = [
        resolvent(inverse(A), s) @ (v_i + s * L_i @ probe)
        for A, L_i, v_i, s in zip(saddle.A2, saddle.L, v, sigma, strict=True)
    ]
    return Scheme(
        saddle.H.stack([f - tau * adjoint(q), *q]),
        start=saddle.start,
        solution=x,
        name="PD3O",
        unmet=_common.not_cocoercive(B),
        bounds=[Bound("τ", "2β", 2 * beta, tau, "tau"), Bound("τσ‖L‖²", "1", 1.0, tau * load)],
        relaxation_bound=Bound("λ", "2 − τ/(2β)", 2 - tau * _common.reciprocal(2 * beta)),
        residual_space=saddle.metric(tau, sigma).diagonal_part,
    )


def combettes_pesquet(
    A1: Term | None, A2: Any, L: Any, C: Term | None = None, gamma: Any = None, *, shape: Any = None
) -> Scheme:
    """Combettes–Pesquet, for 0 ∈ A₁x + L*A₂Lx + Cx with C ℓ-Lipschitz: Tseng's method on (x, v).

        y = x − γ(Cx + L*v),   p = J[γA₁]y,   q = J*(v + γLx)
        v ← q + γL(p − x),   x ← x − y + p − γ(Cp + L*q)

    It converges for γ < 1/(ℓ + ‖L‖). By default γ is 0.9 times that bound.
    """
    saddle = _Saddle(A1, A2, L, _common.forward(C, "C"), shape)
    limit = _common.reciprocal(saddle.B.lipschitz + saddle.norm)
    gamma = _common.step(gamma, 0.9 * limit)
    A = saddle.H.blockwise([saddle.A1, *map(inverse, saddle.A2)])
    coupling = saddle.arrow(saddle.B, +1, [ZERO] * len(saddle.L))
    return Scheme(
        _lipschitz.forward_backward_forward(A, ZERO, coupling, gamma),
        start=saddle.start,
        solution=saddle.x,
        name="Combettes–Pesquet",
        **_lipschitz.region(gamma, "1/(ℓ + ‖L‖)", limit, _common.not_lipschitz(saddle.B)),
    )
