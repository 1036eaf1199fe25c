"""Soft thresholding by square blocks."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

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


class Tiling:
    """Disjoint size × size blocks of images of one shape, the first with its corner at `offset`."""

    def __init__(self, shape: Sequence[int], size: int, offset: Sequence[int]):
        self.shape, self._size = tuple(shape), size
        self._rows, self._columns = (_Axis(n, size, k) for n, k in zip(shape, offset, strict=True))

    def total(self, images: np.ndarray, weights: np.ndarray) -> float:
        """The sum of the blocks' norms, with one weight for each image."""
        if uses_numba(images.size, images.dtype):
            x = flat(images, images)
            total = run(
                "block_norms", *table([1], [x], x), weights.astype(float), np.array(self._layout)
            )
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
            shrink_updates([Shrinking(self, thresholds, [1], [images], out, images)], 1)
            return out
        for batch, padded, inside in self._batches(images):
            inside[...] = images.reshape(-1, *self.shape)[batch]
            taken = self._taken(padded, thresholds[batch])
            self._scale(padded, taken if complement else 1 - taken)
            out.reshape(-1, *self.shape)[batch] = inside
        return out

    def _update(self, job: "Shrinking", relaxation: float) -> float:
        square = 0.0
        for batch, padded, inside in self._batches(job.out):
            cut = lambda x: x.reshape(-1, *self.shape)[batch]  # noqa: B023
            add_up(inside, job.inner_coefficients, list(map(cut, job.inner_arrays)))
            self._scale(padded, job.gain * (1 - self._taken(padded, job.thresholds[batch])))
            add_up(new := cut(job.out), [1, *job.coefficients], [inside, *map(cut, job.arrays)])
            square += finish(new.reshape(-1), cut(job.z).reshape(-1), relaxation, job.is_increment)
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
    def _layout(self) -> tuple[int, ...]:
        rows, columns = self._rows, self._columns
        strips = rows.runs - rows.wraps
        return *self.shape, self._size, strips, rows.lead, rows.wraps, columns.lead, columns.wraps


class Shrinking(NamedTuple):
    """The arguments of an `update` of real arrays, with the extra term gain·shrink(inner sum)."""

    tiling: Tiling
    thresholds: np.ndarray
    inner_coefficients: Sequence[float]
    inner_arrays: Sequence[np.ndarray]
    out: np.ndarray
    z: np.ndarray
    is_increment: bool = False
    gain: float = 1
    coefficients: Sequence[float] = ()
    arrays: Sequence[np.ndarray] = ()

    @property
    def kind(self) -> Any:
        return self.out.shape, self.tiling._size, len(self.inner_arrays), len(self.arrays)


def shrink_updates(jobs: Sequence[Shrinking], relaxation: float) -> list[float]:
    """Do each update in one pass, and give the squares of their residuals."""
    squares: list[float] = []
    for _, alike in itertools.groupby(jobs, lambda job: job.kind):
        group = list(alike)
        if uses_numba(group[0].out.size, group[0].out.dtype):
            squares += _compiled_updates(group, relaxation)
        else:
            squares += [job.tiling._update(job, relaxation) for job in group]
    return squares


def _compiled_updates(jobs: Sequence[Shrinking], relaxation: float) -> list[float]:
    like, alive = jobs[0].out, {}

    def place(x: np.ndarray) -> int:
        if id(x) not in alive:
            alive[id(x)] = (contiguous := flat(x, like)), address(contiguous)
        return alive[id(x)][1]

    numbers = functools.partial(np.array, dtype=like.dtype)
    integers = functools.partial(np.array, dtype=np.intp)
    thresholds = np.array([job.thresholds for job in jobs])
    squares = run(
        "shrink_updates",
        numbers(1 / np.where(thresholds < np.finfo(like.dtype).tiny, np.inf, thresholds)),
        numbers([job.inner_coefficients for job in jobs]),
        integers([list(map(place, job.inner_arrays)) for job in jobs]),
        numbers([job.gain for job in jobs]),
        numbers([job.coefficients for job in jobs]),
        integers([list(map(place, job.arrays)) for job in jobs]),
        integers([(place(j.out), place(j.z), j.is_increment, streams(j.out)) for j in jobs]),
        integers([job.tiling._layout for job in jobs]),
        float(relaxation),
    )
    return squares.sum(axis=0).tolist()
