"""Independent answers, and small operators that several test files use."""

import cvxpy as cp
import numpy as np

import monosplit as ms

K = np.array([[0.0, -1], [1, 0]])


def by_cvxpy(x, cost, constraints=()):
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-10)
    cp.Problem(cp.Minimize(cost), list(constraints)).solve("CLARABEL", **tolerances)
    return x.value


def soft(x, threshold):
    return np.sign(x) * np.maximum(np.abs(x) - threshold, 0)


def path(scheme, start, steps=8, field="z", **options):
    run = ms.iterate(scheme, start, tol=0, max_iter=steps, **options)
    return np.array([getattr(state, field) for state in run])


def close(actual, expected, tol=1e-11):
    np.testing.assert_allclose(actual, expected, rtol=tol, atol=tol)


def relative_error(actual, expected):
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)
