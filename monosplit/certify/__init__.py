"""Worst cases over whole classes of operators, by semidefinite programming.

Each call in the traced program is replaced by the inequalities of its operator's class. Concrete
operators count as members of their declared class. This needs the `certify` extra, and handles up
to 60 vectors: one for each part of z, and one for each call in each step.
"""

from ._certificate import Certificate
from ._convergence import Verdict, converges, rate
from ._inequalities import Inequality
from ._proof import Proof
from ._regions import Optimum, Region, best_rate, largest, observe, region
from ._sdp import SolverError
from ._witness import Witness
from ._worst_cases import averagedness, lipschitz, residual

__all__ = [
    "Certificate",
    "Inequality",
    "Optimum",
    "Proof",
    "Region",
    "SolverError",
    "Verdict",
    "Witness",
    "averagedness",
    "best_rate",
    "converges",
    "largest",
    "lipschitz",
    "observe",
    "rate",
    "region",
    "residual",
]
