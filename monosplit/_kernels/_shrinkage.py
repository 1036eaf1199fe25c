"""Soft thresholding by square blocks."""

import functools
from collections.abc import Sequence

import numpy as np

from ._backend import address, flat, run, table, uses_numba


class _Axis:
    """The blocks along one side. They wrap round if they fit it, and are cut at its end if not."""

    def __init__(self, side: int, size: int, offset: int):
        self.size, self.wraps = size, side % size == 0
        self.offset = offset % size
        positions = np.arange(side) - self.offset
        self.block_of = (
            positions % side if self.wraps else positions + size * (self.offset > 0)
        ) // size
        self.order = np.argsort(self.block_of, kind="stable")
        self.starts = np.searchsorted(
            self.block_of[self.order], np.arange(self.block_of[self.order[-1]] + 2)
        )

    def sums(self, x: np.ndarray, axis: int) -> np.ndarray:
        """Sums over the blocks, along `axis` of a two-dimensional array."""
        if not self.wraps:
            return np.add.reduceat(x, self.starts[:-1], axis=axis)
        x = np.roll(x, -self.offset, axis) if self.offset else x
        strided = [
            x[k :: self.size] if axis == 0 else x[:, k :: self.size] for k in range(self.size)
        ]
        return sum(strided[1:], strided[0])


class Tiling:
    """Disjoint size × size blocks of images of one shape, the first with its corner at `offset`."""

    def __init__(self, shape: Sequence[int], size: int, offset: Sequence[int]):
        self.shape = tuple(shape)
        self._rows, self._columns = (_Axis(n, size, k) for n, k in zip(shape, offset, strict=True))

    def _norms(self, image: np.ndarray, unit: float) -> np.ndarray:
        """The blocks' norms as multiples of `unit`, which keeps the squares in range."""
        with np.errstate(over="ignore", under="ignore"):
            squares = (np.abs(image) if image.dtype.kind == "c" else image) / unit
            squares *= squares
            return np.sqrt(self._columns.sums(self._rows.sums(squares, 0), 1))

    def total(self, images: np.ndarray, weights: np.ndarray) -> float:
        """The sum of the blocks' norms, with one weight for each image."""
        if uses_numba(images.size, images.dtype):
            x = np.require(flat(images, images), requirements="W")
            total = run("block_norms", x, weights.astype(float), *self._layout)
            if 1e-100 < total < 1e100:
                return total
        total = 0.0
        for image, weight in zip(images.reshape(-1, *self.shape), weights, strict=True):
            if unit := float(np.abs(image).max()):
                total += float(weight) * unit * float(self._norms(image, unit).sum(dtype=float))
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
        stacks = out.reshape(-1, *self.shape), images.reshape(-1, *self.shape)
        for target, image, threshold in zip(*stacks, thresholds.tolist(), strict=True):
            if threshold < np.finfo(images.dtype).tiny:
                target[...] = 0 if complement else image
                continue
            taken = 1 / np.maximum(self._norms(image, threshold), 1)
            factors = taken if complement else 1 - taken
            np.multiply(image, factors[:, self._columns.block_of][self._rows.block_of], target)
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
        """`update` with the extra term gain·shrink(inner sum), in one pass. It needs Numba."""
        target, old = flat(out, out), flat(z, out)
        inner, outer = [flat(x, out) for x in inner_arrays], [flat(x, out) for x in arrays]
        return run(
            "shrink_update",
            thresholds.astype(float),
            *table(inner_coefficients, inner, target),
            float(gain),
            target,
            address(old),
            target.dtype.type(relaxation),
            is_increment,
            *table(coefficients, outer, target),
            *self._layout,
        )

    @functools.cached_property
    def _layout(self) -> tuple[np.ndarray, ...]:
        columns = self._columns
        positions = columns.starts[:-1] + np.arange(columns.size)[:, None]
        inside = positions < columns.starts[1:]
        members = np.where(inside, columns.order[positions * inside], self.shape[1])
        # Unsigned indices spare the kernel a test for negative ones.
        indices = members.astype(np.uint32), columns.block_of.astype(np.uint32)
        return self._rows.order, self._rows.starts, *indices
