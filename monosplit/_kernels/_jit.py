"""The Numba kernels. The modules beside this one state what each computes.

Work is cut into a fixed number of shares, so that sums do not depend on the number of threads.
"""

from typing import Any

import numpy as np
from numba import njit, prange, types
from numba.extending import intrinsic

Array = Any
_SHARES, _TILE = 64, 1024
# Reordering lets sums vectorise; NaN and infinity must still propagate.
_MATH = {"reassoc", "contract", "nsz"}


def _compiler(**options: Any) -> Any:
    def compile_function(function: Any) -> Any:
        common = {"fastmath": _MATH, "error_model": "numpy", "nogil": True, **options}
        try:
            return njit(cache=True, **common)(function)
        except RuntimeError:  # no folder for the cache can be written
            return njit(**common)(function)

    return compile_function


# Counting references to a shared array at each slice would make the threads wait for each other,
# so the inner functions do without; they cannot allocate, and are handed their scratch space.
serial, parallel = _compiler(_nrt=False), _compiler(parallel=True)


@intrinsic
def _view(context: Any, address: Any, start: Any, like: Any) -> Any:
    """A pointer to entry `start` of the array at `address`, whose type is that of `like`."""
    pointer = types.CPointer(like.dtype)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.inttoptr(arguments[0], context.get_value_type(pointer))
        return builder.gep(first, [arguments[1]])

    return pointer(types.intp, types.intp, like), build


@serial
def _fill(out: Array, value: float) -> None:
    for i in range(out.size):
        out[i] = value


@serial
def _sum(out: Array, start: int, coefficients: Array, addresses: Array) -> None:
    count = len(coefficients)
    if count % 2:
        a, x = coefficients[0], _view(addresses[0], start, out)
        for i in range(out.size):
            out[i] = a * x[i]
    elif count == 0:
        _fill(out, 0)
    for k in range(count % 2, count, 2):
        a, x = coefficients[k], _view(addresses[k], start, out)
        b, y = coefficients[k + 1], _view(addresses[k + 1], start, out)
        if k == 0:
            for i in range(out.size):
                out[i] = a * x[i] + b * y[i]
        else:
            for i in range(out.size):
                out[i] += a * x[i] + b * y[i]


@serial
def _relax(out: Array, z: Array, value: Array, relaxation: float, is_increment: bool) -> float:
    square = out.dtype.type(0)
    if is_increment:
        for i in range(out.size):
            square += value[i] * value[i]
            out[i] = z[i] + relaxation * value[i]
    else:
        for i in range(out.size):
            change = value[i] - z[i]
            square += change * change
            out[i] = value[i] if relaxation == 1 else z[i] + relaxation * change
    return square


@serial
def _share(share: int, total: int) -> tuple[int, int]:
    return np.int64(share) * total // _SHARES, (np.int64(share) + 1) * total // _SHARES


@serial
def _total(squares: Array) -> float:
    return squares.sum()


@serial
def _combine_share(share: int, out: Array, coefficients: Array, addresses: Array) -> None:
    first, last = _share(share, out.size)
    for start in range(first, last, _TILE):
        _sum(out[start : min(start + _TILE, last)], start, coefficients, addresses)


@parallel
def combine(out: Array, coefficients: Array, addresses: Array) -> None:
    for share in prange(_SHARES):
        _combine_share(share, out, coefficients, addresses)


@serial
def _update_share(share: int, out: Array, step: Any, terms: Any, scratch: Array) -> float:
    z, relaxation, is_increment = step
    first, last = _share(share, out.size)
    square = 0.0
    for start in range(first, last, _TILE):
        target = out[start : min(start + _TILE, last)]
        value = scratch[: target.size]
        _sum(value, start, *terms)
        square += _relax(target, _view(z, start, target), value, relaxation, is_increment)
    return square


@parallel
def update(
    out: Array, z: int, relaxation: float, is_increment: bool, coefficients: Array, addresses: Array
) -> float:
    squares = np.empty(_SHARES)
    for share in prange(_SHARES):
        step, terms = (z, relaxation, is_increment), (coefficients, addresses)
        squares[share] = _update_share(share, out, step, terms, np.empty(_TILE, out.dtype))
    return _total(squares)


@serial
def _add_squares(sums: Array, row: Array, scale: float) -> None:
    for j in range(row.size):
        sums[j] += (scale * row[j]) ** 2


@serial
def _by_block(blocks: Array, columns: Array, members: Array) -> None:
    """Sums over blocks. members[k, b] is the k-th column of block b, or a spare one that holds 0."""
    _fill(blocks, 0)
    for k in range(len(members)):
        for b in range(blocks.size):
            blocks[b] += columns[members[k, b]]


@serial
def _shrink_share(
    share: int,
    thresholds: Array,
    inner: Any,
    gain: float,
    out: Array,
    step: Any,
    outer: Any,
    layout: Any,
    lines: Array,
    sums: Array,
) -> float:
    (z, relaxation, is_increment), (order, starts, members, block_of) = step, layout
    height, width, strips = order.size, block_of.size, starts.size - 1
    factors, value, columns, blocks = lines[-1], lines[-2], sums[0], sums[1, : members.shape[1]]
    square = 0.0
    first, last = _share(share, thresholds.size * strips)
    for task in range(first, last):
        image, rows = task // strips, order[starts[task % strips] : starts[task % strips + 1]]
        # In units of the threshold, a square that overflows or underflows still decides rightly.
        shrinks = thresholds[image] > 1e-300
        _fill(columns, 0)
        for k in range(rows.size):
            _sum(lines[k], (image * height + rows[k]) * width, *inner)
            _add_squares(columns, lines[k], 1 / thresholds[image] if shrinks else 0.0)
        _by_block(blocks, columns, members)
        for b in range(blocks.size):
            blocks[b] = gain * (1 - shrinks / np.sqrt(1.0 if blocks[b] < 1 else blocks[b]))
        for j in range(width):
            factors[j] = blocks[block_of[j]]
        for k in range(rows.size):
            start, row = (image * height + rows[k]) * width, lines[k]
            _sum(value, start, *outer)
            for j in range(width):
                value[j] += factors[j] * row[j]
            target = out[start : start + width]
            square += _relax(target, _view(z, start, target), value, relaxation, is_increment)
    return square


@parallel
def shrink_update(
    thresholds: Array,
    inner_coefficients: Array,
    inner_addresses: Array,
    gain: float,
    out: Array,
    z: int,
    relaxation: float,
    is_increment: bool,
    coefficients: Array,
    addresses: Array,
    order: Array,
    starts: Array,
    members: Array,
    block_of: Array,
) -> float:
    squares = np.empty(_SHARES)
    for share in prange(_SHARES):
        inner, outer = (inner_coefficients, inner_addresses), (coefficients, addresses)
        step, layout = (z, relaxation, is_increment), (order, starts, members, block_of)
        lines = np.empty((len(members) + 2, block_of.size), out.dtype)
        sums = np.empty((2, block_of.size + 1))
        squares[share] = _shrink_share(
            share, thresholds, inner, gain, out, step, outer, layout, lines, sums
        )
    return _total(squares)


@serial
def _norms_share(share: int, x: Array, weights: Array, layout: Any, sums: Array) -> float:
    order, starts, members, block_of = layout
    height, width, strips = order.size, block_of.size, starts.size - 1
    columns, blocks, total = sums[0], sums[1, : members.shape[1]], 0.0
    first, last = _share(share, weights.size * strips)
    for task in range(first, last):
        image = task // strips
        _fill(columns, 0)
        for k in range(starts[task % strips], starts[task % strips + 1]):
            start = (image * height + order[k]) * width
            _add_squares(columns, x[start : start + width], 1.0)
        _by_block(blocks, columns, members)
        for b in range(blocks.size):
            total += weights[image] * np.sqrt(blocks[b])
    return total


@parallel
def block_norms(
    x: Array, weights: Array, order: Array, starts: Array, members: Array, block_of: Array
) -> float:
    totals = np.empty(_SHARES)
    for share in prange(_SHARES):
        layout, sums = (order, starts, members, block_of), np.empty((2, block_of.size + 1))
        totals[share] = _norms_share(share, x, weights, layout, sums)
    return _total(totals)


@serial
def _add_scaled(out: Array, x: Array, factor: float) -> None:
    for j in range(out.size):
        out[j] += factor * x[j]


@serial
def _add_rotated(out: Array, x: Array, factor: float, shift: int) -> None:
    """out[j] += factor·x[j + shift], periodically."""
    shift %= x.size
    _add_scaled(out[: x.size - shift], x[shift:], factor)
    _add_scaled(out[x.size - shift :], x[:shift], factor)


@serial
def _analyse_share(
    share: int,
    image: Array,
    filters: Array,
    shifts: Array,
    smooth: Array,
    details: Array,
    line: Array,
) -> None:
    height = len(image)
    first, last = _share(share, height)
    for i in range(first, last):
        for down in range(2):
            _fill(line, 0)
            for k in range(shifts.size):
                _add_scaled(line, image[(i + shifts[k]) % height], filters[down, k])
            for across in range(2):
                band = down + 2 * across
                out = details[band - 1, i] if band else smooth[i]
                _fill(out, 0)
                for k in range(shifts.size):
                    _add_rotated(out, line, filters[across, k], shifts[k])


@parallel
def analyse_level(image: Array, filters: Array, shifts: Array, details: Array) -> Array:
    smooth = np.empty_like(image)
    for share in prange(_SHARES):
        _analyse_share(
            share, image, filters, shifts, smooth, details, np.empty(image.shape[1], image.dtype)
        )
    return smooth


@serial
def _synthesise_share(
    share: int,
    image: Array,
    filters: Array,
    shifts: Array,
    smooth: Array,
    details: Array,
    line: Array,
) -> None:
    height = len(image)
    first, last = _share(share, height)
    for i in range(first, last):
        _fill(image[i], 0)
        for across in range(2):
            _fill(line, 0)
            for down in range(2):
                band = down + 2 * across
                source = details[band - 1] if band else smooth
                for k in range(shifts.size):
                    _add_scaled(line, source[(i - shifts[k]) % height], filters[down, k])
            for k in range(shifts.size):
                _add_rotated(image[i], line, filters[across, k], -shifts[k])


@parallel
def synthesise_level(smooth: Array, filters: Array, shifts: Array, details: Array) -> Array:
    image = np.empty_like(smooth)
    for share in prange(_SHARES):
        _synthesise_share(
            share, image, filters, shifts, smooth, details, np.empty(image.shape[1], image.dtype)
        )
    return image
