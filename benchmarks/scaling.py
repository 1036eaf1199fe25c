"""Peak memory, and the growth of time and memory with the pixels and with the terms. Linux only."""

import concurrent.futures
import multiprocessing
import pathlib
import re

import numpy as np

import monosplit as ms

from .measuring import header, row


def resident(field):
    status = pathlib.Path("/proc/self/status").read_text()
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", status)[1])


def run(side, terms, iterations):
    """Seconds an iteration."""
    y = np.random.default_rng(0).random((side, side))
    W = ms.imaging.wavelet_frame(y.shape)
    G = [ms.functions.BlockL2(4, 1e-3, divmod(k % 16, 4)) for k in range(terms)]
    scheme = ms.schemes.gfb(G, ms.functions.LeastSquares(W, y), 1.8)
    result = ms.solve(scheme, np.zeros((13, side, side)), tol=0, max_iter=iterations)
    return np.median(np.diff(result.times))


def measure(side, terms, iterations=30):
    run(128, 2, 3)  # loads the kernels
    pathlib.Path("/proc/self/clear_refs").write_text("5")
    before = resident("VmRSS")
    return run(side, terms, iterations), resident("VmHWM") - before


def in_new_process(*arguments):
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return np.array(pool.submit(measure, *arguments).result())


def main():
    header("Peak memory, n = 16, 256×256", "Coefficient arrays", "Allowed")
    for iterations in (10, 300):
        peak = in_new_process(256, 16, iterations)[1]
        row(f"{iterations} iterations", f"{peak / (13 * 256**2 * 8):.1f}", 2 * 16 + 8)
    print()
    header("Growth", "Time", "Memory")
    cases = {
        "256×256 to 808×808 (10.0× the pixels), n = 16": ((256, 16), (808, 16)),
        "n = 16 to 160, 256×256": ((256, 16), (256, 160)),
    }
    for name, (small, large) in cases.items():
        ratios = [in_new_process(*large, 12) / in_new_process(*small) for _ in range(3)]
        row(name, *(f"{ratio:.1f}×" for ratio in np.median(ratios, axis=0)))
