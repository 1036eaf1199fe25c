import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from oracles import K, close, path

import monosplit as ms
from monosplit import Id, schemes
from monosplit.functions import L1, SquaredL2
from monosplit.sets import Box

TERMS, F = [L1(), L1(2).shift(1)], SquaredL2().shift(5)
SCHEME = schemes.gfb(TERMS, F, 0.1)
ACCELERATIONS = [None, ms.Halpern(), ms.Inertia(0.1), ms.Anderson(3)]


def test_tol_zero_gives_exactly_max_iter():
    result = ms.krasnoselskij_mann(0 * Id, [0.0], tol=0, max_iter=7)
    assert (result.iterations, len(result.residuals), result.status) == (7, 7, "max_iter")


def test_residuals_are_in_the_norm_of_the_space():
    H, z = ms.ProductSpace([0.1, 0.9]), np.array([[1.0], [0]])
    result = ms.krasnoselskij_mann(H.lift(0 * Id), z, relaxation=0.5, tol=0, max_iter=1)
    close(result.residuals, [np.sqrt(0.1)])


@pytest.mark.parametrize("acceleration", ACCELERATIONS, ids=repr)
def test_a_resumed_run_is_the_same_run(acceleration):
    options = {"relaxation": lambda t: 1 + 0.1 / (t + 1), "acceleration": acceleration, "tol": 0}
    whole = ms.solve(SCHEME, [0.0, 9], max_iter=9, **options)
    first = ms.solve(SCHEME, [0.0, 9], max_iter=4, **options)
    for _ in range(2):
        second = ms.solve(SCHEME, first, tol=0, max_iter=5)
        close(second.z, whole.z)
        close(second.residuals, whole.residuals)


def test_a_pickled_result_resumes():
    stored = pickle.dumps(ms.solve(SCHEME, [0.0], tol=0, max_iter=3))
    close(ms.solve(SCHEME, pickle.loads(stored)).x, [2], 1e-6)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64])
@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_the_default_tolerance_suits_the_type_and_the_scale(dtype, scale):
    scheme = schemes.gfb([L1(scale), L1(2 * scale).shift(scale)], SquaredL2().shift(5 * scale), 0.5)
    result = ms.solve(scheme, np.zeros(3, dtype))
    assert result.converged and result.x.dtype == dtype
    close(result.x / scale, 2, 1e-4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("tol", [None, 1e-2])
@pytest.mark.parametrize("acceleration", [None, ms.Anderson()], ids=repr)
def test_disjoint_boxes_never_converge(dtype, tol, acceleration):
    scheme = schemes.douglas_rachford(Box(0, 1), Box(2, 3))
    with pytest.warns(ms.ConvergenceWarning):
        result = ms.solve(
            scheme, np.zeros(2, dtype), tol=tol, max_iter=3000, acceleration=acceleration
        )
    assert not result.converged


def test_divergence_is_reported():
    with pytest.warns(ms.ConvergenceWarning, match="diverged"):
        result = ms.krasnoselskij_mann(Id - ms.Affine(K), [1.0, 0], check=False)
    assert result.status == "diverged" and np.isfinite(result.z).all()


def test_a_refusal_gives_the_inequality_the_numbers_and_a_way_out():
    with pytest.raises(ms.TheoryError, match=r"λ < 2 − γ/\(2β\).*λ = 1.*0\.5.*relaxation=0\.45"):
        ms.solve(schemes.gfb(TERMS, F, 3), [0.0])
    with pytest.raises(ms.TheoryError, match="no α"):
        ms.krasnoselskij_mann(2 * Id, [1.0])
    with pytest.raises(ms.TheoryError, match="at iteration 3") as caught:
        ms.solve(SCHEME, [0.0], relaxation=[1, 1, 1, 2.5])
    assert caught.value.result.iterations == 3


@pytest.mark.parametrize("size", [3, 20000])
def test_what_the_user_receives_is_never_overwritten(size):
    seen, start = [], np.linspace(0, 1, size)
    start.flags.writeable = False
    result = ms.solve(SCHEME, start, tol=0, max_iter=6, callback=seen.append)
    close([state.z for state in seen], path(SCHEME, start, 6, compile=False))
    close(seen[-1].x, result.x)


def test_a_callback_stops_the_run_with_true():
    result = ms.solve(SCHEME, [0.0], callback=lambda state: state.iterations == 3)
    assert (result.status, result.iterations) == ("stopped", 3)


@pytest.mark.parametrize("size", [3, 20000])
def test_ctrl_c_leaves_the_last_complete_iterate(size):
    calls = []

    def resolve(x, gamma):
        calls.append(1)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return x

    build = lambda J: schemes.gfb([L1(), ms.MaximalMonotone.from_resolvent(J)], F, 0.1)
    with pytest.warns(ms.ConvergenceWarning, match="interrupted"):
        result = ms.solve(build(resolve), np.zeros(size))
    assert (result.status, result.iterations) == ("interrupted", 4)
    close(result.z, path(build(lambda x, gamma: x), np.zeros(size), 4)[-1])


def test_resolvent_outputs_are_feasible_where_x_is_not():
    scheme = schemes.gfb([ms.sets.Orthant(), 0 * Id], SquaredL2().shift(-1), 1)
    result = ms.solve(scheme, [0.0], tol=0, max_iter=5)
    close(result.x, [-(2.0**-5)])
    assert result.resolvents[0] == 0


def test_the_bar_shows_on_request_and_not_in_a_pipe(capsys):
    ms.solve(SCHEME, [0.0])
    assert not capsys.readouterr().err
    ms.solve(SCHEME, [0.0], progress=True)
    assert "GFB" in capsys.readouterr().err


@pytest.mark.parametrize("compile", [True, False])
@pytest.mark.parametrize("fault", [lambda x: x * np.nan, lambda x: x[:1], lambda x: None])
def test_a_faulty_operator_is_named_with_the_iteration(compile, fault):
    calls = iter(range(99))
    B = ms.Cocoercive.from_callable(
        lambda x: fault(x) if next(calls) == 2 else x - 1, 1, name="mine"
    )
    with pytest.raises(ms.MonosplitError, match=r"mine.*iteration 2"):
        ms.solve(schemes.forward_backward(L1(0.1), B, 0.1), np.zeros(3), compile=compile)


@pytest.mark.parametrize(
    ("action", "name"),
    [
        (lambda: ms.solve(SCHEME, [np.nan]), "x0"),
        (lambda: ms.krasnoselskij_mann(Id / 2, [np.inf]), "z0"),
        (lambda: ms.solve(schemes.gfb([Box(0, [1, 1])]), np.zeros(3)), "x0"),
        (lambda: ms.functions.LeastSquares([[np.nan]], [1]), "M"),
        (lambda: ms.functions.LeastSquares(np.eye(2), [1, 2, 3]), "b"),
        (lambda: schemes.gfb(TERMS, weights=[0.5, 0.6]), "weights"),
        (lambda: schemes.gfb(TERMS, weights=[1.5, -0.5]), "weights"),
        (lambda: schemes.gfb(TERMS, weights=[1]), "weights"),
        (lambda: schemes.gfb(TERMS, gamma=0), "gamma"),
        (lambda: schemes.gfb([]), "A_list"),
        (lambda: ms.solve(SCHEME, [0.0], relaxation=-1), "relaxation"),
        (lambda: ms.solve(SCHEME, [0.0], tol=-1), "tol"),
        (lambda: ms.solve(SCHEME, [0.0], max_iter=1.5), "max_iter"),
        (lambda: ms.solve(SCHEME, [0.0], maxiter=1), "maxiter"),
    ],
)
def test_bad_input_is_refused_by_name(action, name):
    with pytest.raises(ms.MonosplitError, match=rf"\b{name}\b"):
        action()


def test_halpern_finds_the_nearest_fixed_point():
    T = ms.resolvent(ms.sets.HalfSpace([1, 1]).normal_cone) @ ms.resolvent(
        Box([-9, 0], 9).normal_cone
    )
    result = ms.krasnoselskij_mann(T, [1.0, -1], acceleration=ms.Halpern(), tol=0, max_iter=3000)
    close(result.z, [0, 0], 2e-3)


def test_inertia_is_its_recursion_and_has_its_bound():
    T, z, y = ms.resolvent(ms.Affine(K)), np.ones(2), np.ones(2)
    for state in ms.iterate(T, z, acceleration=ms.Inertia(0.3), tol=0, max_iter=5):
        z, previous = np.linalg.solve(np.eye(2) + K, y), z
        y = z + 0.3 * (z - previous)
        close(state.z, y)
    with pytest.raises(ms.TheoryError, match=r"0\.333"):
        ms.krasnoselskij_mann(T, z, acceleration=ms.Inertia(0.34))


def test_anderson_needs_far_fewer_steps():
    T = Id - ms.Affine(np.diag([1, 0.1, 0.01]), -np.ones(3))
    plain, mixed = (
        ms.krasnoselskij_mann(T, np.zeros(3), acceleration=a) for a in (None, ms.Anderson())
    )
    close(mixed.z, [1, 10, 100], 1e-6)
    assert 20 * mixed.iterations < plain.iterations


def test_accelerations_refuse_what_is_not_averaged():
    with pytest.raises(ms.TheoryError, match="averaged"):
        ms.solve(schemes.tseng(L1(), ms.Affine(K)), [1.0, 1], acceleration=ms.Anderson())


@pytest.mark.parametrize("compile", [True, False])
@pytest.mark.parametrize(
    "scheme",
    [
        schemes.forward_backward(L1(), F, lambda t: 0.1 * 0.9**t),
        schemes.proximal_point(ms.functions.Linear(1), lambda t: 0.5**t),
        schemes.tseng(None, F, lambda t: 0.5 ** (t + 1)),
        schemes.forward_step(F, lambda t: 0.5 / (t + 1) ** 5),
    ],
    ids=lambda scheme: scheme.name,
)
def test_a_step_that_vanishes_does_not_pass_for_convergence(scheme, compile):
    with pytest.warns(ms.ConvergenceWarning, match="step has shrunk"):
        assert not ms.solve(scheme, [0.0], max_iter=600, compile=compile).converged


def test_a_step_that_shrinks_to_a_positive_limit_converges():
    result = ms.solve(
        schemes.forward_backward(L1(), F, lambda t: 0.01 + 0.02 * 0.5**t + (t == 0) / 2), [0.0]
    )
    assert result.converged
    close(result.x, [4], 1e-7)


def test_drift_is_remembered_under_a_rebuilt_scheme():
    build = lambda: schemes.douglas_rachford(Box(0, 1), Box(2, 3))
    early = ms.solve(build(), np.zeros(1, "f"), relaxation=1.9, tol=0, max_iter=300_000)
    with pytest.warns(ms.ConvergenceWarning):
        assert not ms.solve(build(), early, max_iter=50).converged


def test_the_advised_step_is_accepted():
    with pytest.raises(ms.TheoryError, match=r"gamma=1\.8"):
        ms.solve(schemes.forward_backward(L1(), F, 10), [0.0])
    assert ms.solve(schemes.forward_backward(L1(), F, 1.8), [0.0]).converged


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: schemes.gfb(TERMS, None, F), "gamma must be a number"),
        (lambda: schemes.forward_backward(F, L1()), "in order"),
        (lambda: ms.solve(SCHEME, ms.solve(schemes.forward_step(F), [0, 0])), r"pass its \.x"),
        (lambda: ms.solve(SCHEME, next(ms.iterate(SCHEME, [0]))), "`result`"),
        (lambda: ms.solve(F, [0]), "minimize"),
        (lambda: ms.solve(schemes.gfb, [0]), r"call gfb"),
        (lambda: ms.solve(SCHEME, [0], callback=lambda: 1), "callback"),
        (lambda: ms.solve(SCHEME, [0], executor=ThreadPoolExecutor), "executor"),
        (lambda: ms.MaximalMonotone.from_resolvent(lambda x: x), r"\(x, gamma\)"),
        (lambda: ms.inexact(Id, lambda t: 0), r"\(t, like\)"),
        (lambda: (Id - np.eye(2))([1, 2]), r"linear\(M\)"),
    ],
)
def test_common_slips_get_advice(action, words):
    with pytest.raises(ms.MonosplitError, match=words):
        action()


@pytest.mark.parametrize(("steps", "dtype"), [([100, 1], "f"), ([1e7, 1], "d")])
def test_a_step_that_drops_once_converges(steps, dtype):
    assert ms.solve(schemes.proximal_point(F, steps), np.zeros(1, dtype)).converged


def test_a_pickled_result_does_not_lend_its_scale_to_another_problem():
    towards = lambda b: schemes.forward_step(SquaredL2().shift(b), 0.1)
    far = pickle.loads(pickle.dumps(ms.solve(towards(1e6), [0.0])))
    close(ms.solve(towards(1e-3), far).x, [1e-3], 1e-6)


@pytest.mark.parametrize("acceleration", ACCELERATIONS)
@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))]
)
def test_a_copied_result_resumes_under_a_rebuilt_scheme(clone, acceleration):
    options = {"relaxation": 0.5, "acceleration": acceleration, "tol": 0}
    early = ms.solve(schemes.gfb(TERMS, F, 0.1), [0.0], max_iter=4, **options)
    late = ms.solve(SCHEME, clone(early), tol=0, max_iter=4)
    assert np.array_equal(late.z, ms.solve(SCHEME, [0.0], max_iter=8, **options).z)


def test_a_copied_state_is_not_overwritten():
    states = [copy.copy(s) for s in ms.iterate(Id / 2, np.ones(10**4), tol=0, max_iter=4)]
    assert [state.z[0] for state in states] == [0.5, 0.25, 0.125, 0.0625]
