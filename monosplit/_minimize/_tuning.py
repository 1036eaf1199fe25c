"""A run that adjusts its steps between rounds."""

from collections.abc import Callable, Iterator
from typing import Any

from .._arrays import Array
from ..iteration import Run, State, Status
from ._plans import Plan

# After this many rounds the steps stay fixed, so that the scheme's theorem covers the rest.
_MOST_ROUNDS = 60
_FIRST_ROUND, _LONGEST_ROUND, _PATIENCE = 25, 400, 350


class TunedRun(Run):
    """`fallback` makes the plan to change to, if the first has not converged in a few rounds."""

    def __init__(
        self, plan: Plan, x0: Array, fallback: Callable[[], Plan | None] | None, **options: Any
    ):
        super().__init__(plan.scheme(), x0, **options)
        self.plan, self._fallback = plan, fallback
        self.changes = 0
        self.changed_plan_at: int | None = None

    def _advance(self, observed: bool, bar: Any) -> Iterator[State]:
        end, length = self._end, _FIRST_ROUND
        before = self.plan.decode(self._point[1]) if self._point[0] else (self.result.x, {})
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            self._end = min(self._point[0] + length, end) if rounds_left else end
            yield from super()._advance(observed, bar)
            t, z = self._point
            if self._status != Status.MAX_ITER or t == end:
                break
            self._status, length = None, min(2 * length, _LONGEST_ROUND)
            now = self.plan.decode(z)
            changed = self.plan.rebalance(before, now)
            if t >= _PATIENCE and self._fallback is not None:
                other, self._fallback = self._fallback(), None
                if other is not None:
                    self.plan, self.changed_plan_at, changed, length = other, t, True, _FIRST_ROUND
            if changed:
                self.changes += 1
                self._load(self.plan.scheme(), t, self.plan.encode(*now))
            before = self.plan.decode(
                self._point[1].copy() if hasattr(z, "copy") else self._point[1]
            )
        self._end = end
