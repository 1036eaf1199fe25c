"""Worst cases beside PEPit, both with Clarabel. Each time includes building the problem."""

import numpy as np
from PEPit import PEP
from PEPit.operators import (
    CocoerciveOperator,
    LipschitzOperator,
    MonotoneOperator,
    StronglyMonotoneOperator,
)
from PEPit.primitive_steps import proximal_step

import monosplit as ms

from .measuring import header, in_turns, row, seconds

n, STEPS = 8, 20


def gfb_by_pepit():
    problem = PEP()
    A = [problem.declare_function(StronglyMonotoneOperator, mu=0.5)]
    A += [problem.declare_function(MonotoneOperator) for _ in range(n - 1)]
    B = problem.declare_function(CocoerciveOperator, beta=1)

    def step(z):
        x = sum(z[1:], z[0]) / n
        forward = 2 * x - B.gradient(x)
        return [z[i] + 1.6 * (proximal_step(forward - z[i], A[i], n)[0] - x) for i in range(n)]

    def distance(z, other):
        first, *rest = ((a - b) ** 2 / n for a, b in zip(z, other, strict=True))
        return sum(rest, first)

    z, other = ([problem.set_initial_point() for _ in range(n)] for _ in range(2))
    problem.set_initial_condition(distance(z, other) <= 1)
    problem.set_performance_metric(distance(step(z), step(other)))
    return np.sqrt(problem.solve(verbose=0, solver="CLARABEL"))


def gfb_by_us():
    A = [ms.symbol(f"A{i}", strong_monotonicity=0.5 * (i == 0)) for i in range(n)]
    scheme = ms.schemes.gfb(A, ms.symbol("B", cocoercivity=1), 1)
    return ms.certify.lipschitz(ms.relax(scheme.operator, 1.6)).value


def km_by_pepit():
    problem = PEP()
    R = problem.declare_function(LipschitzOperator, L=1)
    fixed, x = R.fixed_point()[0], problem.set_initial_point()
    problem.set_initial_condition((x - fixed) ** 2 <= 1)
    for _ in range(STEPS):
        x = (x + R.gradient(x)) / 2
    problem.set_performance_metric((x - R.gradient(x)) ** 2)
    return problem.solve(verbose=0, solver="CLARABEL")


def km_by_us():
    R = ms.symbol("R", lipschitz=1, monotone=False)
    return ms.certify.residual(R, STEPS, relaxation=0.5).value


def main():
    header("Worst case", "Gap in value", "PEPit, ms", "Ours, ms", "Ratio")
    cases = {
        f"One step of GFB, n = {n}": (gfb_by_pepit, gfb_by_us),
        f"{STEPS} steps of Krasnoselskij-Mann": (km_by_pepit, km_by_us),
    }
    for name, pair in cases.items():
        gap = abs(pair[0]() - pair[1]())
        assert gap < 1e-5, f"the values differ by {gap}"
        theirs, mine = in_turns(*(lambda f=f: seconds(f) for f in pair))
        row(name, f"{gap:.0e}", f"{1e3 * theirs:.0f}", f"{1e3 * mine:.0f}", f"{theirs / mine:.1f}×")
