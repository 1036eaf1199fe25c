"""Inequalities of the form "decrease ≥ θ‖residual‖²", where solvers need help.

If the classes allow a pair of points that the step moves in the same way, both sides vanish on
it. No proof then has any slack, the worst case is not attained, and an error ε in feasibility
moves θ by about √ε. So those directions are found first, to rounding, and set aside.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ._proof import Proof
from ._sdp import Family, InfeasibleError, most_negative, span


class Face(NamedTuple):
    """Every proof has the columns of `kernel` in its null space, and no use for the `idle` inequalities."""

    kernel: np.ndarray
    idle: np.ndarray

    def reduce(
        self, constant: np.ndarray, terms: np.ndarray, margin: float = 0
    ) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray, np.ndarray]:
        """C + Σ xₖAₖ ⪰ 0 as a smaller block, and equations·x = targets. x starts with the multipliers."""
        rest = span(self.kernel.T, complement=True) if self.kernel.size else np.eye(len(constant))
        equations = (terms @ self.kernel).reshape(len(terms), -1).T
        unused = np.eye(len(self.idle), len(terms))[self.idle]
        targets = np.append(-(constant @ self.kernel).ravel(), np.zeros(len(unused)))
        block = rest.T @ constant @ rest - margin * np.eye(rest.shape[1]), rest.T @ terms @ rest
        return block, np.vstack([equations, unused]), targets


def find(family: Family, moves: np.ndarray) -> Face:
    """The face of the worst cases in which all the rows of `moves` vanish."""
    still = span(moves / np.abs(moves).max(), complement=True)
    matrices = still.T @ family.matrices @ still
    matter = (np.linalg.norm(matrices, axis=(1, 2)) > 1e-11) | family.values.any(axis=0)
    idle = np.zeros(len(matter), bool)
    if not still.size or not (matter & family.signed).any():
        return Face(still, idle)
    known = Family(matrices[matter], family.values[:, matter], family.signed[matter], np.ones(0))
    try:
        x, (gram, _) = most_negative(known)
    except InfeasibleError:
        x, gram = np.array([-1.0]), still
    if x[-1] > 1e-8:
        return Face(still[:, :0], idle)
    if x[-1] < -1e-8:
        return Face(still, matter & family.signed)
    multipliers = x[:-1]
    sizes, directions = np.linalg.eigh(gram)
    slack = -np.einsum(
        "ia,ij,ja->a", directions, np.tensordot(multipliers, known.matrices, 1), directions
    )
    chosen = sizes > np.maximum(1e-7, 10 * np.abs(slack))
    used = ~known.signed | (multipliers > 1e-6 * multipliers[known.signed].max())
    factor = _polished(
        directions[:, chosen] * np.sqrt(sizes[chosen]),
        multipliers[used],
        known.matrices[used],
        known.values[:, used],
    )
    idle[np.flatnonzero(matter)[~used]] = True
    return Face(still @ np.linalg.qr(factor)[0], idle)


def _polished(V: np.ndarray, m: np.ndarray, Q: np.ndarray, F: np.ndarray) -> np.ndarray:
    """Levenberg–Marquardt on complementarity: (Σ mₖQₖ)V = 0, Fm = 0, and ⟨Qₖ, VVᵀ⟩ + (Fᵀf)ₖ = 0."""
    # The function values f are eliminated by projecting on the null space of F.
    cycles = span(F, complement=True) if len(F) else np.eye(len(m))
    m = cycles @ (cycles.T @ m)
    for _ in range(30):
        total, images = np.tensordot(m, Q, 1), cycles.T @ (Q @ V).reshape(len(m), -1)
        error = np.append((total @ V).ravel(), images @ V.ravel())
        if (size := np.linalg.norm(error)) < 1e-16:
            break
        jacobian = np.block(
            [
                [np.kron(total, np.eye(V.shape[1])), images.T],
                [2 * images, np.zeros((len(images),) * 2)],
            ]
        )
        damped = jacobian.T @ jacobian + (1e-2 * size + 1e-13) * np.eye(len(jacobian))
        move = np.linalg.solve(damped, jacobian.T @ error)
        V, m = V - move[: V.size].reshape(V.shape), m - cycles @ move[V.size :]
    return V


def safe_margin(theta: float, proof_at: Callable[[float], Proof]) -> float:
    """The largest θ, up to the solver's, that is left after allowing for the proof's violation."""
    candidates = [theta * (1 - cut) for cut in (1e-10, 1e-9, 1e-8, 1e-7, 1e-6, 1e-4, 1e-2, 0.5)]
    return max(c - 100 * math.sqrt(max(proof_at(c).violation - 2e-14, 0)) for c in candidates)
