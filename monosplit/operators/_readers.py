"""Reading an expression literally: on arrays, and on shapes alone."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _arrays, _scalars
from .._arrays import Array, Shape
from .._exceptions import MonosplitError
from .._scalars import Scalar
from ..spaces import BlockSpace, Stacked


class Overflow(ArithmeticError):
    """An operator failed because the run had already blown up, and is not to blame."""


def value(operator: Any, x: Array, t: int) -> Array:
    x = _arrays.as_array(x)
    result = ArrayReader(t).evaluate(operator, x)
    if not _arrays.is_numpy(result):
        return result
    return np.array(result) if np.may_share_memory(result, x) else np.asarray(result)


def require_computable(atom: Any, resolvent: bool) -> None:
    if atom._is_symbolic:
        raise MonosplitError(
            f"{atom!r} stands for any operator of a class: it can be certified, but has no values"
        )
    if resolvent and not atom._can_resolve:
        raise MonosplitError(
            f"the resolvent of {atom!r} has no closed form here: give it a resolve method, or use "
            "it in a forward step"
        )
    if not resolvent and not atom._can_apply:
        raise MonosplitError(
            f"{atom!r} is set-valued, or known only by its resolvent, so it cannot be called: "
            "use resolvent(A, gamma) or yosida(A, gamma)"
        )


def call(atom: Any, x: Array, step: float | None, t: int | None) -> Array:
    """One call of an atom. `t` is the iteration, or None outside a run."""
    if step is not None and not step > 0:
        raise MonosplitError(f"the step of {atom!r} must be positive, not {step:g}{_when(t)}")
    if atom._trusted:
        if isinstance(x, np.generic):
            x = np.asarray(x)
        return atom._compute(x) if step is None else atom._compute_resolvent(x, step)
    # A user's code may keep its argument, write into it, or return one buffer every time.
    given = _arrays.copy(x)
    result = atom._compute(given) if step is None else atom._compute_resolvent(given, step)
    shape = tuple(x.shape) if step is not None else atom._output_shape(tuple(x.shape))
    return checked(result, x, shape, atom, t, owned=result is given)


def checked(
    result: Any, x: Array, shape: Shape, who: object, t: int | None, owned: bool = False
) -> Array:
    """What a user's code returned for `x`, as a private array of the same precision."""
    if type(result) is not np.ndarray or result.dtype != x.dtype:
        try:
            result = _arrays.cast_like(_arrays.as_array(result, "its value"), x)
        except MonosplitError as error:
            raise MonosplitError(f"{who!r} returned no array{_when(t)}: {error}") from None
        if _arrays.is_complex(x):
            result = _arrays.namespace(x).astype(result, x.dtype)
        elif t is not None and _arrays.is_complex(result):
            raise MonosplitError(
                f"{who!r} returned complex values for real ones{_when(t)}: start from a complex point"
            )
    if result.shape != shape:
        raise MonosplitError(
            f"{who!r} returned an array of shape {tuple(result.shape)}{_when(t)}, where the shape "
            f"{shape} is needed"
        )
    # A finite sum of squares is the quickest proof that every entry is finite.
    quick = t is None or (type(result) is np.ndarray and _finite_square(result))
    if not quick and not _arrays.all_finite(result):
        if not _arrays.largest(x) < float(_arrays.namespace(x).finfo(x.dtype).max) ** 0.4:
            raise Overflow
        raise MonosplitError(f"{who!r} returned NaN or infinity{_when(t)}")
    return result if owned else _arrays.copy(result)


def _finite_square(x: np.ndarray) -> bool:
    return x.size < 8192 and math.isfinite(np.vdot(x, x).real)


def _when(t: int | None) -> str:
    return "" if t is None else f" at iteration {t}"


def injected_error(model: Any, like: Array, t: int, running: bool) -> Array:
    given = _arrays.copy(like)
    return checked(model(t, given), like, tuple(like.shape), model, t if running else None)


def combine(terms: Sequence[tuple[float, Array]]) -> Array:
    total = None
    for coefficient, x in terms:
        if total is None:
            total = x if coefficient == 1 else coefficient * x
        elif coefficient == -1:
            total = total - x
        else:
            total = total + (x if coefficient == 1 else coefficient * x)
    return total


def _one_shape(shapes: Sequence[Shape]) -> Shape:
    if len(set(shapes)) > 1:
        raise MonosplitError(f"cannot add terms of different shapes: {sorted(set(shapes))}")
    return shapes[0]


class ArrayReader:
    """Walks the tree on arrays at iteration `t`. In a run it adds up the injected errors' norms."""

    def __init__(self, t: int, *, running: bool = False):
        self._t, self._running = t, running
        self.injected = 0.0

    def evaluate(self, operator: Any, x: Array) -> Array:
        return operator._evaluate(self, x)

    def combine(self, terms: Sequence[tuple[Scalar, Array]]) -> Array:
        _one_shape([tuple(x.shape) for _, x in terms])
        return combine([(_scalars.value_at(c, self._t), x) for c, x in terms])

    def apply(self, atom: Any, x: Array) -> Array:
        return self._call(atom, x, None)

    def resolve(self, atom: Any, x: Array, step: Scalar) -> Array:
        return self._call(atom, x, _scalars.value_at(step, self._t))

    def _call(self, atom: Any, x: Array, step: float | None) -> Array:
        require_computable(atom, step is not None)
        atom._output_shape(tuple(x.shape))
        return call(atom, x, step, self._t if self._running else None)

    def perturb(self, x: Array, model: Any) -> Array:
        error = injected_error(model, x, self._t, self._running)
        if self._running:
            self.injected += _arrays.norm(error)
        return x + error

    def split(self, space: BlockSpace, x: Array) -> Sequence[Array]:
        return space.split(x)

    def part(self, space: BlockSpace, x: Array, index: int) -> Array:
        space._part_shapes(tuple(x.shape))
        return space._part(x, index)

    def join(self, space: BlockSpace, parts: Sequence[Array]) -> Array:
        space._joined_shape([tuple(part.shape) for part in parts])
        return space._join(parts)

    def mean(self, space: Stacked, x: Array) -> Array:
        return space._mean(x)


class ShapeReader:
    """Finds the shape of a value, and with it every mismatch, without computing anything."""

    def __init__(self, *, computable: bool = False):
        self._computable = computable
        self._known: dict[tuple[int, Shape], tuple[Any, Shape]] = {}

    def evaluate(self, operator: Any, x: Shape) -> Shape:
        if (key := (id(operator), x)) not in self._known:
            self._known[key] = operator, operator._evaluate(self, x)
        return self._known[key][1]

    def combine(self, terms: Sequence[tuple[Scalar, Shape]]) -> Shape:
        return _one_shape([shape for _, shape in terms])

    def apply(self, atom: Any, x: Shape) -> Shape:
        if self._computable:
            require_computable(atom, False)
        return atom._output_shape(x)

    def resolve(self, atom: Any, x: Shape, step: Scalar) -> Shape:
        if self._computable:
            require_computable(atom, True)
        return atom._output_shape(x)

    def perturb(self, x: Shape, model: Any) -> Shape:
        return x

    def split(self, space: BlockSpace, x: Shape) -> Sequence[Shape]:
        return space._part_shapes(x)

    def part(self, space: BlockSpace, x: Shape, index: int) -> Shape:
        return space._part_shapes(x)[index]

    def join(self, space: BlockSpace, parts: Sequence[Shape]) -> Shape:
        return space._joined_shape(parts)

    def mean(self, space: Stacked, x: Shape) -> Shape:
        return space._part_shapes(x)[0]
