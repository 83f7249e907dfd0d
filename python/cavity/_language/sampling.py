"""Questions that a Gaussian belief would answer badly, such as a ratio or a spread's tail, from posterior draws."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Array
from .._errors import InvalidArgument
from . import functions, indexing, operations
from .assembly import Assembly
from .expression import Evaluation, Expression, reduction_of, ufunc_of
from .statements import Statement
from .values import AnyValue, Arrays, Handles, Powers, flattened, is_constant, positions_of, taken


@dataclass(frozen=True, eq=False)
class Sampled(Arrays):
    """Its draws lie along a last axis."""

    blank: Array
    draws: Array
    names: tuple[Any, ...] | None = None

    @classmethod
    def of(cls, draws: Array, names: tuple[Any, ...] | None = None) -> "Sampled":
        return cls(np.zeros(draws.shape[:-1], bool), draws, names)


def stands_for(node: Expression) -> Any:
    """The expression that a statement only names or adds to, if it is such a one."""
    if not isinstance(node, Statement):
        return None
    return node.line.given["value"] if node.line.distribution == "define" else node.line.target


def unknowns_in(asked: Expression) -> tuple[list[Statement], bool]:
    """The statements that it is made of, and whether any step from them is nonlinear."""
    found, seen, waiting, is_nonlinear = list[Statement](), set[object](), [asked], False
    while waiting:
        node = waiting.pop()
        if node._key in seen:
            continue
        seen.add(node._key)
        if (meant := stands_for(node)) is not None:
            waiting.append(meant)
        elif isinstance(node, Statement):
            found.append(node)
        else:
            waiting += node._inputs()
            is_nonlinear |= node._is_nonlinear
    return found, is_nonlinear


def needs_draws(asked: Expression, evaluation: Evaluation) -> bool:
    """Whether it is more than sums of Gaussians, and logic on those and on categoricals."""
    unknowns, is_nonlinear = unknowns_in(asked)
    sources = [own.source for own in map(evaluation, unknowns) if isinstance(own, Powers)]
    return is_nonlinear or any(own.is_parameter or own.family != "gaussian" for own in sources)


def _draws(value: AnyValue) -> Array:
    return np.asarray(value.draws if isinstance(value, Sampled) else np.asarray(value)[..., None])


class SampledEvaluation(Evaluation):
    """Evaluates an expression on all the draws at once."""

    def __init__(self, data: Mapping[str, Any]) -> None:
        super().__init__(Assembly(), data)

    def give(self, asked: Expression, draws: Mapping[object, AnyValue]) -> AnyValue:
        self._values |= draws
        with np.errstate(all="ignore"):
            return self(asked)

    def _inputs_of(self, node: Expression) -> list[Expression]:
        return node._inputs() if (meant := stands_for(node)) is None else [meant]

    def _evaluate(self, node: Expression) -> AnyValue:
        if (meant := stands_for(node)) is not None:
            return self(meant)
        given = [self(own) for own in node._arguments]
        if not any(isinstance(own, Sampled) for own in given):
            return node._evaluate(self)
        if node._operation is indexing.index:
            return self._index(node, *given)
        return _OPERATIONS[node._operation](*given)

    def _index(self, node: Expression, value: AnyValue, labels: Any, *keys: Any) -> AnyValue:
        drawn = [own for own in keys if isinstance(own, Sampled)]
        if not drawn:
            return indexing.index(self.assembly, value, labels, *keys)
        if len(drawn) > 1:
            raise InvalidArgument(f"{node._text}: in a question that is not linear, only one index can be unknown")
        # A stand-in for the index finds the options of each element, and which draws pick among them.
        states = self._draft_states(node, keys.index(drawn[0]))
        stand_in = Handles(positions_of(drawn[0]), "categorical", states, drawn[0].names)
        picked = indexing.index(self.assembly, value, labels, *(stand_in if own is drawn[0] else own for own in keys))
        chosen = taken(drawn[0], picked.selector).draws.astype(int)[..., None, :]
        return Sampled.of(np.take_along_axis(_draws(picked.options), chosen, -2)[..., 0, :])

    @staticmethod
    def _draft_states(node: Expression, place: int) -> int:
        key = node._draft(node._arguments[2 + place])
        return key.states if isinstance(key, Handles) else 2


def _ufunc(ufunc: Any, *values: AnyValue) -> Sampled:
    if ufunc is np.matmul:
        a, b, axis = operations.matmul_operands(*values)
        return Sampled.of((_draws(a) * _draws(b)).sum(axis - 1))
    names = next((own.names for own in values if isinstance(own, Sampled) and own.names), None)
    draws = [_draws(np.vectorize(names.index)(own) if names and is_constant(own) else own) for own in values]
    is_logic = ufunc.__name__.startswith(("bitwise_", "logical_", "invert"))
    return Sampled.of(ufunc(*(own.astype(bool if is_logic else float, copy=False) for own in draws)))


def _reduced(plain: Any, _: Any, value: Sampled, axis: Any, __: bool) -> Sampled:
    return Sampled.of(plain(operations.lined_up(value, axis).draws, -2))


def _rearranged(change: Callable[..., Array], *values: AnyValue) -> AnyValue:
    count = max(_draws(own).shape[-1] for own in values)
    rows = [np.broadcast_to(own, (len(own), count)) for own in map(_draws, map(flattened, values))]
    return taken(Sampled.of(np.concatenate(rows)), indexing.moved_positions(change, values))


def _applied(function: Callable[..., Any], _: Any, *values: AnyValue) -> Sampled:
    try:
        return Sampled.of(np.asarray(function(*np.broadcast_arrays(*map(_draws, values)))))
    except (TypeError, ValueError):
        return Sampled.of(np.vectorize(function, [float])(*map(_draws, values)))


def _where(*values: AnyValue) -> Sampled:
    condition, then, otherwise = map(_draws, values)
    return Sampled.of(np.where(condition, then, otherwise))


_OPERATIONS: dict[Any, Callable[..., AnyValue]] = {
    ufunc_of: _ufunc,
    reduction_of: _reduced,
    indexing.rearranged: _rearranged,
    indexing.where: _where,
    functions.function_of: _applied,
}
