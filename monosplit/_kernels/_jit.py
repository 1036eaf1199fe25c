"""The Numba kernels. The modules beside this one state what each computes.

Work is cut into shares by its size alone, so that sums do not depend on the number of threads.
`terms` stands for Σ cₖxₖ: the coefficients, and the addresses of the arrays. A function that takes
`zero` works on a span of a row, a line or one number at a time.
"""

from typing import Any

import numpy as np
from numba import njit, prange

from ._simd import (
    ALIGNMENT,
    LINE_BYTES,
    fence,
    lanes,
    load,
    prefetch,
    spread,
    store,
    stream,
    total,
    zero_line,
)

Array = Any
_SHARES, _TILE = 64, 1024
# So many entries of a few arrays fit in a core's own cache.
_CACHED = 2**14


def _compiler(**options: Any) -> Any:
    def compile_function(function: Any) -> Any:
        # Reordering lets sums vectorise; NaN and infinity must still propagate.
        common = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy", **options}
        try:
            return njit(cache=True, nogil=True, **common)(function)
        except RuntimeError:  # no folder for the cache can be written
            return njit(nogil=True, **common)(function)

    return compile_function


# Counting references to a shared array at each slice would make the threads wait for each other,
# so the inner functions do without; they cannot allocate, and are handed their scratch space.
serial, inlined = _compiler(_nrt=False), _compiler(_nrt=False, forceinline=True)
parallel = _compiler(parallel=True)


@inlined
def _address(x: Array) -> Any:
    return np.intp(x.ctypes.data)


@inlined
def _part(share: int, count: int, shares: int) -> tuple[Any, Any]:
    return np.int64(share) * count // shares, (np.int64(share) + 1) * count // shares


@inlined
def _share(share: int, count: int) -> tuple[Any, Any]:
    return _part(share, count, _SHARES)


@inlined
def _spans(count: int, like: Array) -> tuple[Any, Any]:
    """The whole lines among `count` entries, and the rest: each as (first, last, zero)."""
    line = zero_line(like)
    bulk = count - count % lanes(line)
    return (0, bulk, line), (bulk, count, like.dtype.type(0))


@inlined
def _sum_at(terms: Any, index: int, value: Any) -> Any:
    coefficients, addresses = terms
    for k in range(len(coefficients)):
        value = value + spread(coefficients[k], value) * load(addresses[k], index, value)
    return value


@inlined
def _fetch(terms: Any, index: int, like: Any) -> None:
    for k in range(len(terms[1])):
        prefetch(terms[1][k], index, like)


@inlined
def _sum_span(span: Any, out: int, start: int, terms: Any, ahead: int) -> None:
    first, last, zero = span
    for i in range(start + first, start + last, lanes(zero)):
        store(out, i, _sum_at(terms, i, zero))
        if ahead:
            _fetch(terms, i + ahead, zero)


@inlined
def _sum(out: Array, terms: Any) -> None:
    bulk, rest = _spans(out.size, out)
    _sum_span(bulk, _address(out), 0, terms, 0)
    _sum_span(rest, _address(out), 0, terms, 0)


@serial
def _total(squares: Array) -> float:
    return squares.sum()


@serial
def _combine_share(share: int, out: Array, terms: Any) -> None:
    first, last = _share(share, -(-out.size // _TILE))
    bulk, rest = _spans(min(last * _TILE, out.size) - min(first * _TILE, out.size), out)
    _sum_span(bulk, _address(out), first * _TILE, terms, 128)
    _sum_span(rest, _address(out), first * _TILE, terms, 0)


@parallel
def combine(out: Array, coefficients: Array, addresses: Array) -> None:
    for share in prange(_SHARES):
        _combine_share(share, out, (coefficients, addresses))


@inlined
def _relax_span(span: Any, start: int, step: Any, terms: Any, product: Any, ahead: Any) -> float:
    """The update from entry `start`. `product` is the addresses of two rows to multiply and add."""
    (first, last, zero), (out, z, relaxation, is_increment, streams) = span, step
    squares, size = zero, LINE_BYTES // lanes(zero)  # the size matters for lines alone
    streams = streams and (out + (start + first) * size) % ALIGNMENT == 0
    for j in range(first, last, lanes(zero)):
        i = start + j
        value = load(product[0], j, zero) * load(product[1], j, zero) if product[0] else zero
        value, old = _sum_at(terms, i, value), load(z, i, zero)
        change = value if is_increment else value - old
        squares = squares + change * change
        if is_increment or relaxation != 1:
            value = old + spread(relaxation, zero) * change
        _fetch(terms, i + ahead[0], zero)
        if streams:
            stream(out, i, value)
            _fetch(ahead[1], i + ahead[0], zero)
        else:
            store(out, i, value)
    return total(squares)


@serial
def _update_share(share: int, out: Array, step: Any, terms: Any) -> float:
    first, last = _share(share, -(-out.size // _TILE))
    square, ahead = 0.0, (256, (terms[0][:0], terms[1][:0]))
    for start in range(first * _TILE, last * _TILE, _TILE):
        bulk, rest = _spans(min(_TILE, out.size - start), out)
        square += _relax_span(bulk, start, step, terms, (0, 0), ahead)
        square += _relax_span(rest, start, step, terms, (0, 0), ahead)
    fence()
    return square


@parallel
def update(
    out: Array,
    z: int,
    relaxation: float,
    is_increment: bool,
    streams: bool,
    coefficients: Array,
    addresses: Array,
) -> float:
    squares = np.empty(_SHARES)
    for share in prange(_SHARES):
        step = _address(out), z, relaxation, is_increment, streams
        squares[share] = _update_share(share, out, step, (coefficients, addresses))
    return _total(squares)


@inlined
def _squares_span(span: Any, rows: Array, terms: Any, unit: float, scratch: Any) -> None:
    """Keep each row of the sum in `lines`, and the squares of each column at `columns`."""
    (first, last, zero), (lines, columns) = span, scratch
    width, scale = lines.shape[1], spread(unit, zero)
    for j in range(first, last, lanes(zero)):
        squares = zero
        for k in range(rows.size):
            value = _sum_at(terms, rows[k] + j, zero)
            store(_address(lines), k * width + j, value)
            squares = squares + (scale * value) * (scale * value)
        store(columns, j, squares)


@inlined
def _between(blocks: Array, columns: Array, size: int, gathers: bool) -> None:
    """Add up each run of `size` columns; or else copy each block's number to its columns."""
    zero = blocks.dtype.type(0)
    for b in range(blocks.size):
        value = zero if gathers else blocks[b]
        for k in range(size):
            if gathers:
                value += load(_address(columns), b * size + k, zero)
            else:
                store(_address(columns), b * size + k, value)
        if gathers:
            blocks[b] = value


@inlined
def _by_block(blocks: Array, columns: Array, size: int, gathers: bool) -> None:
    # With a constant size, the compiler shuffles whole lines.
    if size == 2:
        _between(blocks, columns, 2, gathers)
    elif size == 4:
        _between(blocks, columns, 4, gathers)
    else:
        _between(blocks, columns, size, gathers)


@inlined
def _strip_squares(
    image: int, strip: int, terms: Any, unit: float, layout: Array, scratch: Any
) -> Any:
    """The first entry of each row of one strip, and the squares of its blocks.

    `layout` is that of `Tiling`. Where the first and the last run are one block, the first gets
    the sum.
    """
    height, width, size, _, top, top_wraps, lead, wraps = layout
    (rows, lines, sums), count = scratch, 0
    for row in range(strip * size - top, min((strip + 1) * size - top, height)):
        if row >= 0 or top_wraps:
            rows[count] = (image * height + (row if row >= 0 else row + height)) * width
            count += 1
    blocks, kept = sums[1, : -(-(lead + width) // size)], (lines, _address(sums[0, lead:]))
    bulk, rest = _spans(width, lines)
    _squares_span(bulk, rows[:count], terms, unit, kept)
    _squares_span(rest, rows[:count], terms, unit, kept)
    _by_block(blocks, sums[0], size, True)
    if wraps:
        blocks[0] += blocks[-1]
        blocks[-1] = 0
    return rows[:count], blocks


@serial
def _shrink_share(
    share: int,
    shares: int,
    units: Array,
    inner: Any,
    gain: float,
    step: Any,
    outer: Any,
    layout: Array,
    scratch: Any,
) -> float:
    (_, width, size, strips, _, _, lead, wraps), (_, lines, sums) = layout, scratch
    one, square = lines.dtype.type(1), 0.0
    bulk, rest = _spans(width, lines)
    ahead, factors = (size * width, inner), _address(sums[2, lead:])
    sums[0] = 0
    first, last = _part(share, units.size * strips, shares)
    for task in range(first, last):
        # In units of the threshold, a square that overflows or underflows still decides rightly.
        image, strip = divmod(task, strips)
        rows, blocks = _strip_squares(image, strip, inner, units[image], layout, scratch)
        taken = lines.dtype.type(gain if units[image] else 0)
        for b in range(blocks.size):
            blocks[b] = gain - taken / np.sqrt(one if blocks[b] < one else blocks[b])
        if wraps:
            blocks[-1] = blocks[0]
        _by_block(blocks, sums[2], size, False)
        for k in range(rows.size):
            product = factors, _address(lines[k])
            square += _relax_span(bulk, rows[k], step, outer, product, ahead)
            if rest[0] < width:
                square += _relax_span(rest, rows[k], step, outer, product, ahead)
    fence()
    return square


@_compiler()
def _scratch(layout: Array, like: Array) -> Any:
    width, size = layout[1], layout[2]
    sums = np.zeros((3, width + 2 * size), like.dtype)
    return np.empty(size, np.intp), np.empty((size, width), like.dtype), sums


@parallel
def shrink_updates(
    units: Array,
    inner_coefficients: Array,
    inner_addresses: Array,
    gains: Array,
    coefficients: Array,
    addresses: Array,
    targets: Array,
    layouts: Array,
    relaxation: float,
) -> Array:
    """Arguments have a row for each update. A share does them all, with common terms in the cache."""
    shares = max(_SHARES, units.shape[1] * layouts[0, 0] * layouts[0, 1] // _CACHED)
    squares = np.empty((shares, len(gains)))
    for share in prange(shares):
        scratch = _scratch(layouts[0], gains)
        for k in range(len(gains)):
            inner, outer = (
                (inner_coefficients[k], inner_addresses[k]),
                (coefficients[k], addresses[k]),
            )
            step = targets[k, 0], targets[k, 1], relaxation, targets[k, 2] > 0, targets[k, 3] > 0
            squares[share, k] = _shrink_share(
                share, shares, units[k], inner, gains[k], step, outer, layouts[k], scratch
            )
    return squares


@serial
def _norms_share(share: int, terms: Any, weights: Array, layout: Array, scratch: Any) -> float:
    norms = 0.0
    first, last = _share(share, weights.size * layout[3])
    for task in range(first, last):
        image, strip = divmod(task, layout[3])
        blocks, weight = (
            _strip_squares(image, strip, terms, 1.0, layout, scratch)[1],
            weights[image],
        )
        for b in range(blocks.size):
            norms += weight * np.sqrt(blocks[b])
    return norms


@parallel
def block_norms(ones: Array, addresses: Array, weights: Array, layout: Array) -> float:
    totals = np.empty(_SHARES)
    for share in prange(_SHARES):
        scratch = _scratch(layout, ones)
        totals[share] = _norms_share(share, (ones, addresses), weights, layout, scratch)
    return _total(totals)


@inlined
def _rows_at(addresses: Array, image: Array, row: int, shifts: Array, sign: int) -> None:
    for k in range(shifts.size):
        addresses[k] = _address(image) + (row + sign * shifts[k]) % len(image) * image.strides[0]


@inlined
def _rotations(addresses: Array, twice: Array, shifts: Array, sign: int) -> None:
    """Repeat the first half of `twice`, so that each periodic shift of it is a run of entries."""
    width = twice.size // 2
    source, target = twice[:width], twice[width:]
    for j in range(width):
        target[j] = source[j]
    for k in range(shifts.size):
        addresses[k] = _address(twice) + sign * shifts[k] % width * twice.itemsize


@serial
def _analyse_share(share: int, level: Any, lines: Array, addresses: Array) -> None:
    image, filters, shifts, smooth, details = level
    first, last = _share(share, len(image))
    for i in range(first, last):
        for down in range(2):
            _rows_at(addresses, image, i, shifts, 1)
            _sum(lines[0, : image.shape[1]], (filters[down], addresses))
            _rotations(addresses, lines[0], shifts, 1)
            _sum(details[0, i] if down else smooth[i], (filters[0], addresses))
            _sum(details[down + 1, i], (filters[1], addresses))


@parallel
def analyse_level(image: Array, filters: Array, shifts: Array, details: Array) -> Array:
    smooth = np.empty_like(image)
    for share in prange(_SHARES):
        lines = np.empty((1, 2 * image.shape[1]), image.dtype)
        level = image, filters, shifts, smooth, details
        _analyse_share(share, level, lines, np.empty(shifts.size, np.intp))
    return smooth


@serial
def _synthesise_share(share: int, level: Any, lines: Array, addresses: Array) -> None:
    image, both, shifts, smooth, details = level
    first, last = _share(share, len(image))
    low, high = addresses[: shifts.size], addresses[shifts.size :]
    for i in range(first, last):
        for across in range(2):
            _rows_at(low, details[1] if across else smooth, i, shifts, -1)
            _rows_at(high, details[2 * across], i, shifts, -1)
            _sum(lines[across, : image.shape[1]], (both, addresses))
        _rotations(low, lines[0], shifts, -1)
        _rotations(high, lines[1], shifts, -1)
        _sum(image[i], (both, addresses))


@parallel
def synthesise_level(smooth: Array, both: Array, shifts: Array, details: Array) -> Array:
    """`both` holds the low-pass filter and then the high-pass."""
    image = np.empty_like(smooth)
    for share in prange(_SHARES):
        lines = np.empty((2, 2 * image.shape[1]), image.dtype)
        level = image, both, shifts, smooth, details
        _synthesise_share(share, level, lines, np.empty(both.size, np.intp))
    return image
