import cvxpy as cp
import numpy as np
import pytest
from oracles import by_cvxpy, close, relative_error, soft

import monosplit as ms
from benchmarks import problems
from monosplit import functions as fn
from monosplit import sets

rng = np.random.default_rng(0)
M0, b0, D = rng.standard_normal((30, 12)), rng.standard_normal(30), np.diff(np.eye(12), axis=0)
F = fn.LeastSquares(M0, b0)


@pytest.mark.parametrize(
    "build",
    [
        problems.constrained_lasso,
        lambda: problems.constrained_lasso(standardised=False),
        problems.group_logistic,
        lambda: problems.group_logistic(standardised=False),
        problems.fused_lasso,
        lambda: problems.sparse_plus_low_rank(4),
    ],
)
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_real_data(build):
    problem = build()
    result = ms.minimize(problem.objective(), np.zeros(problem.x.shape))
    assert result.converged and relative_error(result.x, problem.solution()) < 1e-4
    close(result.objective, problem.cost.value, 1e-6)


def families(M, b, unit):
    """Problems whose solution is `unit` times that of the CVXPY model, in x and r = Mx − b."""
    size = np.abs(b).max() / np.abs(b0).max()
    weight, squares = size**2 / unit, lambda r: cp.sum_squares(r) / 2
    return {
        "lasso in a box": (
            fn.LeastSquares(M, b) + fn.L1(weight) + sets.Box(-0.1 * unit, 0.2 * unit),
            lambda x, r: (squares(r) + cp.norm1(x), x >= -0.1, x <= 0.2),
        ),
        "fused": (
            fn.LeastSquares(M, b) + fn.L1(weight) @ D,
            lambda x, r: (squares(r) + cp.norm1(D @ x),),
        ),
        "deviations": (
            fn.L1().shift(b) @ M + fn.L1(size / unit),
            lambda x, r: (cp.norm1(r) + cp.norm1(x),),
        ),
        "minimax": (fn.LInf().shift(b) @ M, lambda x, r: (cp.norm_inf(r),)),
        "linear program": (
            fn.Linear(M.sum(axis=0)) + sets.Box(-2 * size, 2 * size).shift(b) @ M,
            lambda x, r: (cp.sum(r), cp.abs(r) <= 2),
        ),
    }


@pytest.mark.parametrize("name", families(M0, b0, 1))
@pytest.mark.parametrize(
    ("of_M", "of_b", "decades"), [(1, 1, 0), (1e4, 1, 0), (1e-3, 1e3, 0), (1, 1e-5, 0), (1, 1, 2)]
)
def test_badly_scaled_problems(name, of_M, of_b, decades):
    columns, y = np.logspace(-decades, decades, 12), cp.Variable(12)
    objective, model = families(of_M * M0 * columns, of_b * b0, of_b / of_M)[name]
    cost, *constraints = model(y / columns, M0 @ y - b0)
    result = ms.minimize(objective, np.zeros(12))
    assert result.converged
    assert relative_error(result.x * of_M / of_b, by_cvxpy(y, cost, constraints) / columns) < 1e-4


@pytest.mark.parametrize(
    ("objective", "method"),
    [
        (F, "forward_backward"),
        (F + fn.L1(), "forward_backward"),
        (F + fn.L1() + sets.Box(0, 1), "gfb"),
        (F + fn.GroupL2([[0, 1], [1, 2]]), "gfb"),
        (fn.L1().shift(2), "proximal_point"),
        (fn.L1().shift(2) + sets.Box(0, 1), "douglas_rachford"),
        (F + 2 * (fn.L1() @ D).shift(1), "condat_vu"),
        (fn.L2Norm().shift(b0) @ M0 + fn.L1(), "chambolle_pock"),
    ],
    ids=str,
)
def test_the_choice_and_its_reason(objective, method):
    result = ms.minimize(objective, np.zeros(12), tol=0, max_iter=30)
    assert result.method == method and f"{method}, because" in result.explain()


@pytest.mark.parametrize("method", [*ms._minimize._plans._METHODS, "admm"])
def test_every_method_can_be_asked_for(method):
    y = np.array([3, -0.5, -2])
    result = ms.minimize(fn.SquaredL2().shift(y) + fn.L1(), np.zeros(3), method=method)
    assert result.method == method
    close(result.x, soft(y, 1), 1e-6)


def test_terms_are_found_inside_other_terms():
    x, H = cp.Variable(12), ms.DirectSum(4, 8)
    inside = fn.SeparableSum(H, [fn.L1() @ M0[:6, :4], sets.Orthant()])
    objective = F + 2 * ((fn.L1() + sets.Ball(0.4)) @ D).shift(np.arange(12) / 9) + inside + 5
    shifted = D @ (x - np.arange(12) / 9)
    cost = (
        cp.sum_squares(M0 @ x - b0) / 2 + 2 * cp.norm1(shifted) + cp.norm1(M0[:6, :4] @ x[:4]) + 5
    )
    result = ms.minimize(objective, np.zeros(12))
    close(result.x, by_cvxpy(x, cost, [cp.norm(shifted) <= 0.4, x[4:] >= 0]), 1e-5)
    close(result.objective, cost.value, 1e-7)


def test_total_variation_of_an_image():
    y, x = rng.random((6, 6)), cp.Variable((6, 6))
    d = np.vstack([np.diff(np.eye(6), axis=0), np.zeros(6)])
    slopes = cp.vstack([cp.vec(d @ x, "C"), cp.vec(x @ d.T, "C")])
    result = ms.minimize(fn.SquaredL2().shift(y) + fn.TotalVariation(y.shape, 0.1), y)
    close(
        result.x,
        by_cvxpy(x, cp.sum_squares(x - y) / 2 + 0.1 * cp.sum(cp.norm(slopes, axis=0))),
        1e-5,
    )


@pytest.mark.parametrize("dtype", [np.float32, np.complex128])
def test_types_are_kept(dtype):
    objective = F + fn.L1() + fn.L1() @ D
    result = ms.minimize(objective, np.zeros(12, dtype))
    assert result.x.dtype == dtype
    close(result.x, ms.minimize(objective, np.zeros(12)).x, 1e-3)


def test_the_answer_lies_in_its_set_and_has_exact_zeros():
    result = ms.minimize(F + fn.L1(3) + sets.Orthant(), np.ones(12))
    assert result.violations == {"Orthant": 0} and result.x.min() == 0


@pytest.mark.parametrize(
    "objective",
    [
        sets.Box(0, 1) + sets.Box(2, 3),
        fn.SquaredL2() + sets.Box(0, 1) + sets.Point(9) @ D[:1],
        fn.Linear(1) + fn.L1(0.5),
    ],
    ids=repr,
)
def test_a_problem_without_a_solution_does_not_converge(objective):
    with pytest.warns(ms.ConvergenceWarning):
        result = ms.minimize(objective, np.zeros(12), max_iter=6000)
    assert not result.converged
    assert not result.violations or max(result.violations.values()) > 0.4


def test_a_term_without_a_value_leaves_the_objective_unknown():
    result = ms.minimize(fn.SquaredL2().shift(3) + ms.Function.from_prox(soft), [0])
    close(result.x, [2])
    assert np.isnan(result.objective)


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: F - fn.L1(), "‖·‖₁ is not convex"),
        (
            lambda: ms.minimize(F + (fn.L1() + sets.Ball()).conjugate, np.zeros(12)),
            r"cannot handle.*Ball",
        ),
        (lambda: ms.minimize(F, np.zeros(3)), "x0"),
        (lambda: ms.minimize(F, np.zeros(12), method="newton"), "method must be"),
        (
            lambda: ms.minimize(F + fn.L1() @ D, np.zeros(12), method="gfb"),
            "needs the prox of ‖·‖₁∘M",
        ),
        (lambda: ms.minimize(F + fn.L1() + sets.Ball(), np.zeros(12), method="fista"), "at most"),
        (lambda: ms.minimize(np.sum, [0]), "objective"),
    ],
)
def test_refusals(action, words):
    with pytest.raises(ms.MonosplitError, match=words):
        action()
