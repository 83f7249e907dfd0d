"""Values that are one of a few numbers. Taken for Gaussian, they would never tie."""

import numpy as np

from .._arrays import Array
from .assembly import Assembly
from .conversions import as_categorical, tabulated
from .values import AnyValue, Picked, Sums, flattened, reshaped

#: Of any partial sum, and of all the tables that add up one array.
_MOST_VALUES, MOST_ENTRIES = 128, 10_000_000

#: Numbers that differ by less than this share of their size differ by rounding.
ROUNDING = 1e-12


def _terms(assembly: Assembly, sums: Sums) -> list[list[tuple[int, Array]]] | None:
    """For each of a vector of tidy sums its selectors, with what their states add. None if it has other terms."""
    if not assembly.numbers_picked or not sums.ids.size or not np.isin(sums.ids, [-1, *assembly.numbers_picked]).all():
        return None
    picked = assembly.numbers_picked
    return [
        [(picked[own][0], weight * picked[own][1]) for own, weight in zip(ids, weights, strict=True) if weight]
        for ids, weights in zip(sums.ids.tolist(), sums.weights.tolist(), strict=True)
    ]


def tallied(assembly: Assembly, value: AnyValue) -> AnyValue:
    """Sums of picked numbers as one pick each, through a chain of tables, if that is small. Else the value itself."""
    if isinstance(value, Picked) and isinstance(options := tallied(assembly, value.options), Picked):
        return _merged(assembly, Picked(value.selector, options)) or value
    if not isinstance(value, Sums) or (rows := _terms(assembly, sums := flattened(value).tidied())) is None:
        return value
    chains, totals, entries = list[list[tuple[int, Array, int]]](), list[Array](), 0
    for terms in rows:
        chains.append([])
        reached, grain = np.zeros(1), ROUNDING * sum(abs(numbers).max() for _, numbers in terms)
        for selector, numbers in terms:
            every = reached[:, None] + numbers
            ordered = np.sort(every, None)
            reached = ordered[np.diff(ordered, prepend=-np.inf) > grain]
            entries += every.size * len(reached)
            if len(reached) > _MOST_VALUES or entries > MOST_ENTRIES:
                return value
            chains[-1].append((selector, np.searchsorted(reached, every, "right") - 1, len(reached)))
        totals.append(reached)
    states = max(map(len, totals))
    selectors = np.array([_last_of(assembly, chain, states) for chain in chains])
    options = np.array([np.pad(own, (0, states - len(own)), "edge") for own in totals]) + sums.offset[:, None]
    is_whole = abs(options - options.round()) < ROUNDING * abs(options).max(1, keepdims=True)
    return reshaped(Picked(selectors, np.where(is_whole, options.round(), options)), value.shape)


def _merged(assembly: Assembly, nested: Picked) -> Picked | None:
    """Picks among picks of numbers as picks of numbers. A chain carries the state of the option that is picked."""
    flat, outer, inner = flattened(nested), nested.states, nested.options.states
    if len(flat.selector) * outer**2 * inner**3 > MOST_ENTRIES:
        return None
    carried, (picked, before, own) = flat.options.selector[:, 0], np.indices((outer, inner, inner))
    for state in range(1, outer):
        inputs = np.c_[flat.selector, carried, flat.options.selector[:, state]]
        carried = tabulated(assembly, inputs, np.where(picked == state, own, before)[None], inner)
    every = np.arange(outer * inner).reshape(1, outer, inner)
    selector = tabulated(assembly, np.c_[flat.selector, carried], every, every.size)
    return Picked(selector.reshape(nested.shape), flat.options.options.reshape(*nested.shape, -1))


def _last_of(assembly: Assembly, chain: list[tuple[int, Array, int]], states: int) -> int:
    """The variable, of so many states, that a chain of selectors, their tables and their numbers of states ends in."""
    last = list[int]()
    for k, (selector, table, count) in enumerate(chain, 1):
        inputs = np.array([[*last, selector]])
        last = tabulated(assembly, inputs, table[None] if last else table, count if k < len(chain) else states).tolist()
    return last[0] if last else int(as_categorical(assembly, np.zeros(1), states).ids[0])


def spacing(assembly: Assembly, sums: Sums) -> Array:
    """For each of a vector of tidy sums, a step of which it takes only multiples beside its offset, or else zero."""
    found = np.zeros(sums.shape)
    for k, terms in enumerate(_terms(assembly, sums) or ()):
        if terms:
            steps = abs(np.concatenate([numbers for _, numbers in terms]))
            # A multiple of all the whole numbers to 16, so that steps such as 2 and 3 have a common one.
            unit = steps[steps > 0].min() / 720720
            counts = np.round(steps / unit)
            is_even = counts.max() < 1e10 and abs(steps / unit - counts).max() < 1e-4
            found[k] = unit * np.gcd.reduce(counts.astype(int)) if is_even else 0
    return found
