"""Linear combinations, and the relaxed update with its residual."""

from collections.abc import Sequence

import numpy as np

from ._backend import address, flat, run, table, uses_numba

# NumPy works tile by tile, so that its temporaries stay in the cache.
_TILE = 2**14


def _sum_tile(
    out: np.ndarray, coefficients: Sequence[float], arrays: Sequence[np.ndarray], tile: slice
) -> None:
    if len(arrays) > 1 and coefficients[0] == 1 and abs(coefficients[1]) == 1:
        (np.add if coefficients[1] > 0 else np.subtract)(arrays[0][tile], arrays[1][tile], out)
        done = 2
    else:
        np.multiply(arrays[0][tile], coefficients[0], out) if arrays else out.fill(0)
        done = 1
    for c, x in zip(coefficients[done:], arrays[done:], strict=True):
        if c == -1:
            out -= x[tile]
        else:
            out += x[tile] if c == 1 else c * x[tile]


def combine(
    out: np.ndarray, coefficients: Sequence[float], arrays: Sequence[np.ndarray]
) -> np.ndarray:
    """out ← Σ cₖxₖ, for a contiguous `out` that is none of the xₖ."""
    target, terms = flat(out, out), [flat(x, out) for x in arrays]
    if uses_numba(target.size, target.dtype):
        run("combine", target, *table(coefficients, terms, target))
        return out
    for start in range(0, target.size, _TILE):
        tile = slice(start, start + _TILE)
        _sum_tile(target[tile], coefficients, terms, tile)
    return out


def update(
    out: np.ndarray,
    z: np.ndarray,
    relaxation: float,
    is_increment: bool,
    coefficients: Sequence[float],
    arrays: Sequence[np.ndarray],
) -> float:
    """out ← z + λd, and return ‖d‖². Σ cₖxₖ is d itself if `is_increment`, and else z + d."""
    target, old, terms = flat(out, out), flat(z, out), [flat(x, out) for x in arrays]
    if uses_numba(target.size, target.dtype):
        step = target.dtype.type(relaxation)
        return run(
            "update", target, address(old), step, is_increment, *table(coefficients, terms, target)
        )
    square = 0.0
    for start in range(0, target.size, _TILE):
        tile = slice(start, start + _TILE)
        new = target[tile]
        _sum_tile(new, coefficients, terms, tile)
        change = new if is_increment else new - old[tile]
        square += float(np.einsum("i,i", change, change))
        if relaxation != 1:
            np.add(old[tile], relaxation * change, new)
        elif is_increment:
            new += old[tile]
    return square
