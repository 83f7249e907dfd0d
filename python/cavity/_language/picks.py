"""Picks as terms of sums. A helper for each use of one pick would close cycles, so its uses share one."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .values import Arrays, Picked, Sums, flattened, reshaped


@dataclass(frozen=True, eq=False)
class Factored(Arrays):
    """A vector of picks as common + scale × unit. Units that are the same have the same row of `keys`."""

    scale: Array
    common: Sums
    unit: Picked
    keys: Array

    @classmethod
    def of(cls, selector: Array, options: Sums) -> "Factored":
        ids, weights, offset = options.ids, options.weights, options.offset[:, 0]
        is_common = ((ids == ids[:, :1]) & (weights == weights[:, :1])).all(1)
        common = Sums(offset, ids[:, 0], weights[:, 0] * is_common)
        rest = Sums(options.offset - offset[:, None], ids, weights * ~is_common[:, None])
        rest = reshaped(flattened(rest).tidied(), options.shape)
        rows = len(selector), rest.shape[1] * rest.ids.shape[2]
        numbers, size = np.c_[rest.weights.reshape(rows), rest.offset], abs(rest.weights).max((1, 2), initial=0)
        sign = np.sign(numbers[np.arange(len(numbers)), (numbers != 0).argmax(1)])
        scale = sign * np.where(size > 0, size, abs(rest.offset).max(1))
        divisor = np.where(scale == 0, 1, scale)[:, None]
        unit = Sums(rest.offset / divisor, rest.ids, rest.weights / divisor[..., None])
        # The last digits differ with the rounding of the scale.
        fraction, exponent = np.frexp(numbers / divisor)
        keys = np.c_[selector, rest.ids.reshape(rows), np.ldexp(fraction.round(12), exponent)]
        return cls(scale, common, Picked(selector, unit), keys)

    @property
    def spares_cycles(self) -> bool:
        """Whether one helper for each selector closes fewer cycles than a factor on each row's own options."""
        keys, ids = self.keys[self.scale != 0], self.unit.options.ids[self.unit.options.ids >= 0]
        if (selectors := len(np.unique(keys[:, 0]))) < len(keys):
            return len(np.unique(keys, axis=0)) == selectors
        return bool(self.common.weights.any()) and len(np.unique(ids)) == len(ids)
