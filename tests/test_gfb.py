"""GFB against the paper's Algorithm 1, its special cases and its counterexample."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import by_cvxpy, close, path, soft

import monosplit as ms
from monosplit import Id, errors, schemes
from monosplit.functions import L1, L2Norm, LeastSquares, Linear, SquaredL2
from monosplit.sets import Box
from monosplit.testing import arrays, steps, weights

M, b = np.random.default_rng(1).standard_normal((3, 4)), np.arange(3.0)
F = LeastSquares(M, b)
beta = F.gradient.cocoercivity
G = [L1(0.3), Box(-1, 0.5), SquaredL2(2)]
PROXES = [lambda x, s: soft(x, 0.3 * s), lambda x, s: x.clip(-1, 0.5), lambda x, s: x / (1 + 2 * s)]
NONE = lambda t, like: 0


def algorithm_one(x, omega, gamma, lam, on_B=NONE, on_prox=(NONE,) * 3):
    z, history = [x] * len(omega), []
    for t in range(8):
        forward = 2 * x - gamma * (M.T @ (M @ x - b) + on_B(t, x))
        z = [
            z[i] + lam * (PROXES[i](forward - z[i], gamma / w) + on_prox[i](t, x) - x)
            for i, w in enumerate(omega)
        ]
        x = sum(w * z_i for w, z_i in zip(omega, z, strict=True))
        history.append(z)
    return history


@given(st.integers(1, 3).flatmap(weights), steps(0.1, 1.9), steps(0.1, 1), arrays(4), st.booleans())
def test_it_is_algorithm_one(omega, ratio, lam, x, compile):
    scheme = schemes.gfb(G[: len(omega)], F, ratio * beta, omega)
    close(
        path(scheme, x, relaxation=lam, compile=compile), algorithm_one(x, omega, ratio * beta, lam)
    )


@given(weights(3), arrays(4), st.booleans())
def test_it_is_algorithm_one_with_errors(omega, x, compile):
    on_B, *on_prox = (errors.polynomial(seed=k) for k in range(4))
    A = [ms.inexact(g.subdifferential, error) for g, error in zip(G, on_prox, strict=True)]
    scheme = schemes.gfb(A, ms.inexact(F.gradient, on_B), beta, omega)
    close(
        path(scheme, x, relaxation=1.2, compile=compile),
        algorithm_one(x, omega, beta, 1.2, on_B, on_prox),
    )


def test_errors_on_t1_and_t2():
    T1, T2 = schemes.gfb(G, F).operator._operands
    first, second, z = errors.geometric(seed=1), errors.geometric(seed=2), np.ones((3, 4))
    for state in ms.iterate(ms.inexact(T1, first) @ ms.inexact(T2, second), z, tol=0, max_iter=5):
        t = state.iterations - 1
        z = T1(T2(z) + second(t, z)) + first(t, z)
        close(state.z, z)


def test_one_term_is_forward_backward():
    x = np.ones(4)
    close(path(schemes.gfb(G[:1], F), x, field="x"), path(schemes.forward_backward(G[0], F), x))


def test_no_smooth_term_is_douglas_rachford_on_the_product():
    H = ms.ProductSpace([0.2, 0.3, 0.5])
    A = H.blockwise([g.subdifferential / w for g, w in zip(G, H.weights, strict=True)])
    product = schemes.douglas_rachford(H.diagonal.normal_cone, A, 0.7)
    x = np.arange(4.0)
    close(path(schemes.gfb(G, None, 0.7, H.weights), x), path(product, H.embed(x)))


def test_it_reaches_the_optimum_of_cvxpy():
    x = cp.Variable(4)
    cost = cp.sum_squares(M @ x - b) / 2 + 0.3 * cp.norm1(x) + 0.2 * cp.norm(x)
    result = ms.solve(schemes.gfb([*G[:2], L2Norm(0.2)], F), np.zeros(4))
    close(result.x, by_cvxpy(x, cost, [x >= -1, x <= 0.5]), 1e-5)


@given(weights(2), steps(0.2, 1.45))
def test_the_solution_does_not_depend_on_the_weights(omega, lam):
    scheme = schemes.gfb([L1(), L1(2).shift(1)], SquaredL2().shift(5), weights=omega)
    close(ms.solve(scheme, [0], relaxation=lam).x, [2], 1e-6)


def test_it_goes_on_while_x_stands_still():
    close(ms.solve(schemes.gfb([L1(10).shift(1), L1().shift(-1)]), [0]).x, [1], 1e-6)


def counterexample(**options):
    return schemes.gfb([L1(2), Linear(1)], Id, ms.schedules.cycle([0.5, 1]), **options)


def test_a_varying_step_warns_and_cycles():
    with pytest.warns(ms.TheoryWarning, match="varying step"):
        z = path(counterexample(), [0], 200)
    close(z[-2:, :, 0], [[12 / 7, -8 / 7], [10 / 7, -2]])


def test_the_repairs_converge_without_a_warning():
    close(ms.solve(counterexample(settle_at=0.75), [0], tol=0, max_iter=2000).x, [0], 1e-5)
    gamma = ms.schedules.power(0.2, 1, 0.5)
    close(
        ms.solve(
            schemes.gfb([L1(2), Linear(1)], Id, gamma, rescale=True), [1], tol=0, max_iter=200
        ).x,
        [0],
        1e-7,
    )
    assert ms.solve(schemes.gfb([L1()], Id, ms.schedules.cycle([0.5, 1])), [1]).converged
    with pytest.warns(ms.TheoryWarning, match="bounded variation"):
        path(counterexample(rescale=True), [0])


@pytest.mark.parametrize(
    ("model", "norm", "summable"),
    [
        (errors.polynomial(2, 1.5), 2 / 8, True),
        (errors.polynomial(2, 1, direction="fixed"), 2 / 4, False),
        (errors.geometric(2, 0.5), 2 / 8, True),
        (errors.constant(2), 2, False),
    ],
    ids=repr,
)
def test_error_models(model, norm, summable):
    error = model(3, np.zeros((2, 3), np.complex64))
    close(np.linalg.norm(error), norm, 1e-6)
    assert error.dtype == np.complex64 and model.summable == summable
    if not summable:
        with pytest.warns(ms.TheoryWarning, match="not summable"):
            path(ms.inexact(Id / 2, model), [1.0])


def test_the_seed_decides_the_run():
    first, again, other = (
        path(ms.inexact(Id / 2, errors.polynomial(seed=seed)), np.ones(3)) for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and not np.allclose(first, other)


def test_rounding_gives_the_lower_precision():
    assert ms.inexact(Id, errors.rounding(np.float16))([np.pi]) == np.float16(np.pi)
