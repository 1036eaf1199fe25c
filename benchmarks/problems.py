"""Four problems on real data that ships in packages, for monosplit and for CVXPY.

The diabetes data is from Efron, Hastie, Johnstone and Tibshirani; the breast cancer data from
Wolberg, Street and Mangasarian; the digits from Alpaydin and Kaynak. All three come with
scikit-learn. The electrocardiogram comes with PyWavelets.
"""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import pywt.data
from sklearn import datasets

import monosplit as ms
from monosplit.functions import L1, GroupL2, LeastSquares, Logistic, Nuclear, SquaredL2


class Problem(NamedTuple):
    data: tuple
    # Builds the objective anew, so that a timing includes norms and factorisations.
    objective: Any
    x: cp.Variable
    cost: cp.Expression
    constraints: tuple = ()

    def solution(self):
        tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-10)
        cp.Problem(cp.Minimize(self.cost / 100), list(self.constraints)).solve(
            "CLARABEL", **tolerances
        )
        return self.x.value


def constrained_lasso(standardised=True, interactions=False):
    """Ten measurements, and with `interactions` their 45 products too."""
    M, b = datasets.load_diabetes(return_X_y=True, scaled=standardised)
    if interactions:
        first, second = np.triu_indices(10, 1)
        products = M[:, first] * M[:, second]
        products -= products.mean(axis=0)
        M = np.hstack([M, products / np.linalg.norm(products, axis=0)])
    b, x = b - b.mean(), cp.Variable(M.shape[1])
    constraints = ms.sets.Hyperplane(np.ones(x.size)) + ms.sets.Box(-400, 400)
    return Problem(
        (M, b),
        lambda: LeastSquares(M, b) + L1(50) + constraints,
        x,
        cp.sum_squares(M @ x - b) / 2 + 50 * cp.norm1(x),
        (cp.sum(x) == 0, cp.abs(x) <= 400),
    )


def group_logistic(standardised=True):
    """Ten measurements by three statistics: each measurement is a group, and so is each statistic."""
    M, labels = datasets.load_breast_cancer(return_X_y=True)
    M = (M - M.mean(axis=0)) / M.std(axis=0) if standardised else M
    labels, x, table = 2.0 * labels - 1, cp.Variable(30), np.arange(30).reshape(3, 10)
    groups = [*table.T.tolist(), *table.tolist()]
    return Problem(
        (M, labels),
        lambda: Logistic(M, labels) + GroupL2(groups, 2),
        x,
        cp.sum(cp.logistic(-cp.multiply(labels, M @ x))) + 2 * sum(cp.norm(x[g]) for g in groups),
    )


def fused_lasso():
    y, x = pywt.data.ecg().astype(float), cp.Variable(1024)
    return Problem(
        (y,),
        lambda: SquaredL2().shift(y) + L1(5) + ms.functions.TotalVariation1D(30),
        x,
        cp.sum_squares(x - y) / 2 + 5 * cp.norm1(x) + 30 * cp.tv(x),
    )


def sparse_plus_low_rank(count=20):
    """Handwritten zeros, one a column, as a low-rank x plus the sparse Y − x."""
    digits = datasets.load_digits()
    Y, x = digits.data[digits.target == 0][:count].T / 16, cp.Variable((64, count))
    return Problem(
        (Y,), lambda: Nuclear() + L1(1 / 8).shift(Y), x, cp.normNuc(x) + cp.sum(cp.abs(x - Y)) / 8
    )
