"""Choosing a plan, running it, and reporting."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _arrays, _notation
from .._arrays import Array
from .._exceptions import MonosplitError
from .._notation import Typeset, distinct
from ..functions import Function
from ..functions._custom import as_function
from ..iteration import Anderson, Result
from ..operators import Id
from . import _plans
from ._graph_form import GraphForm, can_factorise, column_spread
from ._plans import Pair, Plan, PrimalDual, without_maps
from ._terms import Term, terms_of
from ._tuning import TunedRun

_WIDEST_SPREAD = 30
_WHY = {
    "forward_backward": "the smooth part takes a gradient step, and at most one term needs a prox",
    "gfb": "the smooth part takes a gradient step, and each simple term its own prox",
    "proximal_point": "the only term has a prox",
    "douglas_rachford": "no term is smooth, and each has a prox",
    "condat_vu": "a composed term needs a dual variable, and the smooth part takes a gradient step",
    "chambolle_pock": "a composed term needs a dual variable, and no term is smooth",
}


class Minimum(Result):
    """The `Result` of `minimize`. `explain()` says what was chosen and why.

    Attributes:
        objective: The sum at `x` of the terms that are not constraints; NaN if one has no value.
        violations: For each constraint, by name, the distance from `x` (or from Lx) to its set.
        method: The name of the method that ended the run.
    """

    objective: float
    violations: dict[str, float]
    method: str
    _choice: list[tuple[str, str]]

    def explain(self) -> Typeset:
        """How the terms were sorted, and the scheme and steps that this led to."""
        lines = [f"{label}: {text}" for label, text in self._choice]
        return Typeset("\n".join(lines), _notation.aligned(_notation.name(x).latex for x in lines))

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("method", self.method), *super()._rows(), ("objective", f"{self.objective:.10g}")]
        return rows + [("violation", f"{max(self.violations.values(), default=0):.3g}")] * bool(
            self.violations
        )

    def _repr_html_(self) -> str:
        return _notation.html_table([*self._rows(), *self._choice])


def minimize(
    objective: Function, x0: Array | Result, *, method: str | None = None, **options: Any
) -> Minimum:
    """Minimise a sum of convex functions, such as `F + G1 + G2 @ L + C`, from `x0`.

    Terms are sorted into smooth, simple (with a prox) and composed with a linear map. Without
    composed terms the scheme is GFB, and with them Condat–Vũ. Steps are rebalanced a bounded
    number of times, and Anderson acceleration is on. A badly scaled or slow problem whose maps can
    be factorised goes to ADMM.

    Args:
        x0: The starting point, or an earlier result whose `x` is one.
        method: Overrides the choice: "forward_backward", "gfb", "douglas_rachford",
            "proximal_point", "fista", "tseng", "davis_yin", "condat_vu", "chambolle_pock", "pd3o",
            "combettes_pesquet" or "admm".
        options: Those of `solve`. By default `max_iter` is 20,000.

    >>> import monosplit as ms
    >>> from monosplit.functions import L1, SquaredL2
    >>> result = minimize(SquaredL2().shift([3, -3]) + L1() + ms.sets.Box(0, 5), [0, 0])
    >>> result.method, result.x.round(6) + 0, round(result.objective, 6)
    ('gfb', array([2., 0.]), 7.0)
    """
    objective = as_function(objective, "objective")
    x0 = _arrays.finite_array(x0.x if isinstance(x0, Result) else x0, "x0")
    try:
        x0 = objective._accepted(x0)
    except MonosplitError as error:
        raise MonosplitError(f"cannot start from x0: {error}") from None
    terms = terms_of(objective)
    plan, reason = _choose(terms, x0, method)
    defaults: dict[str, Any] = {"max_iter": 20_000}
    if _arrays.is_numpy(x0) and plan.name not in ("fista", "tseng", "combettes_pesquet"):
        # The history costs twice `memory` copies of the iterate.
        size = x0.size * len(terms)
        defaults["acceleration"] = (
            Anderson(20 if size < 2000 else 10 if size < 10**5 else 5) if size < 10**7 else None
        )
    fallback = lambda: GraphForm(terms, x0.shape) if can_factorise(terms, x0) else None
    may_change = method is None and not isinstance(plan, GraphForm)
    run = TunedRun(plan, x0, fallback if may_change else None, **{**defaults, **options})
    result = run.finish()
    if run.changed_plan_at is not None:
        reason = (
            f"{plan.name} had not converged after {run.changed_plan_at} iterations, and the linear "
            "maps can be factorised, which removes their conditioning"
        )
    with np.errstate(over="ignore", invalid="ignore"):  # a run may have diverged
        x = _best_point(terms, run.plan.decode(result.z), result)
        value, distances = _objective(terms, x), _distances(terms, x)
    names = distinct(repr(term.function) for term in terms if term.g._is_indicator)
    choice = [*_sorted(terms), ("method", f"{run.plan.name}, because {reason}")]
    tuning = f", after rebalancing in {run.changes} of the rounds" * bool(run.changes)
    mixing = "" if run._acceleration is None else f"; {run._acceleration!r}"
    choice.append(("steps", run.plan.steps() + tuning + mixing))
    return Minimum(
        **{**vars(result), "x": x},
        objective=value,
        violations=dict(zip(names, distances, strict=True)),
        method=run.plan.name,
        _choice=choice,
    )


def _choose(terms: Sequence[Term], x0: Array, method: str | None) -> tuple[Plan, str]:
    shape = tuple(x0.shape)
    if method == "admm":
        if not can_factorise(terms, x0):
            raise MonosplitError(
                "method 'admm' factorises the linear maps: it needs real NumPy arrays, and at most "
                "2000 unknowns unless the maps are finite differences"
            )
        return GraphForm(terms, shape), "it was asked for"
    if method is not None:
        return _plans.by_name(method, terms, shape), "it was asked for"
    if (spread := column_spread(terms)) > _WIDEST_SPREAD and can_factorise(terms, x0):
        reason = f"the columns of a matrix differ in norm by a factor {spread:.3g}, which factorising removes"
        return GraphForm(terms, shape), reason
    smooth, others = [T for T in terms if T.is_smooth], [T for T in terms if not T.is_smooth]
    plan = (without_maps if all(term.L is Id for term in others) else PrimalDual)(
        smooth, others, shape
    )
    return plan, _WHY[plan.name]


def _sorted(terms: Sequence[Term]) -> list[tuple[str, str]]:
    kinds: dict[str, list[str]] = {"smooth": [], "simple": [], "composed": []}
    for term in terms:
        kind = "smooth" if term.is_smooth else "simple" if term.L is Id else "composed"
        kinds[kind].append(repr(term.function))
    return [(kind, "; ".join(names)) for kind, names in kinds.items() if names]


def _objective(terms: Sequence[Term], x: Array) -> float:
    try:
        return math.fsum(float(term.function(x)) for term in terms if not term.g._is_indicator)
    except MonosplitError:  # a user's function may have been given no value
        return math.nan


def _distances(terms: Sequence[Term], x: Array) -> list[float]:
    return [T.g._distance(x if T.L is Id else T.L(x)) for T in terms if T.g._is_indicator]


def _best_point(terms: Sequence[Term], pair: Pair, result: Result) -> Array:
    """x, or the prox of a simple term there if that is better: it has exact zeros and bounds."""
    if result.status == "diverged":
        return result.x
    (x, v), candidates = pair, [result.x]
    simple = [term.g for term in terms if term.L is Id and not term.is_smooth and id(term.g) in v]
    size = _arrays.norm(x)
    for g in sorted(simple, key=lambda g: not g._is_indicator)[:4]:
        if size and (pull := _arrays.norm(v[id(g)])) and result.iterations:
            # At the solution this is x for any step; a short one adds little of v's error.
            step = 1e-3 * size / pull
            candidates.insert(0, g.prox(x + step * _arrays.cast_like(v[id(g)], x), step))
        elif g._is_indicator:
            candidates.insert(0, g.prox(x))
    violations = [math.fsum(_distances(terms, point)) for point in candidates]
    nearest = [
        point for point, v in zip(candidates, violations, strict=True) if v <= min(violations)
    ]
    return (
        min(nearest, key=lambda point: _objective(terms, point))
        if nearest[1:]
        else [*nearest, x][0]
    )
