"""A number that stands for one of each of many cases, so that planning can resolve them together."""

import operator
from collections.abc import Callable, Hashable, Iterable
from functools import partial, wraps
from itertools import repeat
from typing import Any, NoReturn, ParamSpec

import numpy as np

Arguments = ParamSpec("Arguments")


class Differ(Exception):
    """Only cases with the same label can go on together."""

    def __init__(self, labels: Iterable[Hashable]) -> None:
        self.labels = labels


def _operator(apply: Callable[..., Any], reflected: bool = False) -> Callable[..., "Many"]:
    def method(self: "Many", *others: Any) -> "Many":
        operands = [each.values if isinstance(each, Many) else each for each in (self, *others)]
        return Many(apply(*(reversed(operands) if reflected else operands)))

    return method


def _power(base: Any, exponent: Any) -> np.ndarray:
    """Python's own, since numpy's may differ in the last bit."""
    return np.array(list(map(pow, *(each.tolist() for each in np.broadcast_arrays(base, exponent)))), float)


class Many:
    """One number of each case. It gives exactly what each would, or else asks for a split."""

    __array_ufunc__ = None

    def __init__(self, values: np.ndarray) -> None:
        self.values = values

    __add__, __radd__ = _operator(operator.add), _operator(operator.add, reflected=True)
    __sub__, __rsub__ = _operator(operator.sub), _operator(operator.sub, reflected=True)
    __mul__, __rmul__ = _operator(operator.mul), _operator(operator.mul, reflected=True)
    __truediv__, __rtruediv__ = _operator(operator.truediv), _operator(operator.truediv, reflected=True)
    __pow__, __rpow__ = _operator(_power), _operator(_power, reflected=True)
    __neg__, __abs__ = _operator(operator.neg), _operator(abs)
    __lt__, __le__, __gt__, __ge__ = map(_operator, (operator.lt, operator.le, operator.gt, operator.ge))
    __eq__, __ne__ = map(_operator, (operator.eq, operator.ne))  # type: ignore[assignment]

    def __bool__(self) -> bool:
        return _shared(self.values != 0)

    def __round__(self) -> int:
        return int(_shared(np.rint(self.values)))

    def __float__(self) -> float:
        return float(_shared(self.values))

    def _split(self, *_: Any, **__: Any) -> NoReturn:
        raise Differ(self.values.tolist())

    __hash__ = __format__ = __array__ = _split


def _shared(values: np.ndarray) -> Any:
    if (values != values[0]).any():
        raise Differ(values.tolist())
    return values[0].item()


def case_by_case(function: Callable[Arguments, float]) -> Callable[Arguments, float]:
    """Lets a function that needs plain numbers take Many, by position, without splitting the cases."""

    @wraps(function)
    def either(*given: Arguments.args, **named: Arguments.kwargs) -> Any:
        if Many not in map(type, given):
            return function(*given, **named)
        columns = (each.values.tolist() if isinstance(each, Many) else repeat(each) for each in given)
        return Many(np.array(list(map(partial(function, **named), *columns)), float))

    return either
