import numpy as np
import pytest
from oracles import close

import monosplit as ms


def test_product_space_is_weighted():
    H, z = ms.ProductSpace([0.25, 0.75]), np.array([[2.0, 0], [0, 2j]])
    assert H.inner(z, z) == 4 and H.norm(z) == 2
    close(H.mean(z), [0.5, 1.5j])


def test_the_diagonal_projector_leaves_an_orthogonal_rest(rng):
    H, z = ms.ProductSpace([0.1, 0.2, 0.7]), rng.standard_normal((3, 4))
    p = ms.resolvent(H.diagonal.normal_cone, 5)(z)
    close(p, H.embed(p[0]))
    close(H.inner(z - p, H.embed(rng.standard_normal(4))), 0)


@pytest.mark.parametrize("weights", [[0.7, 0.2, 0.1], [1 / 6] * 6, [1 / 7] * 7, [1]])
def test_weights_that_sum_to_one_up_to_rounding_are_accepted(weights):
    close(ms.ProductSpace(weights).weights, weights)


def test_direct_sum_splits_into_views():
    H = ms.DirectSum((2, 2), 3)
    z = H.join(np.eye(2), np.arange(3))
    H.split(z)[1][0] = 9
    close(z, [1, 0, 0, 1, 9, 1, 2])


def test_norms_neither_overflow_nor_underflow():
    for scale in (1e-200, 1e200):
        assert ms.Euclidean().norm(scale * np.array([3, 4])) == pytest.approx(5 * scale, abs=0)


def test_base_operators_do_not_mix_with_product_operators():
    H, B = ms.ProductSpace([0.5, 0.5]), ms.symbol("B", cocoercivity=1)
    with pytest.raises(ms.MonosplitError, match="lift"):
        B @ ms.resolvent(H.diagonal.normal_cone)
    with pytest.raises(ms.MonosplitError, match="inner product"):
        H.lift(B) + ms.ProductSpace([0.1, 0.9]).lift(B)
