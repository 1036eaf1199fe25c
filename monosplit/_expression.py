"""What operators and functions share: each is an immutable formula that remembers what it derives."""

import functools
import re
from collections.abc import Callable
from typing import Any, TypeVar

from ._exceptions import MonosplitError
from ._notation import Formula

_T = TypeVar("_T")


def memoised(method: Callable[[Any], _T]) -> _T:
    """A property computed once, and left out of copies and pickles, unless it was assigned."""
    name = method.__name__

    @functools.wraps(method)
    def getter(self: Any) -> _T:
        if name in self.__dict__:
            return self.__dict__[name]
        memo = self.__dict__.setdefault("_memo_", {})
        if name not in memo:
            memo[name] = method(self)
        return memo[name]

    def setter(self: Any, value: _T) -> None:
        self.__dict__[name] = value

    return property(getter, setter)  # type: ignore[return-value]


class Expression:
    __array_ufunc__ = None  # so that NumPy leaves `np.float64(2) * T` to this class
    _label: Formula | None = None

    def __init_subclass__(cls, **options: Any):
        super().__init_subclass__(**options)
        if not cls.__module__.startswith("monosplit."):
            ours = [base for base in cls.__mro__ if base.__module__.startswith("monosplit.")]
            for name in vars(cls):
                if re.match("_(?!_|abc_)", name) and any(name in vars(base) for base in ours):
                    raise MonosplitError(
                        f"{cls.__name__}.{name} would hide a part of {ours[0].__name__}: rename it"
                    )

    @property
    def _formula(self) -> Formula:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._formula.text

    def _repr_latex_(self) -> str:
        return f"${self._formula.latex}$"

    def __getstate__(self) -> Any:
        fields = {key: value for key, value in self.__dict__.items() if key != "_memo_"}
        whole = object.__getstate__(self)
        return (fields, whole[1]) if isinstance(whole, tuple) else fields  # a subclass with slots
