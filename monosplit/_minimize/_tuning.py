"""A run that adjusts its steps between rounds."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from .. import _arrays
from .._arrays import Array
from ..iteration import Run, State, Status
from ._plans import Pair, Plan

# After this many rounds the steps stay fixed, so that the scheme's theorem covers the rest.
_MOST_ROUNDS = 60
_FIRST_ROUND, _LONGEST_ROUND, _PATIENCE = 25, 400, 350
_MOST_LOPSIDED = 30


class TunedRun(Run):
    """`fallback` makes the plan to change to, if the first has not converged in a few rounds."""

    def __init__(
        self, plan: Plan, x0: Array, fallback: Callable[[], Plan | None] | None, **options: Any
    ):
        super().__init__(plan.scheme(), x0, **options)
        self.plan, self._fallback, self._x0, self._last = plan, fallback, x0, self._end
        self.changes = 0
        self.changed_plan_at: int | None = None

    def _is_blowing_up(self) -> bool:
        return self._end == self._last and super()._is_blowing_up()

    def _advance(self, observed: bool, bar: Any) -> Iterator[State]:
        before, length, doubts = Pair(self._x0, {}), _FIRST_ROUND, 3
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            self._end = min(self._point[0] + length, self._last) if rounds_left else self._last
            yield from super()._advance(observed, bar)
            (t, z), converged = self._point, self._status == Status.CONVERGED
            if t == self._last or not (converged or self._status == Status.MAX_ITER):
                break
            now = self.plan.decode(_arrays.copy(z))
            if converged:
                # A residual that is small beside a huge dual part says little of x, and conversely.
                if not (
                    doubts and rounds_left and self._level(now, (self._residuals[-1],) * 2, 1e3)
                ):
                    break
                doubts, changed = doubts - 1, True
            else:
                moves = self.plan.sizes(now.since(before))
                changed = self.plan.rebalance(now.since(before))
                changed |= self._level(now, moves, _MOST_LOPSIDED)
            self._status, length = None, min(2 * length, _LONGEST_ROUND)
            if t >= _PATIENCE and self._fallback is not None and not converged:
                other, self._fallback = self._fallback(), None
                if other is not None:
                    self.plan, self.changed_plan_at, changed, length = other, t, True, _FIRST_ROUND
            if changed:
                self.changes += 1
                self._load(self.plan.scheme(), t, self.plan.encode(now))
            before = self.plan.decode(_arrays.copy(self._point[1])) if changed else now
        self._end = self._last

    def _level(self, now: Pair, doubts: tuple[float, ...], most: float) -> bool:
        """Scale all penalties, if one of x and v dwarfs the other and neither is tending to 0."""
        primal, dual = self.plan.sizes(now)
        if self.plan.is_anchored or primal <= 30 * doubts[0] or dual <= 30 * doubts[1]:
            return False
        if abs(math.log(dual / primal)) <= math.log(most):
            return False
        self.plan.scale(dual / primal)
        return True
