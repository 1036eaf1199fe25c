"""Passes over large arrays: threaded Numba kernels where they pay, and NumPy otherwise.

Numba is imported at the first array of `LEAST_SIZE` entries or more, so that small problems never
wait for it. The environment variable MONOSPLIT_NUMBA=0 turns it off.
"""

from ._arithmetic import combine, update
from ._atrous import analyse, synthesise
from ._backend import LEAST_SIZE, uses_numba
from ._shrinkage import Tiling

__all__ = ["LEAST_SIZE", "Tiling", "analyse", "combine", "synthesise", "update", "uses_numba"]
