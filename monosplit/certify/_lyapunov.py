"""The search for a quadratic Lyapunov function."""

import contextlib

import numpy as np

from . import _face
from ._inequalities import inner
from ._model import Model
from ._proof import Proof
from ._sdp import Family, SolverError, maximise_last
from ._step import Step


class Search:
    """V is a quadratic form in z − z* and in the calls of the next `history` steps."""

    def __init__(self, step: Step, history: int, merged: bool):
        model = Model(step, history + 1, merged=merged)
        states, rows = [model.start], len(step.weights)
        for t in range(history + 1):
            if t == history:
                size, bounding = model.used, model.inequalities()
            states.append(model.run(states[-1], t))
        basis = np.eye(model.dimension)[:, : model.used]
        self._known = [i._restricted(basis) for i in model.inequalities()]
        self._bounding = [i._restricted(basis[:, :size]) for i in bounding if not i.is_equation]
        self._now = np.eye(size, model.used)
        later_calls = np.eye(size - rows, model.used, model.used - size + rows)
        self._next = np.vstack([states[1] @ basis, later_calls])
        self._move = (states[1] - states[0]) @ basis
        i, j = np.tril_indices(size)
        self._units = np.zeros((len(i), size, size))
        self._units[np.arange(len(i)), i, j] = self._units[np.arange(len(i)), j, i] = 1
        self._families = Family.of(self._known, model.used), Family.of(self._bounding, size)

    def decreasing(self) -> list[Proof] | None:
        """Proofs that V ≥ ε‖z − z*‖², and that each step lowers it by θ‖Tz − z‖²."""
        square = inner(self._move, self._move)
        if not (scale := np.linalg.norm(square)):
            return None
        square /= scale
        with contextlib.suppress(SolverError):
            face = _face.find(self._families[0], self._next - self._now)
            for margin in (3e-10, 0.0):  # slack covers the solver's error, where there is any
                with contextlib.suppress(SolverError):
                    if proofs := self._decreasing(square, float(scale), face, margin):
                        return proofs
        return None

    def _decreasing(
        self, square: np.ndarray, scale: float, face: _face.Face, margin: float
    ) -> list[Proof] | None:
        theta, V, (falling, bounding) = self._solve(1.0, square, face, margin)
        decrease = self._now.T @ V @ self._now - self._next.T @ V @ self._next

        def proof_at(theta: float) -> Proof:
            claim = f"V(z) − V(Tz) − {theta / scale:.4g}‖Tz − z‖²"
            return Proof(claim, decrease - theta * square, self._known, falling)

        if theta < 1e-7 or (safe := _face.safe_margin(theta / 2, proof_at)) < 1e-7:
            return None
        positive = self._positive(V, theta, bounding)
        return [positive, proof_at(safe)] if positive.violation == 0 else None

    def contracting(self, rate: float) -> list[Proof] | None:
        """Proofs that V ≥ ε‖z − z*‖², and that each step multiplies it by at most rate²."""
        identity = np.eye(self._now.shape[1])
        whole = _face.Face(identity[:, :0], np.zeros(len(self._known), bool))
        try:
            theta, V, (falling, bounding) = self._solve(rate**2, identity, whole, 0)
        except SolverError:
            return None
        decrease = rate**2 * self._now.T @ V @ self._now - self._next.T @ V @ self._next
        proofs = [
            self._positive(V, theta, bounding),
            Proof(f"{rate:.7g}²·V(z) − V(Tz)", decrease, self._known, falling),
        ]
        return proofs if theta > 1e-11 and all(p.violation == 0 for p in proofs) else None

    def _positive(self, V: np.ndarray, theta: float, multipliers: np.ndarray) -> Proof:
        claim = f"V(z) − {theta / 2:.4g}‖z − z*‖²"
        return Proof(claim, V - theta / 2 * np.eye(len(V)), self._bounding, multipliers)

    def _solve(
        self, factor: float, gain: np.ndarray, face: _face.Face, margin: float
    ) -> tuple[float, np.ndarray, list[np.ndarray]]:
        """The largest θ with factor·V(z) − V(Tz) ≥ θ·gain and V ≥ θ·Id, for V of a fixed size.

        The unknowns are the multipliers of these two, the entries of V, and θ.
        """
        from scipy.linalg import block_diag

        (falling, bounding), units = self._families, self._units
        first, second, size = len(falling.signed), len(bounding.signed), len(self._now)
        change = factor * self._now.T @ units @ self._now - self._next.T @ units @ self._next
        terms = [-falling.matrices, np.zeros((second, *gain.shape)), change, -gain[None]]
        block, equations, targets = face.reduce(0 * gain, np.concatenate(terms), margin)
        lower = np.concatenate(
            [np.zeros((first, size, size)), -bounding.matrices, units, -np.eye(size)[None]]
        )
        total = np.trace(lower, axis1=1, axis2=2)
        total[first : first + second] += 1
        total[-1] = 0
        values = np.pad(block_diag(falling.values, bounding.values), ((0, 0), (0, len(units) + 1)))
        x = maximise_last(
            [block, (np.zeros((size, size)), lower)],
            np.concatenate([falling.signed, bounding.signed, np.zeros(len(units) + 1, bool)]),
            np.vstack([equations, values, total]),
            np.concatenate([targets, np.zeros(len(values)), [size]]),
        ).x
        multipliers = [x[:first] / falling.scale, x[first : first + second] / bounding.scale]
        return float(x[-1]), np.tensordot(x[first + second : -1], units, 1), multipliers
