"""`monosplit demo`."""

import pathlib

import numpy as np

from ..imaging import EXPERIMENTS, Problem, restore, snr
from . import _figures


def demo(image: np.ndarray, output: pathlib.Path, iterations: int, seed: int) -> None:
    _figures.prepare(output)
    experiment = EXPERIMENTS["composite-tv"]
    arguments = experiment.degrade(image, seed)
    print("GFB is Krasnoselskij-Mann on T₁T₂, whose constant follows from those of its pieces:\n")
    print(Problem(**arguments).scheme()[0].explain())
    print(
        f"\nRestoring {image.shape[1]}×{image.shape[0]} pixels: blurred, noisy, and with "
        f"{experiment.missing:.0%} of them lost",
        flush=True,
    )
    result = restore(**arguments, tol=0, max_iter=iterations, progress=True)
    if result.status == "interrupted" and not result.iterations:
        raise KeyboardInterrupt
    print(f"SNR before: {snr(image, arguments['y']):.2f} dB")
    print(f"SNR after {result.iterations} iterations: {snr(image, result.image):.2f} dB")
    _figures.write(
        output,
        f"{experiment.title}: {result.iterations} iterations of GFB",
        _figures.three_pictures(image, arguments["y"], result.image),
        {"‖T₁T₂z − z‖": (np.arange(1, result.iterations + 1), result.residuals)},
        ("iteration", "residual"),
    )
    print(f"Wrote {output}")
    if result.status == "interrupted":
        raise KeyboardInterrupt
