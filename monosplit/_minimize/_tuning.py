"""A run that adjusts its steps between rounds."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .. import _arrays
from .._arrays import Array
from ..functions import Function
from ..iteration import Result, Run, Scheme, State, Status
from . import _answer
from ._conditioning import condition, tolerance
from ._graph_form import GraphForm, can_factorise
from ._plans import Pair, Plan
from ._terms import Term

_FIRST_ROUND, _LONGEST_ROUND, _PATIENCE = 25, 400, 350
_MOST_LOPSIDED = 30


@dataclasses.dataclass
class Rounds:
    """Where a minimisation stands: with the iterate, all that is needed to go on."""

    objective: Function
    terms: Sequence[Term]
    x0: Array
    plan: Plan
    reason: str
    may_change: bool
    # After the last round the steps stay fixed, so that the scheme's theorem covers the rest.
    left: int = 59
    length: int = _FIRST_ROUND
    end: int = _FIRST_ROUND
    before: Pair | None = None
    changes: int = 0
    # How often a run that seemed to converge may yet be sent on.
    doubts: int = 3

    def copy(self) -> "Rounds":
        return dataclasses.replace(self, plan=self.plan.copy())

    def default_tolerance(self) -> float:
        if isinstance(self.plan, GraphForm):
            return tolerance(condition(self.terms, factorised=True), np.finfo(float).eps)[0]
        return tolerance(condition(self.terms), _arrays.epsilon(self.x0))[0]


class TunedRun(Run):
    def __init__(
        self, rounds: Rounds, start: Array | Result, *, tol: float | None = None, **options: Any
    ):
        self._rounds, self._chooses_tol = rounds, tol is None
        scheme = (isinstance(start, Result) and start._scheme) or rounds.plan.scheme()
        tol = rounds.default_tolerance() if tol is None else tol
        super().__init__(scheme, start, tol=tol, **options)
        self._last = self._end

    def _is_blowing_up(self) -> bool:
        return self._end == self._last and super()._is_blowing_up()

    def _advance(self, observed: bool, bar: Any) -> Iterator[State]:
        rounds, goes_on = self._rounds, True
        while goes_on:
            self._end = min(rounds.end, self._last) if rounds.left else self._last
            yield from super()._advance(observed, bar)
            if self._status == Status.CONVERGED:
                goes_on = self._is_doubtful()
            elif goes_on := self._status == Status.MAX_ITER and self._point[0] < self._last:
                self._retune()
            self._status = None if goes_on else self._status
        self._end = self._last

    def _pair(self) -> Pair:
        return self._rounds.plan.decode(_arrays.copy(self._point[1]))

    def _is_doubtful(self) -> bool:
        """Whether a run that met its tolerance should go on. If it cannot, it may be given up."""
        rounds, now = self._rounds, self._pair()
        may_go_on = rounds.doubts and rounds.left and self._point[0] < self._last
        # A residual that is small beside a huge dual part says little of x, and conversely.
        if may_go_on and self._level(now, (self._residuals[-1],) * 2, 1e3):
            self._next_round(now, rounds.plan.scheme())
        elif self._fault(now.x) is None:
            return False
        elif may_go_on:
            self._stopping.retune(self._stopping.tol / 1e3)
        else:
            self._status = Status.DIVERGED if self._point[0] < self._last else Status.MAX_ITER
            return False
        rounds.doubts -= 1
        return True

    def _fault(self, x: Array) -> str | None:
        """What shows that `x` is no solution, however small the residual is beside a drifting z."""
        terms, level = self._rounds.terms, max(1e-5, math.sqrt(self._tol))
        return _answer.infeasibility(terms, x, level) or _answer.unboundedness(
            terms, x, self._rounds.x0
        )

    def _advice(self) -> str:
        return " ".join(filter(None, [super()._advice(), self._hint()]))

    def _hint(self) -> str:
        rounds = self._rounds
        with np.errstate(all="ignore"):
            fault = self._fault(self._pair().x)
        if fault:
            return f"Note that {fault}."
        if rounds.plan.name == "admm" or can_factorise(rounds.terms, rounds.x0):
            return ""
        return (
            "The linear maps cannot be factorised, so their conditioning matters: standardise them."
        )

    def _retune(self) -> None:
        rounds, now = self._rounds, self._pair()
        move = now.since(rounds.before or Pair(rounds.x0, {}))
        sizes = rounds.plan.sizes(move)
        changed = rounds.plan.rebalance(move)
        changed |= self._level(now, sizes, _MOST_LOPSIDED)
        if rounds.may_change and self._point[0] >= _PATIENCE:
            rounds.may_change = False
            if not isinstance(rounds.plan, GraphForm) and can_factorise(rounds.terms, rounds.x0):
                self._change_to_admm(now)
                return
        self._next_round(now, rounds.plan.scheme() if changed else None)

    def _change_to_admm(self, now: Pair) -> None:
        rounds = self._rounds
        rounds.reason = (
            f"{rounds.plan.name} had not converged after {self._point[0]} iterations, and the "
            "linear maps can be factorised, which removes their conditioning"
        )
        rounds.plan = plan = GraphForm(rounds.terms, rounds.x0)
        rounds.length = _FIRST_ROUND // 2
        self._tol = rounds.default_tolerance() if self._chooses_tol else self._tol
        scheme = plan.scheme()
        # A pair that has drifted off would make any residual look small beside it.
        z, fresh = plan.encode(now), Pair(rounds.x0, {})
        first_step = _arrays.norm(scheme.operator(plan.encode(fresh)))
        has_drifted = _arrays.norm(z) * math.sqrt(self._tol) > first_step
        self._next_round(fresh if has_drifted else now, scheme)

    def _next_round(self, now: Pair, scheme: Scheme | None) -> None:
        """Go on from `now`, under the plan's new `scheme` if there is one."""
        rounds, t = self._rounds, self._point[0]
        rounds.left, rounds.length = rounds.left - 1, min(2 * rounds.length, _LONGEST_ROUND)
        rounds.end = t + rounds.length
        if scheme is not None:
            rounds.changes += 1
            self._load(scheme, t, rounds.plan.encode(now))
        rounds.before = now if scheme is None else self._pair()

    def _level(self, now: Pair, doubts: tuple[float, ...], most: float) -> bool:
        """Scale all penalties, if one of x and v dwarfs the other and neither is tending to 0."""
        plan = self._rounds.plan
        primal, dual = plan.sizes(now)
        if plan.is_anchored or primal <= 30 * doubts[0] or dual <= 30 * doubts[1]:
            return False
        if abs(math.log(dual / primal)) <= math.log(most):
            return False
        plan.scale(dual / primal)
        return True
