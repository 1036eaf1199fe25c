"""Linear combinations, and the relaxed update with its residual."""

from collections.abc import Sequence

import numpy as np

from ._backend import address, flat, run, streams, table, uses_numba

# NumPy works tile by tile, so that its temporaries stay in the cache.
_TILE = 2**15


def add_up(out: np.ndarray, coefficients: Sequence[float], arrays: Sequence[np.ndarray]) -> None:
    """out ← Σ cₖxₖ, in few NumPy calls: terms with one coefficient are multiplied once."""
    factor = coefficients[0] if arrays else 0
    if len(arrays) > 1 and factor and all(abs(c) == abs(factor) for c in coefficients):
        for k, (c, x) in enumerate(zip(coefficients[1:], arrays[1:], strict=True)):
            (np.add if c == factor else np.subtract)(out if k else arrays[0], x, out)
        if factor != 1:
            out *= factor
        return
    np.multiply(arrays[0], factor, out) if arrays else out.fill(0)
    for c, x in zip(coefficients[1:], arrays[1:], strict=True):
        if c == -1:
            out -= x
        else:
            out += x if c == 1 else c * x


def finish(new: np.ndarray, old: np.ndarray, relaxation: float, is_increment: bool) -> float:
    """The end of `update`, for a flat `new` that holds the sum."""
    change = new if is_increment else new - old
    square = float(np.einsum("i,i", change, change))
    if relaxation != 1:
        np.add(old, relaxation * change, new)
    elif is_increment:
        new += old
    return square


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
        add_up(target[tile], coefficients, [x[tile] for x in terms])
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
        step = address(old), float(relaxation), is_increment, streams(target)
        return run("update", target, *step, *table(coefficients, terms, target))
    square = 0.0
    for start in range(0, target.size, _TILE):
        tile = slice(start, start + _TILE)
        add_up(target[tile], coefficients, [x[tile] for x in terms])
        square += finish(target[tile], old[tile], relaxation, is_increment)
    return square
