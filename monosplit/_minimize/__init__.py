"""From a sum of convex functions to its minimiser."""

from ._minimize import Minimum, minimize

__all__ = ["Minimum", "minimize"]
