"""The one loop, and what goes into and comes out of it."""

from ._acceleration import Anderson, Halpern, Inertia
from ._driver import Run, iterate, krasnoselskij_mann, solve
from ._result import Result, State, Status
from ._scheme import Bound, Scheme

__all__ = [
    "Anderson",
    "Bound",
    "Halpern",
    "Inertia",
    "Result",
    "Run",
    "Scheme",
    "State",
    "Status",
    "iterate",
    "krasnoselskij_mann",
    "solve",
]
