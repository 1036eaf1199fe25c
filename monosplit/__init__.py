"""Monotone-operator splitting: write the formula once, then run it, read it and certify it."""

from . import certify, check, errors, functions, imaging, maps, schedules, schemes, sets
from ._exceptions import ConvergenceWarning, MonosplitError, TheoryError, TheoryWarning
from ._minimize import Minimum, minimize
from .functions import Function
from .iteration import (
    Anderson,
    Bound,
    Halpern,
    Inertia,
    Result,
    Run,
    Scheme,
    State,
    Status,
    iterate,
    krasnoselskij_mann,
    solve,
)
from .operators import (
    Affine,
    Averaged,
    Cocoercive,
    DirectSum,
    Id,
    LinearMap,
    MaximalMonotone,
    Metric,
    Operator,
    ProductSpace,
    Resolvent,
    inexact,
    inverse,
    linear,
    reflection,
    relax,
    resolvent,
    symbol,
    yosida,
)
from .schedules import Schedule
from .schemes import resolvent_of_sum
from .spaces import Euclidean, Space
