"""Image restoration in an undecimated wavelet frame, as in the paper on GFB."""

from ._experiments import EXPERIMENTS, Experiment, photograph
from ._problem import Problem
from ._restore import Restoration, restore, snr
from ._transforms import gaussian_blur, wavelet_frame

__all__ = [
    "EXPERIMENTS",
    "Experiment",
    "Problem",
    "Restoration",
    "gaussian_blur",
    "photograph",
    "restore",
    "snr",
    "wavelet_frame",
]
