"""Splitting schemes, each a few lines of the algebra with the theorem that covers it.

A is maximal monotone, B is β-cocoercive, C is monotone and ℓ-Lipschitz, and L is linear. A function
or a set may stand for its subdifferential. J[γA] is the resolvent, and λ the option `relaxation`
of `solve`. Every theorem assumes that a solution exists.
"""

from ._admm import admm
from ._fista import fista
from ._hpe import hpe
from ._lipschitz import (
    extragradient,
    forward_backward_half_forward,
    forward_reflected_backward,
    tseng,
)
from ._preconditioned import preconditioned_gfb
from ._primal_dual import chambolle_pock, combettes_pesquet, condat_vu, pd3o
from ._resolvents_only import dykstra, malitsky_tam, ryu
from ._three_operators import davis_yin, forward_douglas_rachford, subspace_forward_douglas_rachford
from ._two_operators import (
    douglas_rachford,
    forward_backward,
    forward_step,
    peaceman_rachford,
    proximal_point,
)
from .gfb import gfb, product_douglas_rachford, resolvent_of_sum

__all__ = [
    "admm",
    "chambolle_pock",
    "combettes_pesquet",
    "condat_vu",
    "davis_yin",
    "douglas_rachford",
    "dykstra",
    "extragradient",
    "fista",
    "forward_backward",
    "forward_backward_half_forward",
    "forward_douglas_rachford",
    "forward_reflected_backward",
    "forward_step",
    "gfb",
    "hpe",
    "malitsky_tam",
    "pd3o",
    "peaceman_rachford",
    "preconditioned_gfb",
    "product_douglas_rachford",
    "proximal_point",
    "resolvent_of_sum",
    "ryu",
    "subspace_forward_douglas_rachford",
    "tseng",
]
