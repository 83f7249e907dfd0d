"""Binary codes, and their sum-product decoding."""

import os
import sys
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from . import _arrays, _core
from ._arrays import Array, Numbers
from ._errors import InvalidArgument
from ._graph import Graph
from ._parts import run_in_parts
from ._plugins import AnySchedule, is_own
from ._runs import Progress
from ._tables import Columns, Tabular


def _frames(name: str, values: Numbers, size: int, meaning: str) -> tuple[Array, tuple[int, ...]]:
    """A row for each, and the shape of the batch."""
    held = _arrays.numbers(name, values)
    if np.iscomplexobj(held):
        raise InvalidArgument(f"{name} is complex, but must be real")
    if held.shape[-1:] != (size,) or 0 in held.shape[:-1]:
        raise InvalidArgument(
            f"{name} has the shape {held.shape}, but must be (..., {size}), the code's {meaning}, and not empty"
        )
    return held.reshape(int(np.prod(held.shape[:-1])), size), held.shape[:-1]


class Code:
    """The words x with parity @ x = 0, modulo two. `parity` is a matrix, dense or sparse, or its file."""

    def __init__(self, parity: Numbers | str | os.PathLike[str]) -> None:
        if isinstance(parity, str | os.PathLike):
            self._native, notes = _core.read_code(parity)
            for note in notes:
                print("cavity:", note, file=sys.stderr)
        else:
            self._native = _core.code(_arrays.any_matrix("parity", parity))

    def __getstate__(self) -> dict[str, Any]:
        return {"_native": self._native}

    @cached_property
    def _encoder(self) -> _core.Encoder:
        return _core.encoder(self._native)

    @property
    def length(self) -> int:
        """The bits of a word."""
        return self._native.length()

    @property
    def checks(self) -> list[list[int]]:
        """The bits of each check."""
        return self._native.checks()

    @property
    def dimension(self) -> int:
        """The bits of a message. It is above length - checks if some checks follow from others."""
        return len(self.positions)

    @property
    def positions(self) -> Array:
        """Where a message's bits stand in its word."""
        return np.array(self._encoder.positions(), int)

    def encode(self, message: Numbers) -> Array:
        """From (..., dimension) to (..., length)."""
        rows, batch = _frames("message", message, self.dimension, "dimension")
        if (others := rows[(rows != 0) & (rows != 1)]).size:
            raise InvalidArgument(f"message holds {others[0]}, but must hold only 0 and 1")
        words = self._encoder.encode(np.require(rows, np.uint8, "C"), self.length)
        return words.view(np.int8).reshape(*batch, self.length)

    def graph(self, llr: Numbers) -> Graph:
        """One frame's graph, for `compare` or an `Engine`. Its bits are named b0, b1 and so on."""
        return Graph._around(self._native.graph(_arrays.vector("llr", llr)))

    def __repr__(self) -> str:
        return f"<Code of {self.length} bits and {len(self.checks)} checks>"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Decoding(Tabular):
    """Arrays over the batch's dimensions. The first three then run over the bits of the whole word."""

    bits: Array
    #: log P(1)/P(0). The extrinsic ones leave out the bit's own input.
    llr: Array
    extrinsic_llr: Array
    #: Whether every check holds, and no bit is left with an LLR of zero.
    valid: Array
    sweeps: Array

    def to_dict(self) -> Columns:
        return {"frame": np.arange(self.valid.size), "valid": self.valid.ravel(), "sweeps": self.sweeps.ravel()}


def _decode_part(code: Code, llr: Array, *rest: Any) -> dict[str, Array]:
    return _core.decode(code._native, np.require(llr, float, ["C", "A"]), *rest)


def decode(
    parity: Code | Numbers | str | os.PathLike[str],
    llr: Numbers,
    *,
    schedule: AnySchedule = "layered",
    max_sweeps: int = 50,
    step: float = 1.0,
    stop_early: bool = True,
    seed: int = 0,
    threads: int | None = None,
    client: Any = None,
    progress: Progress = False,
) -> Decoding:
    """Decodes frames of LLRs, (..., length). An LLR is log P(1)/P(0): 0 for an erased bit, infinite for a known one.

    `parity` is a Code, or what makes one. The schedule may be "layered", "flooding", "residual", any other, or your
    own. A frame ends when its checks hold, unless `stop_early` is False. One that fails gives no warning: look at
    `valid`. With a Dask `client` the batch runs on its cluster.
    """
    code = parity if isinstance(parity, Code) else Code(parity)
    frames, batch = _frames("llr", llr, code.length, "length")
    each = threads or int(client is not None or is_own([schedule]))

    def arguments(first: int, count: int) -> tuple[Any, ...]:
        return code, frames[first : first + count], first, schedule, seed, max_sweeps, step, stop_early, each

    parts = run_in_parts(_decode_part, arguments, len(frames), least=8, most=1024, client=client, progress=progress)

    def joined(key: str, *tail: int) -> Array:
        return np.concatenate([part[key] for part in parts]).reshape(batch + tail)

    extrinsic = joined("extrinsic_llr", code.length)
    return Decoding(
        bits=joined("bits", code.length).view(np.int8),
        llr=frames.reshape(extrinsic.shape) + extrinsic,
        extrinsic_llr=extrinsic,
        valid=joined("valid"),
        sweeps=joined("sweeps"),
    )
