"""The one loop: z ← z + λ(Tz − z)."""

import array
import copy
import math
import sys
import time
import weakref
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import _arrays, _kernels, _scalars
from .._arrays import Array
from .._exceptions import ConvergenceWarning, MonosplitError, warn
from .._scalars import ScalarLike, Schedule
from ..operators import Operator
from ..operators._base import as_operator
from ..operators._readers import Overflow, ShapeReader
from ..program import choose_stepper
from ..spaces import BlockSpace
from ._acceleration import Acceleration
from ._result import Result, State, Status
from ._scheme import Scheme, as_scheme
from ._stopping import Stopping, default_tolerance, is_growing
from ._theory import Theory

_OPTIONS = "relaxation, tol, max_iter, callback, progress, check, compile, acceleration, executor"


def krasnoselskij_mann(T: Operator, z0: Array | Result, **options: Any) -> Result:
    """Find a fixed point of T by z ← z + λ(Tz − z).

    It converges if T is α-averaged, has a fixed point, and λ < 1/α; a varying λ needs
    Σλₜ(1 − αλₜ) = ∞. See `Run` for the options. A `Result` in place of `z0` resumes its run.

    >>> import monosplit as ms
    >>> quarter_turn = ms.Affine([[0, -1], [1, 0]], [1, -1])
    >>> ms.krasnoselskij_mann(quarter_turn, [0, 0], relaxation=0.5).z.round(6) + 0
    array([1., 0.])
    """
    if isinstance(T, Scheme):
        raise MonosplitError("T is a scheme: run it with solve(scheme, x0), or pass its .operator")
    return Run(as_operator(T, "T"), z0, **options).finish()


def solve(scheme: Scheme, x0: Array | Result, **options: Any) -> Result:
    """Run a scheme from the point `x0`, or resume it from a `Result`. See `Run` for the options.

    >>> import monosplit as ms
    >>> F, G = ms.functions.SquaredL2().shift(3), ms.functions.L1()
    >>> ms.solve(ms.schemes.forward_backward(G.subdifferential, F.gradient), [0]).x
    array([2.])
    """
    return Run(scheme, x0, **options).finish()


def iterate(scheme: Scheme | Operator, start: Array | Result, **options: Any) -> "Run":
    """The run of `solve` or `krasnoselskij_mann` as an iterator, with one `State` a step.

    >>> import monosplit as ms
    >>> [float(state.z[0]) for state in ms.iterate(ms.Id / 2, [8], tol=0, max_iter=3)]
    [4.0, 2.0, 1.0]
    """
    return Run(scheme, start, **options)


class Run:
    """A run in progress: an iterator of `State`s, whose `result` can be read at any time.

    Args:
        relaxation: λ: a number, a function of the iteration t, or a list. By default the
            scheme's, which is usually 1, or that of the run being resumed.
        tol: The run has converged when ‖Tz − z‖ ≤ tol·‖z‖ and the residual is still falling. By
            default 1e-9 in double precision and 1e-5 in single. 0 asks for exactly `max_iter`
            iterations.
        max_iter: The most iterations to do now, not counting those of a resumed run.
        callback: Called with each `State`. Returning True stops the run.
        progress: Whether to show a bar. By default, on a terminal and after one second.
        check: False runs parameters that no theorem covers, without error or warning.
        compile: False walks the expression as written, in place of its traced program.
        acceleration: `Halpern()`, `Inertia(a)` or `Anderson()`.
        executor: A `concurrent.futures.Executor` or a Dask client, for independent resolvents.

    A run that ends without converging gives a `ConvergenceWarning`, unless `tol` is 0.
    """

    def __init__(
        self,
        scheme: Scheme | Operator,
        start: Array | Result,
        *,
        relaxation: ScalarLike | None = None,
        tol: float | None = None,
        max_iter: int = 10_000,
        callback: Callable[[State], Any] | None = None,
        progress: bool | None = None,
        check: bool = True,
        compile: bool = True,
        acceleration: Acceleration | None = None,
        executor: Any = None,
        **unknown: Any,
    ):
        if unknown:
            raise MonosplitError(f"{min(unknown)} is not an option; the options are {_OPTIONS}")
        if callback is not None:
            _arrays.function_of(callback, "callback", "state")
        if acceleration is not None and not isinstance(acceleration, Acceleration):
            raise MonosplitError("acceleration must be Halpern(), Inertia(a) or Anderson()")
        if executor is not None and not compile:
            raise MonosplitError("executor runs the traced program, so it needs compile=True")
        name = "x0" if isinstance(scheme, Scheme) else "z0"
        scheme = as_scheme(scheme)
        resumed = start if isinstance(start, Result) else None
        z = _first_iterate(scheme, start, name)
        t = resumed.iterations if resumed else 0
        if relaxation is None:
            relaxation = (resumed and resumed._relaxation) or scheme.relaxation
        self._relaxation = _scalars.parameter(relaxation, "relaxation", "λₜ")
        self._end = t + _arrays.whole_number(max_iter, "max_iter")
        self._callback, self._progress = callback, progress
        self._residuals = array.array("d", resumed.residuals if resumed else ())
        self._times = array.array("d", resumed.times if resumed else ())

        epsilon = _arrays.epsilon(z)
        tol = default_tolerance(epsilon) if tol is None else _arrays.nonnegative(tol, "tol")
        self._tol, self._check, self._stepping = tol, check, (compile, executor)
        self._history: Any
        self._stopping: Stopping
        self._acceleration = acceleration
        if resumed is None:
            self._load(scheme, t, z)
        else:
            self._resume(resumed, scheme, z)
        self._status: Status | None = None
        self._injected = 0.0
        self._steps: Iterator[State] | None = None

    def _resume(self, result: Result, scheme: Scheme, z: Array) -> None:
        stopping, acceleration, history = copy.deepcopy(result._memory)
        self._acceleration, earlier = self._acceleration or acceleration, result._scheme
        self._load(scheme, result.iterations, z)
        if earlier and earlier.operator is scheme.operator:
            self._stopping = stopping
            stopping.retune(self._tol)
        if self._tol and not self._stopping.first:
            self._stopping.take_over(scheme._space.norm(z), self._residuals)
        # The scheme may have been rebuilt, or lost in a pickle. A stale history costs only a few steps.
        if self._acceleration == acceleration and repr(earlier or scheme) == repr(scheme):
            self._history = history

    def _load(self, scheme: Scheme, t: int, z: Array) -> None:
        relaxation, acceleration = self._relaxation, self._acceleration
        self._theory = Theory(scheme, relaxation, acceleration, t) if self._check else None
        self._stopping = Stopping(self._tol, _arrays.epsilon(z), t)
        self._history = acceleration and acceleration._begin(z, scheme._space)
        self._stepper = choose_stepper(
            scheme.operator, scheme._space, z, relaxation, *self._stepping
        )
        # One assignment moves t and z, so that Ctrl-C cannot separate them.
        self._scheme, self._point = scheme, (t, z)

    def __iter__(self) -> "Run":
        return self

    def __next__(self) -> State:
        if self._steps is None:
            self._steps = self._loop(observed=True)
        with np.errstate(over="ignore", invalid="ignore"):
            return next(self._steps)

    def finish(self) -> Result:
        """Run to the end. Ctrl-C ends it early, with the last complete iterate."""
        steps = self._steps or self._loop(observed=self._callback is not None)
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                for _ in steps:
                    del _  # a state that is kept holds on to its buffer
        except KeyboardInterrupt:
            self._status = Status.INTERRUPTED
            warn(f"interrupted after {self._point[0]} iterations", ConvergenceWarning)
        steps.close()  # type: ignore[attr-defined]
        return self.result

    @property
    def result(self) -> Result:
        """The result so far."""
        t, z = self._point
        with np.errstate(over="ignore", invalid="ignore"):
            x = self._solution(z, t)
        return Result(
            x=x,
            z=_arrays.copy(z),
            status=self._status or Status.STOPPED,
            iterations=t,
            residuals=np.array(self._residuals[:t]),
            times=np.array(self._times[:t]),
            _scheme=self._scheme,
            _relaxation=self._relaxation,
            _memory=copy.deepcopy((self._stopping, self._acceleration, self._history)),
        )

    def _solution(self, z: Array, t: int) -> Array:
        try:
            return self._scheme.solution(z, t)
        except MonosplitError:
            if self._status is not None:
                raise
            return None  # the operator that stopped the run fails here too

    def _loop(self, observed: bool) -> Iterator[State]:
        bar = progress_bar(self._progress, self._point[0], self._end, self._scheme.name)
        try:
            if self._status is None:
                yield from self._advance(observed, bar)
        except MonosplitError as error:
            error.result = self.result
            raise
        finally:
            if bar is not None:
                bar.close()
        self._report()

    def _advance(self, observed: bool, bar: Any) -> Iterator[State]:
        (t, z), end, space, stopping = self._point, self._end, self._scheme._space, self._stopping
        step, acceleration, clock = self._stepper, self._acceleration, time.perf_counter
        theory = self._theory if self._theory is not None and self._theory.varies else None
        schedule = self._relaxation if isinstance(self._relaxation, Schedule) else None
        relaxation: Any = self._relaxation
        coefficients = self._scheme._scheduled_steps
        record_residual, record_time = self._residuals.append, self._times.append
        elapsed = self._times[-1] if t else 0.0
        spare = status = None
        # The states that show the current and the previous iterate, for as long as a user has them.
        watcher = previous_watcher = type(None)
        while t < end:
            began = clock()
            if theory is not None:
                theory.check(t)
            if coefficients:
                stopping.steps.follow([abs(coefficient(t)) for coefficient in coefficients])
            if schedule is not None:
                relaxation = schedule(t)
            try:
                new, square, injected = step(
                    z, t, relaxation, None if previous_watcher() else spare
                )
            except Overflow:
                square = math.nan
            residual = math.sqrt(square)
            if not 1e-25 < square < 1e35:
                # The square may have left the range of the type, while the residual has not.
                if relaxation and not math.isnan(square):
                    residual = space._distance(new, z) / relaxation or residual
                if not math.isfinite(residual):
                    status = Status.DIVERGED
                    break
            # An error of fixed direction can hide in the residual, so it counts by itself too.
            if not stopping.low < residual + injected < stopping.high:
                status = stopping.verdict(residual + injected, new, space)
            self._injected = injected
            if acceleration is None:
                spare = z
            elif status is None:
                new = acceleration._next(self._history, t, z, new, residual)
            elapsed += clock() - began
            record_residual(residual)
            record_time(elapsed)
            self._point = t, z = t + 1, new
            if bar is not None:
                bar.set_postfix_str(f"residual {residual:.2e}", refresh=False)
                bar.update()
            if observed:
                states = [State(self._scheme, z, t, residual)]
                previous_watcher, watcher = watcher, weakref.ref(states[0])  # type: ignore[assignment]
                answer = self._callback and self._callback(states[0])
                if answer is True or answer is np.True_:
                    status = status or Status.STOPPED
                self._status = status
                yield states.pop()
            if status is not None:
                break
        self._status = status or Status.MAX_ITER
        if status is None and self._is_blowing_up():
            self._status = Status.DIVERGED

    def _is_blowing_up(self) -> bool:
        stopping = self._stopping
        return is_growing(self._residuals[stopping.since :], stopping.epsilon, stopping.size)

    def _report(self) -> None:
        t, name, tol = self._point[0], self._scheme.name, self._stopping.tol
        if self._status == Status.DIVERGED and (tol or t < self._end):
            outcome = f"diverged after {t} iterations"
        elif self._status == Status.MAX_ITER and tol:
            outcome = f"did not converge in {t} iterations"
        else:
            return
        last = f"the residual is {self._residuals[t - 1]:.3g}" if t else "no step was made"
        warn(f"{name} {outcome}: {last}. {self._advice()}".strip(), ConvergenceWarning)

    def _advice(self) -> str:
        t, stopping = self._point[0], self._stopping
        if self._status == Status.DIVERGED:
            return ""
        if self._injected > stopping.tol * stopping.size:
            return f"The injected error, of norm {self._injected:.3g}, counts too."
        if stopping.steps.shrinkage < 1e-3:
            return "That says little, as the step has shrunk toward 0: it must stay away from 0."
        if t > 20 and self._residuals[t - 1] > 0.999 * self._residuals[t // 2]:
            return "It has stopped falling: the problem may have no solution, or the step is far too small."
        return "Raise max_iter or tol, or resume from this result."


def _first_iterate(scheme: Scheme, start: Array | Result, name: str) -> Array:
    """z₀, as an array that the run owns, once every shape is known to fit."""
    resumed = isinstance(start, Result)
    if isinstance(start, State):
        raise MonosplitError(f"{name} is a State: to resume, pass the `result` of its iterator")
    point = _arrays.finite_array(start.z if resumed else start, name)
    if not _arrays.size(point):
        raise MonosplitError(f"{name} is empty")
    if not _arrays.is_complex(point) and any(T._has_complex_data for T in scheme.operator._walk()):
        point = point + 0j
    shapes = ShapeReader(computable=True)
    try:
        shape = tuple(point.shape) if resumed else shapes.evaluate(scheme.start, tuple(point.shape))
        if (image := shapes.evaluate(scheme.operator, shape)) != shape:
            raise MonosplitError(f"the operator maps the shape {shape} to {image}")
        if isinstance(layout := scheme._space._layout, BlockSpace):
            layout._part_shapes(shape)
        if resumed and _fits_another(start, scheme, shapes):
            raise MonosplitError("its z would give an x of another shape")
    except MonosplitError as error:
        if resumed:
            raise MonosplitError(
                f"cannot resume this result with {scheme.name}: {error}. To start from its "
                "solution, pass its .x"
            ) from None
        raise MonosplitError(
            f"cannot run from {name} of shape {tuple(point.shape)}: {error}"
        ) from None
    z = _arrays.copy(point) if resumed else scheme.start(point)
    if not _arrays.is_numpy(z):
        return z
    aligned = _kernels.empty(z.shape, z.dtype)
    aligned[...] = z
    return aligned


def _fits_another(result: Result, scheme: Scheme, shapes: ShapeReader) -> bool:
    earlier = result._scheme
    # A bare operator says nothing of x.
    if earlier is None or result.x is None or Scheme.name in (earlier.name, scheme.name):
        return False
    return shapes.evaluate(scheme.solution, tuple(result.z.shape)) != tuple(result.x.shape)


def progress_bar(wanted: bool | None, first: int, end: int, name: str) -> Any:
    if not (wanted or (wanted is None and sys.stderr is not None and sys.stderr.isatty())):
        return None
    from tqdm import tqdm

    return tqdm(desc=name, initial=first, total=end, delay=0 if wanted else 1, leave=bool(wanted))
