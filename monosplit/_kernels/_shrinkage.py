"""Soft thresholding by square blocks."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ._arithmetic import add_up, finish
from ._backend import address, flat, run, streams, table, uses_numba

# NumPy takes this many entries at a time, so that they stay in the cache.
_BATCH = 2**16


class _Axis:
    """The blocks along one side. They wrap round if they fit it, and are cut at its end if not.

    With `lead` zeros in front, and more behind, every block is a whole run of `size` entries,
    except that the first and the last run are one block if it `wraps`.
    """

    def __init__(self, side: int, size: int, offset: int):
        self.lead = -offset % size
        self.wraps = side % size == 0 and self.lead > 0
        self.runs = -(-(self.lead + side) // size)
        self.inside = slice(self.lead, self.lead + side)
        block_of = (np.arange(side) + self.lead) // size % (self.runs - self.wraps)
        self.order = np.argsort(block_of, kind="stable")
        self.starts = np.searchsorted(block_of[self.order], np.arange(self.runs - self.wraps + 1))


class Tiling:
    """Disjoint size × size blocks of images of one shape, the first with its corner at `offset`."""

    def __init__(self, shape: Sequence[int], size: int, offset: Sequence[int]):
        self.shape, self._size = tuple(shape), size
        self._rows, self._columns = (_Axis(n, size, k) for n, k in zip(shape, offset, strict=True))

    def total(self, images: np.ndarray, weights: np.ndarray) -> float:
        """The sum of the blocks' norms, with one weight for each image."""
        if uses_numba(images.size, images.dtype):
            x = flat(images, images)
            total = run("block_norms", *table([1], [x], x), weights.astype(float), *self._layout)
            # Outside this range, squares may have overflowed or underflowed.
            if np.finfo(x.dtype).tiny ** 0.2 < total / (weights.max() or 1) < math.inf:
                return total
        total = 0.0
        for batch, padded, inside in self._batches(images):
            inside[...] = images.reshape(-1, *self.shape)[batch]
            units = np.abs(padded).max(axis=(1, 2))
            norms = np.sqrt(self._squares(padded, units)).sum(axis=(1, 2), dtype=float)
            total += float((weights[batch] * units) @ norms)
        return total

    def shrink(
        self, images: np.ndarray, thresholds: np.ndarray, complement: bool = False
    ) -> np.ndarray:
        """Each block b becomes max(0, 1 − τ/‖b‖)·b, with one threshold τ for each image.

        With `complement`, it becomes what that takes away.
        """
        out = np.empty(images.shape, images.dtype)
        if not complement and uses_numba(images.size, images.dtype):
            self.shrink_update(thresholds, [1], [images], 1, out, images, 1, False, [], [])
            return out
        for batch, padded, inside in self._batches(images):
            inside[...] = images.reshape(-1, *self.shape)[batch]
            taken = self._taken(padded, thresholds[batch])
            self._scale(padded, taken if complement else 1 - taken)
            out.reshape(-1, *self.shape)[batch] = inside
        return out

    def shrink_update(
        self,
        thresholds: np.ndarray,
        inner_coefficients: Sequence[float],
        inner_arrays: Sequence[np.ndarray],
        gain: float,
        out: np.ndarray,
        z: np.ndarray,
        relaxation: float,
        is_increment: bool,
        coefficients: Sequence[float],
        arrays: Sequence[np.ndarray],
    ) -> float:
        """`update` with the extra term gain·shrink(inner sum), in one pass over real arrays."""
        target, old = flat(out, out), flat(z, out)
        inner, outer = [flat(x, out) for x in inner_arrays], [flat(x, out) for x in arrays]
        if uses_numba(out.size, out.dtype):
            units = 1 / np.where(thresholds < np.finfo(out.dtype).tiny, np.inf, thresholds)
            return run(
                "shrink_update",
                units.astype(out.dtype),
                *table(inner_coefficients, inner, target),
                target.dtype.type(gain),
                target,
                *(address(old), float(relaxation), is_increment, streams(target)),
                *table(coefficients, outer, target),
                *self._layout,
            )
        square = 0.0
        for batch, padded, inside in self._batches(out):
            cut = lambda x: x.reshape(-1, *self.shape)[batch]  # noqa: B023
            add_up(inside, inner_coefficients, list(map(cut, inner)))
            self._scale(padded, gain * (1 - self._taken(padded, thresholds[batch])))
            add_up(new := cut(target), [1, *coefficients], [inside, *map(cut, outer)])
            square += finish(new.reshape(-1), cut(old).reshape(-1), relaxation, is_increment)
        return square

    def _batches(self, images: np.ndarray) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """A few images at a time: which ones, padded room for them, and their place in it."""
        rows, columns, area = self._rows, self._columns, math.prod(self.shape)
        count = images.size // area
        most = max(min(_BATCH // area, count), 1)
        room = np.zeros((most, rows.runs * self._size, columns.runs * self._size), images.dtype)
        for start in range(0, count, most):
            padded = room[: count - start]
            yield slice(start, start + most), padded, padded[:, rows.inside, columns.inside]

    def _strips(self, padded: np.ndarray) -> np.ndarray:
        return padded.reshape(len(padded), self._rows.runs, self._size, -1)

    def _squares(self, padded: np.ndarray, units: np.ndarray) -> np.ndarray:
        """The blocks' squared norms, in one unit for each image, which keeps them in range."""
        x = np.abs(padded) if padded.dtype.kind == "c" else padded
        units = np.maximum(units, np.finfo(x.dtype).tiny).astype(x.dtype)[:, None, None]
        with np.errstate(over="ignore", under="ignore"):
            is_moderate = units.min() > 1e-10 and units.max() < 1e10
            strips = self._strips(x if is_moderate else x / units)
            columns = np.einsum("ijkl,ijkl->ijl", strips, strips)
            first, *rest = (columns[..., k :: self._size] for k in range(self._size))
            squares = sum(rest, first) / (units**2 if is_moderate else 1)
            for axis, view in ((self._rows, squares), (self._columns, squares.swapaxes(1, 2))):
                if axis.wraps:
                    view[:, 0] += view[:, -1]
                    view[:, -1] = 0
        return squares

    def _taken(self, padded: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
        taken = 1 / np.sqrt(np.maximum(self._squares(padded, thresholds), 1))
        taken[thresholds < np.finfo(padded.dtype).tiny] = 0
        for axis, view in ((self._rows, taken), (self._columns, taken.swapaxes(1, 2))):
            if axis.wraps:
                view[:, -1] = view[:, 0]
        return taken

    def _scale(self, padded: np.ndarray, factors: np.ndarray) -> None:
        strips = self._strips(padded)
        strips *= np.repeat(factors, self._size, axis=2)[:, :, None]

    @property
    def _layout(self) -> tuple[Any, ...]:
        rows, columns = self._rows, self._columns
        return rows.order, rows.starts, self.shape[1], self._size, columns.lead, columns.wraps
