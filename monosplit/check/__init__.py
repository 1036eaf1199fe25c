"""Numerical tests of a concrete operator, and of a finished run.

A test looks for two points that break an inequality, in the operator's own inner product. It
samples pairs over many scales, and then searches from the worst. A violating pair refutes the
claim. Passing is evidence, and no proof.
"""

from ._claims import (
    averaged,
    cocoercive,
    declared,
    firmly_nonexpansive,
    lipschitz,
    monotone,
    nonexpansive,
    strongly_monotone,
)
from ._report import Report
from ._runs import fejer, rate, residual_bound

__all__ = [
    "Report",
    "averaged",
    "cocoercive",
    "declared",
    "fejer",
    "firmly_nonexpansive",
    "lipschitz",
    "monotone",
    "nonexpansive",
    "rate",
    "residual_bound",
    "strongly_monotone",
]
