"""The user's own functions of unknowns."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._errors import InvalidArgument
from . import operations
from .assembly import Assembly
from .expression import FORMULAS, Expression, elementwise, operand, text_of
from .values import AnyValue, is_constant

_FIELDS = {"add": "{} + {}", "subtract": "{} - {}", "multiply": "{} * {}", "divide": "{} / {}", "power": "{} ^ {}"}
_FIELDS |= {"negative": "-{}", "square": "{} ^ 2"} | {name: own + "({})" for name, own in FORMULAS.items()}


class _Symbol(NDArrayOperatorsMixin):
    """Takes down what a function does to it. Anything that a formula cannot say raises TypeError."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __array_ufunc__(self, ufunc: Any, method: str, *given: Any, **keywords: Any) -> Any:
        is_known = all(isinstance(own, _Symbol) or (np.isscalar(own) and np.isfinite(own)) for own in given)
        if method != "__call__" or keywords or ufunc.__name__ not in _FIELDS or not is_known:
            return NotImplemented
        words = (own.text if isinstance(own, _Symbol) else f"({float(own)!r})" for own in given)
        text = f"({_FIELDS[ufunc.__name__].format(*words)})"
        return _Symbol(text) if len(text) < 400 else NotImplemented

    def __bool__(self) -> bool:
        raise TypeError("a formula has no branches")


def _as_factor(function: Callable[..., Any], count: int, text: str) -> str | Callable[..., Any]:
    """A formula if NumPy's functions spell it; else the code, on whole arrays if it takes them."""
    try:
        if isinstance(traced := function(*(_Symbol(f"{{{k}}}") for k in range(count))), _Symbol):
            return traced.text
    except (TypeError, ValueError, AttributeError, IndexError):
        pass
    trial = [np.array([0.3, 0.6, 0.9]) + k for k in range(count)]
    with np.errstate(all="ignore"):
        try:
            values = function(*trial)
        except (TypeError, ValueError):
            function = np.vectorize(function, [float])
            values = function(*trial)
    if np.shape(values) != (3,):
        raise InvalidArgument(f"{text}: the function must give one number for each element, but three gave {values!r}")
    return partial(operations.code_factor, function)


def function_of(assembly: Assembly, function: Callable[..., Any], factor: Any, *values: AnyValue) -> AnyValue:
    on_numbers = np.vectorize(function, [float])
    if all(map(is_constant, values)):
        return np.asarray(on_numbers(*values))
    return operations.of_states(assembly, on_numbers, *values) or operations.applied(assembly, factor, *values)


def apply(function: Callable[..., Any], *arguments: Any) -> Expression:
    """A smooth function of a few unknowns and numbers, element by element, as one factor.

    One that is written with NumPy's elementary functions runs in C++, and its graph can be saved. The model gives no
    weight to arguments at which the function is not finite.
    """
    text = (
        f"{getattr(function, '__name__', 'apply').replace('<lambda>', 'apply')}({', '.join(map(text_of, arguments))})"
    )
    if not callable(function) or not any(isinstance(operand(own), Expression) for own in arguments):
        raise InvalidArgument(f"{text}: it takes a function, and then at least one part of a model")
    return elementwise(text, function_of, arguments, function, _as_factor(function, len(arguments), text))
