"""Operators, their algebra and their constants."""

# _base comes first: it imports the nodes that derive from it.
from ._base import Operator  # isort: skip
from ._atoms import Averaged, Cocoercive, MaximalMonotone, symbol
from ._inexact import inexact
from ._linear import Affine, LinearMap, linear
from ._metric import Metric
from ._nodes import Id
from ._products import DirectSum, ProductSpace
from ._resolvents import Resolvent, inverse, reflection, relax, resolvent, yosida

__all__ = [
    "Affine",
    "Averaged",
    "Cocoercive",
    "DirectSum",
    "Id",
    "LinearMap",
    "MaximalMonotone",
    "Metric",
    "Operator",
    "ProductSpace",
    "Resolvent",
    "inexact",
    "inverse",
    "linear",
    "reflection",
    "relax",
    "resolvent",
    "symbol",
    "yosida",
]
