"""Pictures, with Matplotlib from the `plot` extra. Each draws on `ax`, or on new axes, and returns them.

Curves and cells differ in dashes or marks as well as in colour.
"""

from ._graphs import graph, scaled_relative_graph
from ._regions import region
from ._runs import convergence, iterates

__all__ = ["convergence", "graph", "iterates", "region", "scaled_relative_graph"]
