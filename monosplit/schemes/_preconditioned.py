"""GFB with diagonal preconditioning (Raguet and Landrieu)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _arrays
from .._exceptions import MonosplitError
from ..iteration import Bound, Scheme
from ..operators import Id
from ..operators._diagonal import entrywise_resolvent, scaling
from . import _common
from ._common import Term


def preconditioned_gfb(
    A_list: Sequence[Term],
    B: Term | None = None,
    gamma: Any = None,
    weights: Sequence[Any] | None = None,
    *,
    metric: Any = None,
) -> Scheme:
    """GFB with a step Γ and weights Wᵢ for each entry, for 0 ∈ Bx + Σ Aᵢx.

        x = Σ Wᵢzᵢ
        zᵢ ← zᵢ + λ(J[Wᵢ⁻¹ΓAᵢ](2x − zᵢ − ΓBx) − x)

    `gamma`, each of `weights`, and `metric` are positive arrays that broadcast to x, with ΣWᵢ = 1.
    The metric M declares ⟨ΔB, Δx⟩ ≥ ⟨ΔB, M⁻¹ΔB⟩: for a gradient, that the Hessian is at most
    diag(M). By default M = 1/β and Γ = 1/M. It converges for κ = max(ΓM) < 2 and λ < 2 − κ/2.
    Where Γ/Wᵢ is not constant, Aᵢ must come from a function that acts entry by entry.
    """
    A, B = _common.monotone_list(A_list), _common.forward(B, "B")
    H, n = _common.copies(len(A), *A, B), len(A)
    M = None if metric is None else _positive(metric, "metric")
    if gamma is None:
        gamma = _common.step(None, B.cocoercivity) if M is None else 1 / M
    Gamma = _positive(gamma, "gamma")
    W = [_positive(W_i, "weights") for W_i in ([1 / n] * n if weights is None else weights)]
    try:
        np.broadcast_shapes(() if M is None else M.shape, Gamma.shape, *(W_i.shape for W_i in W))
    except ValueError:
        raise MonosplitError("gamma, weights and metric have shapes that do not match") from None
    if len(W) != n or np.abs(sum(W) - 1).max() > 1e-9:
        raise MonosplitError(f"weights must be {n} arrays that sum to 1 in every entry")
    kappa = float(np.max(Gamma * (_common.reciprocal(B.cocoercivity) if M is None else M)))

    x = H.mean(H.blockwise([n * scaling(W_i, f"W{i}") for i, W_i in enumerate(W, 1)]))
    J = H.blockwise([entrywise_resolvent(A[i], Gamma / W[i], f"Γ/W{i + 1}") for i in range(n)])
    T = Id + J @ (H.embed(2 * x - scaling(Gamma, "Γ") @ B @ x) - Id) - H.embed(x)
    return Scheme(
        T,
        start=H.embed(Id),
        solution=x,
        name="preconditioned GFB",
        unmet=_common.not_cocoercive(B) if M is None else [],
        bounds=[Bound("κ = max(ΓM)", "2", 2.0, kappa)],
        relaxation_bound=Bound("λ", "2 − κ/2", 2 - kappa / 2),
    )


def _positive(value: Any, name: str) -> np.ndarray:
    array = _arrays.Data(value, name, real=True).numpy.astype(float)
    if not array.size or array.min() <= 0:
        raise MonosplitError(f"{name} must be positive in every entry")
    return array
