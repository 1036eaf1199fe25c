"""Right values for kinds of fault that proximal libraries are known to have."""

import numpy as np
import pytest
from oracles import close

import monosplit as ms
from monosplit.functions import L1, GroupL2, LeastSquares, LInf, SquaredL2
from monosplit.sets import Ball, Box, L1Ball


@pytest.mark.parametrize(
    ("f", "x", "expected"),
    [
        (Ball(1), [0.3, 0.4], [0.3, 0.4]),
        (Ball(1), [0, 0], [0, 0]),
        (LInf(2), [3, 1], [1, 1]),
        (L1().shift(2), 5, 4),
        (GroupL2([[0, 1], [2, 3]]), [0, 0, 3, 4], [0, 0, 2.4, 3.2]),
        (L1(), [3 + 4j, 0], [2.4 + 3.2j, 0]),
        (L1Ball(1), np.float32([3, 1]), [1, 0]),
        (3 * LeastSquares([[1]], [0]), [1], [1 / 4]),
    ],
)
def test_prox(f, x, expected):
    close(f.prox(x), expected)


def test_sets_are_closed():
    assert Box(0, 1)(1) == Box(0, 1)(1 + 1e-12) == 0
    assert Box(0, 1)(1.001) == np.inf


def test_douglas_rachford_returns_x_and_not_z():
    close(ms.solve(ms.schemes.douglas_rachford(SquaredL2().shift(3), L1()), [0]).x, [2], 1e-7)


def test_a_constant_scales_with_the_square():
    close((SquaredL2() @ (3 * ms.Id)).gradient.lipschitz, 9)


def test_the_tight_frame_formula_is_not_used_for_any_matrix():
    f = L1() @ np.ones((2, 1))
    with pytest.raises(ms.MonosplitError, match="minimize"):
        f.prox([3])
    close(ms.minimize(f + SquaredL2().shift(3), [0]).x, [1], 1e-7)


def test_data_is_copied():
    b = np.ones(2)
    f = L1().shift(b)
    b[:] = 7
    assert f([1, 1]) == 0
