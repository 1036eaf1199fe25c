"""GFB on the paper's experiments, beside PyProximal's GeneralizedProximalGradient."""

import os
import time
from unittest import mock

import numpy as np
import pylops
import pyproximal
import pywt
from pyproximal.optimization.primal import GeneralizedProximalGradient

import monosplit as ms

from .measuring import header, in_turns, row

LEVELS = 4


class BlockShrinkage(pyproximal.ProxOperator):
    """One layer of the block norm, in vectorised NumPy."""

    def __init__(self, shape, size, offset, weights):
        super().__init__()
        self.shape, self.size, self.offset, self.weights = shape, size, offset, weights

    def __call__(self, x):
        return self.weights @ self.blocks(x)[1].sum(axis=(1, 2))

    def blocks(self, x):
        (bands, height, width), size = self.shape, self.size
        blocks = np.roll(x.reshape(self.shape), [-k for k in self.offset], (1, 2))
        blocks = blocks.reshape(bands, height // size, size, width // size, size)
        return blocks, np.sqrt(np.einsum("bisjt,bisjt->bij", blocks, blocks))

    def prox(self, x, tau):
        blocks, norms = self.blocks(x)
        kept = np.maximum(1 - tau * self.weights[:, None, None] / np.maximum(norms, 1e-300), 0)
        blocks *= kept[:, :, None, :, None]
        return np.roll(blocks.reshape(self.shape), self.offset, (1, 2)).ravel()


def peer(y, blur, mask, mu, block, nu):
    """The function that runs the peer, and gives its x and its seconds an iteration."""
    shape = (3 * LEVELS + 1, *y.shape)
    distances = np.minimum(np.arange(len(y)), len(y) - np.arange(len(y)))
    kernel = np.exp(-np.add.outer(distances**2, distances**2) / (2 * (blur or 1) ** 2))
    spectrum, observed = np.fft.rfft2(kernel / kernel.sum()), 1 if mask is None else mask

    def blurred(image):
        return np.fft.irfft2(np.fft.rfft2(image) * spectrum, y.shape) if blur else image

    def forward(x):
        bands = x.reshape(shape)
        details = [tuple(bands[k : k + 3]) for k in range(1, len(bands), 3)]
        return (observed * blurred(pywt.iswt2([bands[0], *details], "db2", norm=True))).ravel()

    def adjoint(r):
        image = blurred(observed * r.reshape(y.shape))
        low, *details = pywt.swt2(image, "db2", LEVELS, trim_approx=True, norm=True)
        return np.stack([low, *(band for level in details for band in level)]).ravel()

    F = pyproximal.L2(
        Op=pylops.FunctionOperator(forward, adjoint, y.size, np.prod(shape)), b=y.ravel()
    )
    weights = mu * 2.0 ** -np.array([LEVELS, *np.repeat(np.arange(LEVELS, 0, -1), 3)])
    G = [BlockShrinkage(shape, block, offset, weights) for offset in np.ndindex(block, block)]

    def run(iterations):
        clock = []
        x = GeneralizedProximalGradient(
            [F],
            G,
            np.zeros(np.prod(shape)),
            1.8,
            niter=iterations,
            callback=lambda x: clock.append(time.perf_counter()),
        )
        return x.reshape(shape), np.median(np.diff(clock))

    return run


def ours(arguments, iterations, numba=True):
    with mock.patch.dict(os.environ, MONOSPLIT_NUMBA=str(int(numba))):
        result = ms.imaging.restore(**arguments, tol=0, max_iter=iterations, progress=False)
    return result.coefficients, np.median(np.diff(result.times))


def compare(name, arguments):
    theirs = peer(**arguments)
    reference = theirs(5)[0]
    gap = max(np.abs(ours(arguments, 5, numba)[0] - reference).max() for numba in (True, False))
    # The peer keeps its step and its weights in single precision.
    assert gap < 1e-6, f"the iterates differ by {gap}"
    slow, fast, plain = in_turns(
        lambda: theirs(6)[1], lambda: ours(arguments, 30)[1], lambda: ours(arguments, 8, False)[1]
    )
    row(
        name,
        f"{gap:.0e}",
        f"{1e3 * slow:.0f}",
        f"{1e3 * fast:.1f}",
        f"{slow / fast:.1f}×",
        f"{1e3 * plain:.0f}",
        f"{slow / plain:.1f}×",
    )


def both_precisions(name, arguments):
    single = {**arguments, "y": arguments["y"].astype(np.float32)}
    times = in_turns(lambda: ours(arguments, 20)[1], lambda: ours(single, 20)[1], rounds=3)
    row(name, *(f"{1e3 * each:.1f}" for each in times))


def main():
    image = ms.imaging.photograph()
    problems = {name: each.degrade(image) for name, each in ms.imaging.EXPERIMENTS.items()}
    header("Experiment", "Gap in x", "Peer, ms", "`fast`, ms", "Ratio", "NumPy, ms", "Ratio")
    for name in list(problems)[:3]:
        compare(name, problems[name])
    print()
    header("Experiment", "float64, ms", "float32, ms")
    for name, arguments in problems.items():
        both_precisions(name, arguments)
