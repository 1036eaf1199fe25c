import numpy as np
import pytest
from oracles import K, close

import monosplit as ms
from monosplit import Id, check
from monosplit.functions import L1, LeastSquares

rng = np.random.default_rng(0)
M, Q = rng.standard_normal((100, 200)), np.linalg.qr(rng.standard_normal((200, 200)))[0]
turning = 0.3 * np.eye(200)
turning[:2, :2] = (np.eye(2) + K) / 2
turning, square = Q @ turning @ Q.T, np.linalg.norm(M, 2) ** 2


@pytest.mark.parametrize(
    ("f", "beta"),
    [
        (lambda x: 0.2 * x + 0.8 * Q[0] * (Q[0] @ x), 1),
        (lambda x: M.T @ (M @ x) + 1, 1 / square),
        (lambda x: turning @ x, 1),
        (lambda x: M.T @ np.tanh(M @ x), 1 / square),
    ],
    ids=["one direction", "singular", "not symmetric", "not linear"],
)
def test_a_beta_five_percent_too_large_is_caught_in_200_dimensions(f, beta):
    report = check.cocoercive(ms.Cocoercive.from_callable(f, beta), 1.05 * beta, 200)
    x, y = report.counterexample
    u = f(x) - f(y)
    assert not report.passed and u @ (x - y) < 1.05 * beta * u @ u
    assert beta * (1 - 1e-9) <= report.constant <= 1.01 * beta


def test_each_claim_passes_at_its_constant_and_fails_past_it():
    T = ms.Affine(0.5 * np.eye(2) + 0.5 * K)
    for test, true, false in [
        (check.lipschitz, 0.5**0.5, 0.7),
        (check.strongly_monotone, 0.5, 0.51),
        (check.cocoercive, 1, 1.01),
        (check.averaged, 0.5, 0.49),
    ]:
        assert test(T, true, 2).passed and not test(T, false, 2).passed
        close(test(T, true, 2).constant, true, 1e-8)
    assert "no proof" in repr(check.monotone(ms.Affine(K), 2))
    assert not check.monotone(-T, 2)


def test_the_operators_own_inner_product_is_used():
    H = ms.ProductSpace([0.1, 0.9])
    R = ms.reflection(H.diagonal.normal_cone)
    assert check.nonexpansive(R, (2, 3)) and check.nonexpansive(R, 3)
    assert not check.nonexpansive(lambda z: R(z), (2, 3))


def test_a_set_valued_operator_is_reached_through_its_resolvent():
    assert check.declared(L1().subdifferential, 3, dtype=np.float32)
    assert not check.strongly_monotone(L1().subdifferential, 0.01, 3)
    assert not check.monotone(ms.MaximalMonotone.from_resolvent(lambda x, gamma: 1.1 * x), 3)


@pytest.mark.parametrize("centre", [0.3, 1e4])
def test_rounding_inside_an_operator_is_no_violation(centre):
    through_far_away = lambda x: (x + centre) - centre
    assert check.firmly_nonexpansive(through_far_away, 3) and check.nonexpansive(
        through_far_away, 3
    )


def test_declared_names_the_constant_that_fails():
    B = ms.Cocoercive.from_callable(np.tanh, 1, strong_monotonicity=0.1)
    assert "FAILED: tanh is 0.1-strongly monotone" in repr(check.declared(B, 3))
    assert check.declared(ms.linear(M[:3, :5]))


def test_a_run_keeps_the_promises_of_theory():
    scheme = ms.schemes.gfb(
        [L1(), ms.sets.Box(0, 1)], LeastSquares(M[:5, :4], np.ones(5)), weights=[0.1, 0.9]
    )
    result = ms.solve(scheme, np.ones(4), relaxation=1.4)
    assert check.fejer(result, np.ones(4)) and check.residual_bound(result, np.ones(4))
    with pytest.raises(ms.MonosplitError, match="start"):
        check.fejer(result, np.zeros(4))


def test_a_run_with_a_false_constant_breaks_them():
    T = ms.Averaged.from_callable(lambda x: np.array([[0.9, 5], [0, 0.9]]) @ x, 0.5)
    result = ms.krasnoselskij_mann(T, [0.0, 1])
    assert check.fejer(result, [0, 1], [0, 0]).counterexample == 0
    assert not check.residual_bound(result, [0, 1], [0, 0])


def test_the_rate_of_a_linear_run():
    close(
        check.rate(ms.krasnoselskij_mann(Id - ms.Affine(np.diag([0.1, 0.5])), [1.0, 1])), 0.9, 1e-6
    )


@pytest.mark.parametrize(("offset", "dtype"), [(2, float), (1e4, float), (1e7, float), (100, "f")])
def test_a_hidden_offset_raises_no_alarm(offset, dtype):
    A = L1().shift(offset).subdifferential
    assert check.declared(ms.resolvent(A), 4, dtype=dtype)
    assert check.declared(ms.reflection(A), 4, dtype=dtype)
    assert not check.nonexpansive(1.05 * ms.resolvent(A), 4, dtype=dtype)


@pytest.mark.parametrize(("beta", "holds"), [(1, True), (1.05, False)])
def test_values_in_single_precision(beta, holds):
    rounded = lambda x: (np.linspace(0, 1, 200) * x).astype("f")
    assert check.cocoercive(rounded, beta, 200).passed == holds


def test_a_gradient_with_a_domain_is_reached_through_its_resolvent():
    assert check.monotone(ms.functions.NegativeEntropy().subdifferential, 3)


@pytest.mark.parametrize(("size", "wrap"), [(200, lambda M: M.dot), (600, ms.linear)])
def test_a_map_that_is_not_normal(size, wrap):
    M = np.outer(np.eye(size)[0], np.ones(size)) / np.sqrt(size)
    assert not check.lipschitz(wrap(M), 0.95, size)


def test_rounding_that_shows_only_far_from_the_origin():
    shrink = lambda x: L1(10).prox(x.astype("f")).astype(float)
    assert check.firmly_nonexpansive(shrink, 5)
