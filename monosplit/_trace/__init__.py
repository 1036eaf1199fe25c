"""Straight-line programs: what is left of an expression applied to a formal vector.

Nothing here knows the kinds of expression: an operator drives a `Tracer` through the same few
calls with which it drives arithmetic on arrays.
"""

from ._listing import listing
from ._program import Program, Update
from ._tracer import Tracer
from ._values import (
    Blocks,
    Call,
    Combination,
    Error,
    Input,
    Join,
    Leaf,
    Let,
    Part,
    Value,
    Vector,
    in_order,
)

__all__ = [
    "Blocks",
    "Call",
    "Combination",
    "Error",
    "Input",
    "Join",
    "Leaf",
    "Let",
    "Part",
    "Program",
    "Tracer",
    "Update",
    "Value",
    "Vector",
    "in_order",
    "listing",
]
