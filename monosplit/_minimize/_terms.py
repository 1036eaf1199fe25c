"""Sorting the terms of an objective by what can be computed of them."""

import functools
import math
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Data
from .._exceptions import MonosplitError
from ..functions import Function, SeparableSum
from ..functions._calculus import Scaled, Shifted
from ..functions._composed import Composed
from ..operators import DirectSum, Id, Operator, linear


class Term(NamedTuple):
    """The `function` x ↦ g(Lx)."""

    function: Function
    g: Function
    L: Operator = Id

    @property
    def is_smooth(self) -> bool:
        return self.function.smoothness < math.inf

    def opened(self) -> "Term":
        """The same term, with every linear map taken out of g."""
        inner = _taken_apart(self.g)
        return self if inner is None else Term(self.function, inner[0], inner[1] @ self.L).opened()


def terms_of(objective: Function) -> list[Term]:
    """Each term is smooth, or has a g with a prox."""
    return [term for f in objective._terms for term in _split(Term(f, f))]


def _split(term: Term) -> list[Term]:
    f, g, L = term
    if term.is_smooth or g.has_prox:
        return [term]
    if (inner := _taken_apart(g)) is not None:
        return _split(Term(f, inner[0], inner[1] @ L))
    pieces = list(g._terms)
    if isinstance(g, SeparableSum):
        pieces = [h @ _selection(g._space, index) for index, h in enumerate(g._inner)]
    elif len(pieces) == 1:
        raise MonosplitError(
            f"minimize cannot handle the term {f!r}: it has neither a Lipschitz gradient nor a "
            "prox, and is no such function of a linear map"
        )
    return [term for piece in pieces for term in terms_of(piece if L is Id else piece @ L)]


def _taken_apart(f: Function) -> tuple[Function, Operator] | None:
    """g and L with f = g∘L."""
    if isinstance(f, Composed):
        return f._f, f._L
    if not isinstance(f, (Scaled, Shifted)) or (inner := _taken_apart(f._f)) is None:
        return None
    g, L = inner
    if isinstance(f, Scaled):
        return f._factor * g, L
    b = f._b.array if L._input_shape is None else np.zeros(L._input_shape) + f._b.numpy
    return Shifted(g, Data(L(b), "b")), L


def _selection(space: DirectSum, index: int) -> Operator:
    take, put = functools.partial(_take, space, index), functools.partial(_put, space, index)
    return linear(take, put, space.size, norm=1, name=f"part {index + 1}")


def _take(space: DirectSum, index: int, x: Array) -> Array:
    return space._part(x, index)


def _put(space: DirectSum, index: int, part: Array) -> Array:
    x = np.zeros(space.size, part.dtype)
    space._part(x, index)[...] = part
    return x
