"""Where the time of one iteration goes, beside what the machine needs just to move z."""

import collections
import time
from unittest import mock

import numpy as np

import monosplit as ms
from monosplit import _kernels
from monosplit._kernels import _backend

from .measuring import header, in_turns, row, seconds

ITERATIONS = 40
PARTS = {
    "The n backward steps and the update": ["shrink_updates"],
    "The mean, and other sums": ["combine", "update"],
    "W and W\\*": ["analyse_level", "synthesise_level"],
}


def profile(arguments):
    """Median seconds an iteration in each part, then in the rest, and in all."""
    kernels, spent, steps = _backend._compiled(), collections.Counter(), []

    def timed(name):
        def call(*arguments):
            began = time.perf_counter()
            result = getattr(kernels, name)(*arguments)
            spent[name] += time.perf_counter() - began
            return result

        call.overloads = True
        return call

    def record(_):
        steps.append([sum(spent[name] for name in names) for names in PARTS.values()])
        spent.clear()

    watched = mock.Mock(**{name: timed(name) for name in vars(kernels) if name[0] != "_"})
    with mock.patch.object(_backend, "_compiled", lambda: watched):
        result = ms.imaging.restore(**arguments, tol=0, max_iter=ITERATIONS, callback=record)
    parts, whole = np.array(steps[1:]), np.diff(result.times)
    return [*np.median(parts, axis=0), np.median(whole - parts.sum(axis=1)), np.median(whole)]


def bare_passes(terms):
    """Seconds to read z once, and to read it and write a new one, with nothing to compute."""
    z, new = (_kernels.empty((terms, 13, 256, 256), float) for _ in range(2))
    z[...], x = 1, np.empty(z.shape[1:])
    return in_turns(
        lambda: seconds(lambda: _kernels.combine(x, [1] * terms, list(z))),
        lambda: seconds(lambda: _kernels.update(new, z, 1, False, [1], [z])),
        rounds=15,
    )


def main():
    image, names = ms.imaging.photograph(), list(ms.imaging.EXPERIMENTS)[:3]
    problems = [ms.imaging.EXPERIMENTS[name].degrade(image) for name in names]
    columns = [[*profile(each), sum(bare_passes(each["block"] ** 2))] for each in problems]
    header("ms an iteration", *names)
    labels = [*PARTS, "FFTs, NumPy and Python", "All", "Two bare passes over z"]
    for label, *times in zip(labels, *columns, strict=True):
        row(label, *(f"{1e3 * each:.1f}" for each in times))
