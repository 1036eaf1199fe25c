"""Test your own function or operator in one line. This needs Hypothesis, from the `testing` extra.

>>> import monosplit as ms, numpy as np
>>> positive_part = ms.sets.ConvexSet.from_projection(lambda x: np.maximum(x, 0))
>>> ms.testing.assert_function(positive_part, shape=4)
"""

from ._harness import assert_function, assert_operator
from ._strategies import arrays, expressions, steps, weights

__all__ = ["arrays", "assert_function", "assert_operator", "expressions", "steps", "weights"]
