"""When Numba is used, and how its kernels are called."""

import functools
import importlib
import math
import os
import sys
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

LEAST_SIZE = 2**17
_LEAST_STREAMED = 2**24

# Numba's portable thread pool aborts the process if two threads enter it at once.
_one_at_a_time = threading.Lock()
_threads_lost = False


def _after_fork() -> None:
    # GNU OpenMP aborts in the child of a process that has used it.
    global _threads_lost
    _threads_lost = f"{__package__}._jit" in sys.modules


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@functools.cache
def _compiled() -> Any:
    try:
        kernels = importlib.import_module("._jit", __package__)
    except ImportError:
        return None
    # GNU OpenMP's idle threads spin for milliseconds, which is ruinous beside any other busy
    # process. It reads this setting once, as Numba starts its threads.
    chosen = os.environ.keys() & {"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"}
    try:
        if not chosen:
            os.environ["GOMP_SPINCOUNT"] = "5000"
        sys.modules["numba"].get_num_threads()
    finally:
        if not chosen:
            del os.environ["GOMP_SPINCOUNT"]
    return kernels


def uses_numba(size: int, dtype: Any) -> bool:
    return (
        size >= LEAST_SIZE
        and np.dtype(dtype) in (np.float32, np.float64)
        and os.environ.get("MONOSPLIT_NUMBA") != "0"
        and not _threads_lost
        and _compiled() is not None
    )


def run(kernel: str, *arguments: Any) -> Any:
    with _one_at_a_time:
        function = getattr(_compiled(), kernel)
        if function.overloads or not (sys.stderr and sys.stderr.isatty()):
            return function(*arguments)
        # A kernel from the cache loads before this goes off.
        notice = threading.Timer(3, _explain_the_wait)
        notice.start()
        try:
            return function(*arguments)
        finally:
            notice.cancel()


@functools.cache
def _explain_the_wait() -> None:
    print("\nmonosplit is compiling its kernels, once: this takes half a minute.", file=sys.stderr)


def flat(x: np.ndarray, like: np.ndarray) -> np.ndarray:
    """`x` as contiguous real numbers, with the type and the size of `like`."""
    if x.shape != like.shape:
        raise ValueError(f"a kernel was given the shapes {x.shape} and {like.shape}")
    x = np.ascontiguousarray(x.astype(like.dtype, casting="same_kind", copy=False)).reshape(-1)
    return x.view(x.real.dtype) if x.dtype.kind == "c" else x


def empty(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """A new array that starts on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.empty(size + 64, np.uint8)
    return room[-address(room) % 64 :][:size].view(dtype).reshape(shape)


def streams(out: np.ndarray) -> bool:
    """Whether `out` is part of an array so large that it is better written past the cache."""
    return getattr(out.base, "nbytes", out.nbytes) >= _LEAST_STREAMED


def address(x: np.ndarray) -> int:
    return x.ctypes.data


def table(coefficients: Sequence[float], arrays: Sequence[np.ndarray], like: np.ndarray) -> Any:
    """Terms as coefficients and addresses, so that one compiled kernel serves any number of them.

    The caller keeps the arrays alive while the kernel runs.
    """
    addresses = [address(x) for x in arrays]
    return np.array(coefficients, dtype=like.dtype), np.array(addresses, dtype=np.intp)
