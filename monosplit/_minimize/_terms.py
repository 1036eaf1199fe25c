"""Sorting the terms of an objective by what can be computed of them."""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Data
from .._exceptions import MonosplitError
from ..functions import Function, SeparableSum
from ..functions._calculus import Scaled, Shifted
from ..functions._composed import Composed
from ..operators import Id, Operator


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
        pieces = [h @ part for h, part in zip(g._inner, g._space.coordinates, strict=True)]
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
