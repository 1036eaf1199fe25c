"""Checking a run's parameters against the theorem of its scheme."""

import dataclasses
import functools
import math

from .. import _scalars
from .._exceptions import TheoryError, TheoryWarning, warn
from .._scalars import Scalar, Schedule
from ..operators._inexact import Inexact
from ._acceleration import Acceleration
from ._scheme import Bound, Scheme

_OVERRIDE = "check=False runs it all the same"


class Theory:
    """Refuses or warns at once; where `varies`, `check` is due at every iteration too."""

    def __init__(
        self, scheme: Scheme, relaxation: Scalar, acceleration: Acceleration | None, t: int
    ):
        self._scheme, self._relaxation, self._acceleration = scheme, relaxation, acceleration
        operator = scheme.operator
        self.varies = operator._is_scheduled or isinstance(relaxation, Schedule)
        self._alphas: dict[tuple[float, ...], float] = {}
        if scheme.unmet:
            raise TheoryError(f"{scheme.name} needs {scheme.unmet[0]}; {_OVERRIDE}")
        if acceleration is not None and (operator._is_scheduled or not scheme.is_averaged):
            raise TheoryError(
                f"{acceleration!r} needs one fixed averaged operator, which that of {scheme.name} "
                f"is not known to be; {_OVERRIDE}"
            )
        self.check(t)
        caveats = list(scheme.caveats) + (acceleration._caveats() if acceleration else [])
        if operator._is_scheduled and scheme.relaxation_bound is None:
            caveats.append(
                "the operator varies with the iteration, so the iterates need not converge unless "
                "its fixed points stay the same"
            )
        models = {
            id(node.model): node.model for node in operator._walk() if isinstance(node, Inexact)
        }
        caveats += [
            f"the errors of {model!r} are not summable, so the iterates need not converge"
            for model in models.values()
            if getattr(model, "summable", None) is False
        ]
        if models and (acceleration is not None or not scheme.is_averaged):
            caveats.append(
                "its theorem is stated here for exact operators, and errors are injected"
            )
        for caveat in caveats:
            warn(f"{scheme.name}: {caveat}", TheoryWarning)

    def check(self, t: int) -> None:
        for bound in self._scheme.bounds:
            self._require(bound, t)
        bound = dataclasses.replace(
            self.relaxation_bound(t), value=self._relaxation, argument="relaxation"
        )
        if self._acceleration is None:
            self._require(bound, t)
        else:
            for condition in self._acceleration._bounds(bound, t):
                self._require(condition, t)

    def _require(self, bound: Bound, t: int) -> None:
        if violation := bound._violation(t):
            when = f"at iteration {t}: " if self.varies else ""
            raise TheoryError(
                f"{when}{self._scheme.name} is proved to converge for {violation}; {_OVERRIDE}"
            )

    def relaxation_bound(self, t: int) -> Bound:
        if self._scheme.relaxation_bound is not None:
            return self._scheme.relaxation_bound
        operator = self._scheme.operator
        values = tuple(map(functools.partial(_scalars.value_at, t=t), operator._schedules))
        if values not in self._alphas:
            if len(self._alphas) > 64:
                self._alphas.clear()
            self._alphas[values] = operator.at(t).averagedness
        alpha = self._alphas[values]
        if alpha == math.inf:
            raise TheoryError(
                f"Krasnoselskij-Mann needs an α-averaged operator and λ < 1/α, but no α is proved "
                f"for {operator!r}. Its explain() shows where the derivation stops, and "
                f"certify.averagedness may find one; {_OVERRIDE}"
            )
        return Bound("λ", "1/α", 1 / alpha if alpha else math.inf)
