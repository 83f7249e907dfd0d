"""What the user writes. An expression keeps how it was made, so that it can be evaluated again on other data."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NoReturn

import numpy as np

from .._arrays import Array
from .._errors import InvalidArgument
from . import conditions, indexing, operations
from .assembly import Assembly
from .labels import Labels, as_array, fitting, in_order, is_pandas, merged_labels
from .values import AnyValue, Refusal, is_constant

#: NumPy's and SciPy's names for what a Function's formula knows.
FORMULAS = {"absolute": "abs", "arctan": "atan", "expit": "logistic", "ndtr": "normal_cdf"} | {
    name: name for name in ("cos", "cosh", "exp", "expm1", "log", "log1p", "sin", "sinh", "sqrt", "tan", "tanh")
}
_MIRRORS = {np.greater: np.less, np.less: np.greater, np.greater_equal: np.less_equal, np.less_equal: np.greater_equal}
_EXPONENTS = {"power": [], "sqrt": [0.5], "square": [2.0], "reciprocal": [-1.0]}
#: NumPy's functions that only move elements.
_MOVES = "reshape", "ravel", "transpose", "flip", "roll", "repeat", "tile"
_SIGNS = {
    **{"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "**", "matmul": "@"},
    **{"greater": ">", "less": "<", "greater_equal": ">=", "less_equal": "<=", "equal": "==", "not_equal": "!="},
    **{"bitwise_and": "&", "bitwise_or": "|", "bitwise_xor": "^", "remainder": "%"},
}


class Evaluation:
    """The values of expressions in one assembly, on some data. Those that do not depend on that data may be
    taken from an `earlier` evaluation."""

    def __init__(
        self, assembly: Assembly, data: Mapping[str, Any] | None = None, earlier: "Evaluation | None" = None
    ) -> None:
        self.assembly, self.data, self._earlier = assembly, dict(data or {}), earlier
        self.all_data: dict[str, Any] = (earlier.data if earlier else {}) | self.data
        #: The variables that hold what define() has named.
        self.defined: dict[str, AnyValue] = {}
        self._values: dict[object, AnyValue] = {}

    @property
    def predicts(self) -> bool:
        return self._earlier is not None

    def __call__(self, given: Any) -> Any:
        if not isinstance(given, Expression):
            return given
        waiting = [given]
        while waiting:
            node = waiting[-1]
            if node._key in self._values:
                waiting.pop()
            elif self._earlier is not None and node._data.isdisjoint(self.data):
                self.keep(node, self._earlier(node))
            elif missing := [own for own in self._inputs_of(node) if own._key not in self._values]:
                waiting += reversed(missing)
            else:
                self.keep(node, self._evaluate(node))
        return self._values[given._key]

    def _inputs_of(self, node: "Expression") -> list["Expression"]:
        return node._inputs()

    def _evaluate(self, node: "Expression") -> AnyValue:
        return node._evaluate(self)

    def keep(self, node: "Expression", value: AnyValue) -> None:
        self._values[node._key] = value


def _operator(ufunc: Any, order: int = 1) -> Callable[..., "Expression"]:
    return lambda self, *other: self.__array_ufunc__(ufunc, "__call__", *(self, *other)[::order])


class Expression:
    """An array of unknowns, data, or what NumPy's operators, indexing and elementary functions make of them."""

    __pandas_priority__ = 5000
    __add__, __radd__ = _operator(np.add), _operator(np.add, -1)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, -1)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, -1)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, -1)
    __mod__ = _operator(np.remainder)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, -1)
    __matmul__, __rmatmul__ = _operator(np.matmul), _operator(np.matmul, -1)
    __and__, __rand__ = _operator(np.bitwise_and), _operator(np.bitwise_and, -1)
    __or__, __ror__ = _operator(np.bitwise_or), _operator(np.bitwise_or, -1)
    __xor__, __rxor__ = _operator(np.bitwise_xor), _operator(np.bitwise_xor, -1)
    __gt__, __lt__ = _operator(np.greater), _operator(np.less)
    __ge__, __le__ = _operator(np.greater_equal), _operator(np.less_equal)
    __eq__: Any = _operator(np.equal)
    __ne__: Any = _operator(np.not_equal)
    __neg__, __pos__ = _operator(np.negative), _operator(np.positive)
    __abs__, __invert__ = _operator(np.absolute), _operator(np.invert)

    def __init__(
        self,
        draft: Evaluation,
        text: str,
        operation: Any,
        arguments: Sequence[Any],
        labels: Labels = (),
    ) -> None:
        self._draft, self._text, self._operation, self._arguments = draft, text, operation, tuple(arguments)
        if any(own._draft is not draft for own in self._inputs()):
            raise InvalidArgument(f"{text}: its parts belong to different models")
        self._key = object()
        own_data = [text] if isinstance(self, Data) else []
        self._data: frozenset[str] = frozenset(own_data).union(*(own._data for own in self._inputs()))
        before = draft.assembly.nonlinear_steps
        self._labels: Labels = (None,) * (self.ndim - len(labels)) + labels
        self._is_nonlinear = draft.assembly.nonlinear_steps > before

    def _inputs(self) -> list["Expression"]:
        return [own for own in self._arguments if isinstance(own, Expression)]

    def _evaluate(self, evaluation: Evaluation) -> AnyValue:
        try:
            with np.errstate(all="ignore"):
                return self._operation(evaluation.assembly, *map(evaluation, self._arguments))
        except (Refusal, IndexError, np.exceptions.AxisError) as cause:
            raise InvalidArgument(f"{self._text}: {cause}") from None

    @property
    def shape(self) -> tuple[int, ...]:
        """On the data as declared. The states of a Dirichlet are no axis."""
        return tuple(self._draft(self).shape)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError(f"{self._text} is a single number, so it has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator["Expression"]:
        return (self._moved(f"[{k}]", partial(np.take, indices=k, axis=0), self._labels[1:]) for k in range(len(self)))

    def __repr__(self) -> str:
        return f"<Expression {self._text} of shape {self.shape}>"

    def __bool__(self) -> NoReturn:
        raise InvalidArgument(
            f"{self._text} is neither true nor false yet; write &, | and ~ for and, or and not, (0 < x) & (x < 1) for "
            "0 < x < 1, and np.where() or `with model.when():` for if"
        )

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise InvalidArgument(
            f"{self._text} is part of a model, and has no numbers yet. To index or multiply an array with it, wrap "
            "that in model.data(); for a list of such parts use np.stack(), and for a function cavity.apply()"
        )

    __float__ = __index__ = __array__

    def __getitem__(self, key: Any) -> "Expression":
        keys = [own if own is None or isinstance(own, slice | type(...)) else operand(own) for own in _as_tuple(key)]
        text = f"{text_of(self, is_operand=True)}[{', '.join(map(text_of, _as_tuple(key)))}]"
        made = Expression(self._draft, _short(text), indexing.index, [self, self._labels, *keys])
        made._labels = indexing.labels_after(self._labels, [self._draft(own) for own in keys], made.ndim)
        return made

    def _moved(self, text: str, change: Callable[..., Array], labels: Labels = ()) -> "Expression":
        return Expression(self._draft, self._text + text, indexing.rearranged, [change, self], labels)

    @property
    def T(self) -> "Expression":
        return self._moved(".T", np.transpose, self._labels[::-1])

    def reshape(self, *shape: Any) -> "Expression":
        return self._moved(".reshape()", partial(_called, np.ndarray.reshape, shape, {}))

    def _reduced(self, name: str, operation: Callable[..., AnyValue], axis: Any, flag: bool) -> "Expression":
        text = f"{text_of(self, is_operand=True)}.{name}()"
        made = Expression(self._draft, text, reduction_of, [getattr(np, name), operation, self, axis, flag])
        gone = range(self.ndim) if axis is None else [own % self.ndim for own in _as_tuple(axis)]
        made._labels = tuple(own for k, own in enumerate(self._labels) if k not in gone)
        return made

    def sum(self, axis: int | tuple[int, ...] | None = None) -> "Expression":
        return self._reduced("sum", operations.total, axis, False)

    def mean(self, axis: int | tuple[int, ...] | None = None) -> "Expression":
        """The average of its elements. That of its belief is in a fit."""
        return self._reduced("mean", operations.total, axis, True)

    def all(self, axis: int | tuple[int, ...] | None = None) -> "Expression":
        return self._reduced("all", conditions.quantified, axis, True)

    def any(self, axis: int | tuple[int, ...] | None = None) -> "Expression":
        return self._reduced("any", conditions.quantified, axis, False)

    def __array_ufunc__(self, ufunc: Any, method: str, *given: Any, **keywords: Any) -> "Expression":
        name = ufunc.__name__
        if method != "__call__" or keywords:
            raise InvalidArgument(f"{self._text}: np.{name} can only be called plainly, as in x = x + y")
        words = [text_of(own, is_operand=True) for own in given]
        text = f" {_SIGNS[name]} ".join(words) if name in _SIGNS else f"{name}({', '.join(map(text_of, given))})"
        if name != "matmul":
            return elementwise(text, ufunc_of, given, ufunc)
        rows, columns = (own._labels if isinstance(own, Expression) else (None,) * np.ndim(own) for own in given)
        inner = merged_labels(text, [rows[-1:], columns[-2:][:1]])
        factors = aligned(text, given[0], inner), aligned(text, given[1], (*inner, None)[: len(columns)])
        labels = (*rows[:-1], *columns[1:]) if max(len(rows), len(columns)) < 3 else ()
        return Expression(self._draft, _short(text), ufunc_of, [ufunc, *factors], labels)

    def __array_function__(self, function: Any, _: Any, given: Sequence[Any], keywords: dict[str, Any]) -> Any:
        name = function.__name__
        if name in ("sum", "mean", "all", "any"):
            return getattr(given[0], name)(*given[1:], **keywords)
        if name in ("shape", "ndim"):
            return getattr(self, name)
        if name == "dot" and max(map(np.ndim, given)) < 3:
            return np.matmul(*given)
        if name == "where" and len(given) == 3:
            return elementwise(f"where({', '.join(map(text_of, given))})", indexing.where, given)
        if name in _MOVES and given[0] is self:
            return self._moved(f".{name}()", partial(_called, function, tuple(given[1:]), keywords))
        if name == "diff" and len(given) == 1 and keywords.keys() <= {"axis"}:
            ends = (partial(_called, np.delete, (end, keywords.get("axis", -1)), {}) for end in (0, -1))
            return self._moved("[1:]", next(ends)) - self._moved("[:-1]", next(ends))
        if name in ("stack", "concatenate", "column_stack", "hstack", "vstack"):
            change = partial(_joined, function, tuple(given[1:]), keywords)
            text = _short(f"{name}({', '.join(map(text_of, given[0]))})")
            return Expression(self._draft, text, indexing.rearranged, [change, *map(operand, given[0])])
        raise InvalidArgument(
            f"{self._text}: np.{name} is not known in a model. These are: sum, mean, all, any, dot, where, diff, "
            f"stack, concatenate, {', '.join(_MOVES)}, and indexing; "
            "cavity.apply() takes any smooth function of a few numbers"
        )


class Data(Expression):
    """Numbers or labels that an evaluation may replace. It puts pandas' data in the order of `order`."""

    def __init__(self, draft: Evaluation, name: str, declared: Any, order: Labels = ()) -> None:
        self.declared, self._order = declared, order
        super().__init__(draft, name, None, ())

    def _evaluate(self, evaluation: Evaluation) -> AnyValue:
        given = evaluation.all_data.get(self._text, self.declared)
        if hasattr(given, "columns") and hasattr(self.declared, "columns") and self.declared.columns.is_unique:
            if not (is_there := self.declared.columns.isin(given.columns)).all():
                raise InvalidArgument(f"{self._text}: it lacks the column {self.declared.columns[~is_there][0]!r}")
            given = given[self.declared.columns]
        return in_order(self._text, given, self._order)


def ufunc_of(assembly: Assembly, ufunc: Any, *values: AnyValue) -> AnyValue:
    name = ufunc.__name__
    if all(map(is_constant, values)):
        try:
            return np.asarray(ufunc(*values))
        except (TypeError, ValueError) as cause:
            raise Refusal(cause) from None
    if name == "positive":
        return values[0]
    if name in ("add", "subtract", "multiply", "divide", "matmul", "negative"):
        return getattr(operations, name)(assembly, *values)
    if ufunc in (*_MIRRORS, np.equal, np.not_equal):
        mirrored = _MIRRORS.get(ufunc, ufunc), *values[::-1]
        return conditions.compare(assembly, *(mirrored if is_constant(values[0]) else (ufunc, *values)))
    if name in ("invert", "logical_not"):
        return conditions.invert(assembly, values[0])
    if name.startswith(("bitwise_", "logical_")) and hasattr(np, logical := f"logical_{name[8:]}"):
        return conditions.logic(assembly, getattr(np, logical), *values)
    if picked := operations.of_states(assembly, ufunc, *values):
        return picked
    if name in _EXPONENTS:
        return operations.power(assembly, *values, *map(np.array, _EXPONENTS[name]))
    if name in FORMULAS:
        return operations.applied(assembly, FORMULAS[name] + "({0})", *values)
    return operations.applied(assembly, partial(operations.code_factor, ufunc), *values)


def reduction_of(assembly: Assembly, plain: Any, operation: Any, value: AnyValue, axis: Any, flag: bool) -> AnyValue:
    return np.asarray(plain(value, axis)) if is_constant(value) else operation(assembly, value, axis, flag)


def _called(function: Any, more: tuple[Any, ...], keywords: dict[str, Any], positions: Any) -> Array:
    try:
        return np.asarray(function(positions, *more, **keywords))
    except ValueError as cause:
        raise Refusal(cause) from None


def _joined(function: Any, more: tuple[Any, ...], keywords: dict[str, Any], *positions: Array) -> Array:
    return _called(function, more, keywords, positions)


def _as_tuple(key: Any) -> tuple[Any, ...]:
    return key if isinstance(key, tuple) else (key,)


def _short(text: str) -> str:
    return text if len(text) <= 70 else f"{text[:33]} … {text[-33:]}"


def text_of(given: Any, is_operand: bool = False) -> str:
    if isinstance(given, Expression):
        return f"({given._text})" if is_operand and " " in given._text else given._text
    if isinstance(given, slice):
        return ":".join("" if end is None else str(end) for end in (given.start, given.stop))
    if isinstance(given, int | float | str | np.generic | None):
        return str(given)
    return str(getattr(given, "name", None) or "…")


def operand(given: Any) -> Any:
    """An expression, or else a copy as an array. A list may hold expressions."""
    if isinstance(given, Expression):
        return given
    try:
        return as_array(given)
    except InvalidArgument:
        if not _holds_expression(given):
            raise
    return np.stack([operand(own) for own in given])


def _holds_expression(given: Any) -> bool:
    return isinstance(given, Expression) or (isinstance(given, list | tuple) and any(map(_holds_expression, given)))


def aligned(text: str, given: Any, labels: Labels) -> Any:
    """operand(), but pandas' data are put in the order of the labels, also when they are a model's."""
    if isinstance(given, Data) and any(own is not None for own in labels):
        return Data(given._draft, given._text, given.declared, labels)
    return in_order(text, given, labels) if is_pandas(given) else operand(given)


def elementwise(text: str, operation: Callable[..., AnyValue], given: Sequence[Any], *first: Any) -> Expression:
    given = [own if is_pandas(own) else operand(own) for own in given]
    parts = [own for own in given if isinstance(own, Expression)]
    labels = merged_labels(text, [own._labels for own in parts])
    arguments = [*first, *(aligned(text, own, labels) for own in given)]
    made = Expression(parts[0]._draft, _short(text), operation, arguments, labels)
    made._labels = fitting(made._labels, made.shape)
    return made
