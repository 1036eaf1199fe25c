"""Arrays of any array-API library, and the checks on numbers that users pass in."""

import contextlib
import inspect
import math
import numbers
from typing import Any, TypeAlias

import numpy as np

from ._exceptions import MonosplitError

Array: TypeAlias = Any
Shape: TypeAlias = tuple[int, ...]

_NUMPY = (np.ndarray, np.generic)


def is_numpy(x: object) -> bool:
    return isinstance(x, _NUMPY)


def is_foreign(x: object) -> bool:
    """Whether `x` is an array of a library other than NumPy."""
    if isinstance(x, (*_NUMPY, list, tuple, int, float, complex)):
        return False
    import array_api_compat

    return bool(array_api_compat.is_array_api_obj(x))


def namespace(x: Array) -> Any:
    if isinstance(x, _NUMPY):
        return np
    import array_api_compat

    return array_api_compat.array_namespace(x)


def as_array(x: Any, name: str = "x") -> Array:
    """`x` as a floating-point array of its own library. Integers become floats."""
    if type(x) is np.ndarray and x.dtype.char in "dfDF":
        return x
    if is_foreign(x):
        xp = namespace(x)
        if xp.isdtype(x.dtype, ("real floating", "complex floating")):
            return x
        return xp.astype(x, xp.asarray(0.0).dtype)
    if np.ma.is_masked(x):
        raise MonosplitError(f"{name} has masked entries: fill them first")
    try:
        array = np.asarray(x)
    except (ValueError, TypeError) as error:
        raise MonosplitError(f"{name} is not an array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        raise MonosplitError(f"{name} must be an array of numbers, not {type(x).__name__}")
    if array.dtype.kind in "biu":
        return array.astype(np.float64)
    return array.astype(np.float32) if array.dtype == np.float16 else array


def all_finite(x: Array) -> bool:
    xp = namespace(x)
    return bool(xp.all(xp.isfinite(x)))


def finite_array(x: Any, name: str) -> Array:
    array = as_array(x, name)
    try:
        finite = all_finite(array)
    except TypeError:  # a traced array has no values yet
        return array
    if not finite:
        raise MonosplitError(f"{name} contains NaN or infinity")
    return array


def is_complex(x: Array) -> bool:
    if isinstance(x, _NUMPY):
        return x.dtype.kind == "c"
    return bool(namespace(x).isdtype(x.dtype, "complex floating"))


def epsilon(x: Array) -> float:
    return float(namespace(x).finfo(x.dtype).eps)


def size(x: Array) -> int:
    return math.prod(x.shape)


def copy(x: Array) -> Array:
    if isinstance(x, _NUMPY):
        return np.array(x, order="C")
    return namespace(x).astype(x, x.dtype, copy=True)


def to_numpy(x: Array) -> np.ndarray:
    if not is_foreign(x):
        return np.asarray(x)
    read = np.asarray if hasattr(x, "__array__") else np.from_dlpack
    try:
        return read(x)
    except (RuntimeError, BufferError):  # it is on another device
        xp = namespace(x)
        return read(xp.asarray(x, device=xp.__array_namespace_info__().default_device()))


def require_numpy(x: Array, who: object) -> None:
    if not isinstance(x, _NUMPY):
        library = type(x).__module__.partition(".")[0]
        raise MonosplitError(f"{who} needs NumPy arrays, but was given an array of {library}")


def cast_like(value: Array, x: Array) -> Array:
    """`value` in the library, device and precision of `x`; real or complex as it was."""
    xp = namespace(x)
    single = x.dtype in (xp.float32, xp.complex64)
    if is_complex(value):
        dtype = xp.complex64 if single else xp.complex128
    else:
        dtype = xp.float32 if single else xp.float64
    if xp is np:
        return to_numpy(value).astype(dtype, copy=False)
    if not is_numpy(value) and namespace(value) is xp:
        return xp.astype(value, dtype, copy=False)
    import array_api_compat

    return xp.asarray(to_numpy(value), dtype=dtype, device=array_api_compat.device(x))


def inner(x: Array, y: Array) -> float:
    """Re⟨x, y⟩: complex arrays count as real ones of twice the dimension."""
    xp = namespace(x)
    if xp is np:
        return float(np.vdot(x, y).real)
    if is_complex(x):
        return float(xp.sum(xp.real(xp.conj(x) * y)))
    return float(xp.sum(x * y))


def largest(x: Array) -> float:
    xp = namespace(x)
    return float(xp.max(xp.abs(x))) if size(x) else 0.0


def safe_root(square: Any, x: Array) -> float:
    """√square(x) for a quadratic form, without overflow or underflow in the squares."""
    with np.errstate(over="ignore", invalid="ignore", under="ignore"):
        value = square(x)
        if 1e-25 < value < 1e35:
            return math.sqrt(value)
        peak = largest(x)
        if peak == 0 or not math.isfinite(peak):
            return peak
        return peak * math.sqrt(max(square(x / peak), 0.0))


def norm(x: Array) -> float:
    if 1e-25 < (square := inner(x, x)) < 1e35:
        return math.sqrt(square)
    return safe_root(lambda y: inner(y, y), x)


class Data:
    """A private copy of a user's array, served in the type and precision of the argument."""

    def __init__(self, value: Any, name: str, *, infinite: bool = False, real: bool = False):
        array = as_array(value, name) if infinite else finite_array(value, name)
        if infinite and np.isnan(to_numpy(array)).any():
            raise MonosplitError(f"{name} contains NaN")
        if real and is_complex(array):
            raise MonosplitError(f"{name} must be real")
        self.array = np.array(array) if is_numpy(array) else array
        self.name = name
        self.shape: Shape = tuple(array.shape)
        self.is_complex = is_complex(array)
        self._casts: dict[Any, np.ndarray] = {}

    @property
    def numpy(self) -> np.ndarray:
        return to_numpy(self.array)

    def like(self, x: Array) -> Array:
        if not isinstance(x, _NUMPY):
            return cast_like(self.array, x)
        cast = self._casts.get(x.dtype)
        if cast is None:
            cast = self._casts[x.dtype] = cast_like(self.array, x)
        return cast

    def check_broadcasts_to(self, shape: Shape, owner: object) -> None:
        fits = len(self.shape) <= len(shape) and all(
            mine in (1, theirs) for mine, theirs in zip(self.shape[::-1], shape[::-1], strict=False)
        )
        if not fits:
            raise MonosplitError(
                f"{self.name} of {owner} has shape {self.shape}, which does not match "
                f"an argument of shape {shape}"
            )

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_casts": {}}


def is_number(value: object) -> bool:
    """Whether `value` is one real number."""
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "iuf"
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def real_number(value: Any, name: str, *, infinite: bool = False) -> float:
    if getattr(value, "shape", None) == () and is_foreign(value) and not is_complex(value):
        with contextlib.suppress(TypeError):  # a traced array has no value yet
            value = float(value)
    if not is_number(value):
        raise MonosplitError(f"{name} must be a real number, not {value!r}")
    number = float(value)
    if math.isnan(number) or (math.isinf(number) and not infinite):
        raise MonosplitError(f"{name} must be finite, not {number}")
    return number


def positive(value: Any, name: str, *, infinite: bool = False) -> float:
    number = real_number(value, name, infinite=infinite)
    if number <= 0:
        raise MonosplitError(f"{name} must be positive, not {number:g}")
    return number


def nonnegative(value: Any, name: str, *, infinite: bool = False) -> float:
    number = real_number(value, name, infinite=infinite)
    if number < 0:
        raise MonosplitError(f"{name} must not be negative, but is {number:g}")
    return number


def whole_number(value: Any, name: str, least: int = 0) -> int:
    if not is_number(value) or not math.isfinite(value) or value != int(value) or value < least:
        raise MonosplitError(f"{name} must be a whole number, at least {least}, not {value!r}")
    return int(value)


def as_shape(value: Any, name: str = "shape") -> Shape:
    sides = value if isinstance(value, (tuple, list)) else (value,)
    return tuple(whole_number(side, f"each side of {name}", 1) for side in sides)


def function_of(value: Any, name: str, *arguments: str) -> Any:
    """A user's function, once it is seen to take these arguments."""
    wanted = f"{name} must be a function of ({', '.join(arguments)})"
    if not callable(value):
        raise MonosplitError(f"{wanted}, not {value!r}")
    try:
        signature = inspect.signature(value, follow_wrapped=False)
    except (TypeError, ValueError):  # compiled functions may have none
        return value
    try:
        signature.bind(*arguments)
    except TypeError:
        raise MonosplitError(f"{wanted}, but takes {signature}") from None
    return value
