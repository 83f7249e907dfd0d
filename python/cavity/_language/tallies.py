"""Values that are one of a few numbers. Taken for Gaussian, they would never tie."""

import numpy as np

from .._arrays import Array
from .assembly import Assembly
from .conversions import as_categorical, tabulated
from .values import AnyValue, Picked, Sums, flattened, is_constant, is_discrete, reshaped

#: Of any partial sum, and of all the tables that add up one array.
_MOST_VALUES, MOST_ENTRIES = 128, 10_000_000

#: Numbers that differ by less than this share of their size differ by rounding.
ROUNDING = 1e-12


def is_finite(assembly: Assembly, value: AnyValue) -> bool:
    """Whether each element is a number, or one of a few."""
    if isinstance(value, Picked):
        return is_finite(assembly, value.options)
    if not isinstance(value, Sums):
        return is_constant(value) or is_discrete(value)
    known = assembly.numbers_picked
    return bool(known) and bool(np.isin(flattened(value).tidied().ids, [-1, *known]).all())


def _kinds(assembly: Assembly, sums: Sums) -> list[tuple[list[Array], Array, Array]]:
    """A vector of tidy sums of picked numbers, sorted by what their terms' states add. Each kind has those numbers,
    its positions, and a row of selectors for each. There are none if the sums have other terms."""
    if not sums.ids.size or not is_finite(assembly, sums):
        return []
    picked, kinds = assembly.numbers_picked, dict[tuple[bytes, ...], tuple[list[Array], list[int], list[list[int]]]]()
    for position, (ids, weights) in enumerate(zip(sums.ids.tolist(), sums.weights.tolist(), strict=True)):
        terms = [weight * picked[own][1] for own, weight in zip(ids, weights, strict=True) if weight]
        _, positions, selectors = kinds.setdefault(tuple(own.tobytes() for own in terms), (terms, [], []))
        positions.append(position)
        selectors.append([picked[own][0] for own in ids[: len(terms)]])
    return [(terms, np.array(positions), np.array(selectors, int)) for terms, positions, selectors in kinds.values()]


def tallied(assembly: Assembly, value: AnyValue) -> AnyValue:
    """Sums of picked numbers as one pick each, through a chain of tables, if that is small. Else the value itself."""
    if isinstance(value, Picked) and isinstance(options := tallied(assembly, value.options), Picked):
        return _merged(assembly, Picked(value.selector, options)) or value
    if not isinstance(value, Sums) or not (kinds := _kinds(assembly, sums := flattened(value).tidied())):
        return value
    chains, totals, entries = list[list[Array]](), list[Array](), 0
    for terms, positions, _ in kinds:
        chains.append([])
        reached, grain = np.zeros(1), ROUNDING * sum(abs(numbers).max() for numbers in terms)
        for numbers in terms:
            every = reached[:, None] + numbers
            ordered = np.sort(every, None)
            reached = ordered[np.diff(ordered, prepend=-np.inf) > grain]
            entries += len(positions) * every.size * len(reached)
            if len(reached) > _MOST_VALUES or entries > MOST_ENTRIES:
                return value
            chains[-1].append(np.searchsorted(reached, every, "right") - 1)
        totals.append(reached)
    states = max(map(len, totals))
    last, options = np.empty(sums.shape, int), np.repeat(sums.offset[:, None], states, 1)
    for (_, positions, selectors), tables, reached in zip(kinds, chains, totals, strict=True):
        last[positions] = _last_of(assembly, selectors, tables, states)
        options[positions] += np.pad(reached, (0, states - len(reached)), "edge")
    is_whole = abs(options - options.round()) < ROUNDING * abs(options).max(1, keepdims=True)
    return reshaped(Picked(last, np.where(is_whole, options.round(), options)), value.shape)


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


def _last_of(assembly: Assembly, selectors: Array, tables: list[Array], states: int) -> Array:
    """For each row of selectors the variable, of so many states, in which the chain of tables ends."""
    if not tables:
        return as_categorical(assembly, np.zeros(len(selectors)), states).ids
    counts = [*map(len, tables[1:]), states]
    last = tabulated(assembly, selectors[:, :1], tables[0], counts[0])
    for selector, table, count in zip(selectors.T[1:], tables[1:], counts[1:], strict=True):
        last = tabulated(assembly, np.c_[last, selector], table[None], count)
    return last


def spacing(assembly: Assembly, sums: Sums) -> Array:
    """For each of a vector of tidy sums, a step of which it takes only multiples beside its offset, or else zero."""
    found = np.zeros(sums.shape)
    for terms, positions, _ in _kinds(assembly, sums):
        if terms:
            steps = abs(np.concatenate(terms))
            # A multiple of all the whole numbers to 16, so that steps such as 2 and 3 have a common one.
            unit = steps[steps > 0].min() / 720720
            counts = np.round(steps / unit)
            is_even = counts.max() < 1e10 and abs(steps / unit - counts).max() < 1e-4
            found[positions] = unit * np.gcd.reduce(counts.astype(int)) if is_even else 0
    return found
