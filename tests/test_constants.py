"""The constants that the rules derive: the known ones come out, and none is ever wrong."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import K, close

import monosplit as ms
from monosplit import Id, reflection, resolvent, symbol
from monosplit.testing import arrays, expressions, steps, weights

mu, beta, ell, g = 0.3, 0.8, 1.5, 0.9
A, strong = symbol("A"), symbol("A", mu)
B, C = symbol("B", cocoercivity=beta), symbol("C", lipschitz=ell)
strong_B, strong_C = symbol("B", mu, beta), symbol("C", mu, lipschitz=ell)
F = symbol("F", mu, lipschitz=ell, gradient=True)
L = ms.linear([[2.0, 0], [0, 0.5], [0, 0]])


def averaged(alpha):
    return symbol("T", monotone=False, averagedness=alpha)


RULES = [
    (averaged(0.3) @ averaged(0.6), "averagedness", 0.54 / 0.82),
    (averaged(0.5) @ averaged(1.5), "averagedness", 2),
    (averaged(0.5) @ averaged(0.2) @ averaged(0.75), "averagedness", 4.25 / 5.25),
    (0.25 * averaged(0.2) + 0.75 * averaged(0.6), "averagedness", 0.5),
    (ms.relax(averaged(0.4), 1.5), "averagedness", 0.6),
    (Id - averaged(0.4), "cocoercivity", 1.25),
    (symbol("T", lipschitz=0.4, monotone=False), "averagedness", 0.7),
    (resolvent(A, g), "averagedness", 0.5),
    (resolvent(strong, g), "cocoercivity", 1 + g * mu),
    (resolvent(strong, g), "lipschitz", 1 / (1 + g * mu)),
    (resolvent(B, g), "averagedness", g / (2 * (beta + g))),
    (resolvent(B, g), "strong_monotonicity", beta / (beta + g)),
    (resolvent(C, g), "strong_monotonicity", 1 / (1 + (g * ell) ** 2)),
    (resolvent(C, 0.2), "strong_monotonicity", 1 / (1 + 0.2 * ell)),
    (reflection(strong, g), "lipschitz", 1),
    (-reflection(strong, g), "averagedness", 1 / (1 + g * mu)),
    (reflection(B, g), "averagedness", g / (beta + g)),
    (
        reflection(strong_B, g),
        "lipschitz",
        math.sqrt(1 - 4 * g * mu / (1 + 2 * g * mu + g**2 * mu / beta)),
    ),
    (
        reflection(strong_C, g),
        "lipschitz",
        math.sqrt(1 - 4 * g * mu / (1 + 2 * g * mu + (g * ell) ** 2)),
    ),
    (reflection(F, g), "lipschitz", (1 - g * mu) / (1 + g * mu)),
    (Id - g * B, "averagedness", g / (2 * beta)),
    (Id - g * strong_B, "lipschitz", math.sqrt(1 - g * mu * (2 - g / beta))),
    (Id - 2 * strong_B, "lipschitz", 2 / beta - 1),
    (Id - g * strong_C, "lipschitz", math.sqrt(1 - 2 * g * mu + (g * ell) ** 2)),
    (Id - g * C, "averagedness", math.inf),
    (Id - g * F, "lipschitz", 1 - g * mu),
    (B + symbol("B₂", cocoercivity=2), "cocoercivity", 1 / (1 / beta + 1 / 2)),
    (strong + strong_B, "strong_monotonicity", 2 * mu),
    (4 * B, "cocoercivity", beta / 4),
    (B, "lipschitz", 1 / beta),
    (strong_C, "cocoercivity", mu / ell**2),
    (F, "cocoercivity", 1 / ell),
    (L.H @ B @ L, "cocoercivity", beta / 4),
    (L.H @ strong @ L, "strong_monotonicity", mu / 4),
    (ms.inverse(B), "strong_monotonicity", beta),
    (ms.inverse(strong), "cocoercivity", mu),
    (ms.yosida(A, g), "cocoercivity", g),
    (ms.yosida(B, g), "cocoercivity", beta + g),
    (ms.yosida(strong, g), "strong_monotonicity", mu / (1 + g * mu)),
    (B @ resolvent(A), "cocoercivity", 0),
    (ms.Affine(K), "cocoercivity", 0),
    (ms.Affine((np.eye(2) + K) / 2), "cocoercivity", 1),
]


@pytest.mark.parametrize(("T", "name", "value"), RULES, ids=lambda x: str(x)[:30])
def test_known_rule(T, name, value):
    close(getattr(T, name), value, 1e-9)


@given(weights(3), steps(0.01, 3.99))
def test_gfb_has_its_tight_constant_by_general_rules(omega, ratio):
    T = ms.schemes.gfb([A, symbol("A₂"), strong_C], B, ratio * beta, omega).operator
    close(T.averagedness, 2 / (4 - ratio), 1e-9)


def holds_at(T, space, x, y):
    u, d = T(x) - T(y), x - y
    uu, ud, dd = space.inner(u, u), space.inner(u, d), space.inner(d, d)
    slack = 1e3 * np.finfo(x.dtype).eps * (1 + uu + space.norm(x) ** 2 + space.norm(y) ** 2)
    assert T.lipschitz == math.inf or uu <= T.lipschitz**2 * dd + slack
    assert not T.is_monotone or ud >= T.strong_monotonicity * dd - slack
    assert not 0 < T.cocoercivity < math.inf or ud / T.cocoercivity >= uu - slack / min(
        T.cocoercivity, 1
    )
    if (alpha := T.averagedness) < math.inf:
        assert dd - 2 * ud + uu <= 2 * alpha * (dd - ud) + slack * (1 + alpha)


@given(expressions(), st.sampled_from([np.float64, np.float32]), st.data())
def test_every_claimed_constant_holds(T, dtype, data):
    for _ in range(4):
        holds_at(T, ms.Euclidean(), *(data.draw(arrays(3, dtype)) for _ in range(2)))


@given(expressions(), expressions(), weights(2), steps(0.1, 2), arrays((2, 3)), arrays((2, 3)))
def test_constants_hold_in_the_weighted_norm(S, T, omega, gamma, z, other):
    H = ms.ProductSpace(omega)
    N_S = H.diagonal.normal_cone
    holds_at(H.blockwise([S, T]) @ reflection(N_S), H, z, other)
    holds_at(Id - gamma * H.lift(S) @ resolvent(N_S), H, z, other)
    holds_at(H.blockwise([S, T]) @ resolvent(N_S), H, z, other)


def test_explain_says_what_is_taken_on_trust(rng):
    mine = ms.Cocoercive.from_callable(np.tanh, 1, name="mine")
    text = (mine + ms.functions.LeastSquares(rng.random((3, 3)), np.ones(3)).gradient).explain()
    assert "declared constants of mine" in text and "estimated constants of M" in text
