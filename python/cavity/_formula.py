"""From one of lme4's formulas and a data frame to the columns of a mixed model.

This parts the formula into its fixed, random and offset terms. The `formulae` library scans it, and evaluates each.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas
from formulae import design_matrices
from formulae.environment import Environment
from formulae.parser import Parser
from formulae.scanner import Scanner
from formulae.transforms import TRANSFORMS

from ._arrays import Array, vector
from ._categories import encode, is_categorical
from ._errors import InvalidArgument
from ._likelihood import AnyLikelihood, word_for

_FUNCTIONS = {name: getattr(np, name) for name in ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs")}
_NAMESPACE = _FUNCTIONS | {"np": np, "factor": TRANSFORMS["C"]}


def _split(words: Sequence[str], *signs: str) -> list[list[str]]:
    """At the signs that stand outside all brackets. Each part but the first begins with its sign."""
    parts: list[list[str]] = [[]]
    depth = 0
    for word in words:
        depth += (word in "([{") - (word in ")]}")
        if depth == 0 and word in signs:
            parts.append([])
        parts[-1].append(word)
    return parts


def _is_call(words: Sequence[str], *names: str) -> bool:
    return len(words) > 3 and words[0] in names and words[1] == "(" and words[-1] == ")"


def _labels(column: Any) -> list[str]:
    codes, levels = pandas.factorize(column)
    words = [word_for(level) for level in levels]
    return [words[code] for code in codes]


class _Columns:
    """The columns of a sum of terms, which keeps its levels and its transforms for new rows."""

    def __init__(self, words: Sequence[str], frame: Any) -> None:
        text = " ".join(words)
        try:
            self._matrix = design_matrices(text, frame, "error", Environment([_NAMESPACE])).common
            names = (
                [] if self._matrix is None else [name for term in self._matrix.terms.values() for name in term.labels]
            )
        except Exception as error:
            raise InvalidArgument(f"mixed: cannot evaluate {text}: {error}") from error
        self.has_intercept = self._matrix is not None and "Intercept" in self._matrix.terms
        self._kept = [k for k, name in enumerate(names) if name != "Intercept" or not self.has_intercept]
        self.names = [names[k] for k in self._kept]

    def at(self, frame: Any) -> Array:
        if not self.names:
            return np.empty((len(frame), 0), order="F")
        try:
            return np.asfortranarray(self._matrix.evaluate_new_data(frame).design_matrix[:, self._kept], float)
        except Exception as error:
            raise InvalidArgument(f"mixed: cannot evaluate {', '.join(self._matrix.terms)}: {error}") from error


def _value(words: Sequence[str], frame: Any) -> _Columns:
    columns = _Columns(["0", "+", "I", "(", *words, ")"], frame)
    if len(columns.names) != 1:
        raise InvalidArgument(f"mixed: {' '.join(words)} must be one column of numbers")
    return columns


class Formula:
    """`named` gives the columns, if any, of the offset, the exposure, the trials and the censoring."""

    def __init__(self, text: str, frame: Any, likelihood: AnyLikelihood, named: dict[str, str | None]) -> None:
        if not isinstance(frame, pandas.DataFrame):
            frame = pandas.DataFrame(frame)
        words = self._scan(text)
        sides = _split(words, "~")
        if len(sides) != 2 or not sides[0] or len(sides[1]) < 2:
            raise InvalidArgument(f"mixed: the formula is {text!r}, but must be like 'y ~ x + (1 | group)'")
        left, right = sides[0], sides[1][1:]
        self._named = {key: name for key, name in named.items() if name is not None}
        self._inputs = list(dict.fromkeys(self._names_in(right)))
        self.frame = self._checked(frame, [*self._names_in(left), *self._inputs, *self._named.values()])
        if "up_to" in self._named and len(left) > 1:
            raise InvalidArgument(
                f"mixed: the response is {' '.join(left)}, but with up_to it must be a column, on the same scale"
            )
        self.censoring = [vector(key, self.frame.get(self._named.pop(key, None))) for key in ("up_to", "event")]
        self.labels: tuple[Any, ...] = ()
        if len(left) == 1 and is_categorical(likelihood):
            response, self._trials, self.positive = frame[left[0].strip("`")], None, None
        else:
            response, self._trials, self.positive = self._response(left)
        if is_categorical(likelihood):
            response, self.labels = encode(f"mixed: {' '.join(left)}", response, likelihood)
        self.observations = response
        self._offsets: list[_Columns] = []
        self._terms: list[tuple[list[str], _Columns]] = []
        fixed = ["1"]
        for part in _split(right if right[0] == "-" else ["+", *right], "+", "-")[1:]:
            sign, term = part[0], part[1:]
            if "|" in term:
                self._add_random(sign, term)
            elif sign == "+" and _is_call(term, "offset"):
                self._offsets.append(_value(term[2:-1], self.frame))
            else:
                fixed += part
        self._fixed = _Columns(fixed[2:] if fixed[1:2] == ["+"] else fixed, self.frame)
        self.has_intercept = self._fixed.has_intercept

    @staticmethod
    def _scan(text: str) -> list[str]:
        # R writes a power as ^.
        text = re.sub(r"`[^`]*`|\^", lambda found: "**" if found[0] == "^" else found[0], text)
        try:
            tokens = Scanner(text).scan(add_intercept=False)
            words = [token.lexeme for token in tokens[:-1]]
            parser = Parser([token for k, token in enumerate(tokens) if words[k - 1 : k + 1] != ["|", "|"]])
            parser.parse()
        except Exception as error:
            raise InvalidArgument(f"mixed: cannot read the formula {text!r}: {error}") from error
        if not parser.at_end():
            raise InvalidArgument(
                f"mixed: cannot read the formula {text!r} from {parser.peek().lexeme!r} on; a random term stands in "
                "brackets, as (1 | group), and a name with spaces in backquotes"
            )
        return words

    @staticmethod
    def _names_in(words: Sequence[str]) -> Iterator[str]:
        for before, word, after in zip(["", *words], words, [*words[1:], ""], strict=False):
            is_name = word[0] == "`" or (word[0].isalpha() and word not in ("True", "False", "None"))
            if is_name and after not in ("(", "=") and before != "[":
                yield word.strip("`")

    @staticmethod
    def _checked(frame: Any, names: Sequence[str]) -> Any:
        for name in names:
            if list(frame.columns).count(name) != 1:
                raise InvalidArgument(
                    f"mixed: the frame must have one column named {name}; it has {list(frame.columns)}"
                )
            if (missing := frame[name].isna()).any():
                raise InvalidArgument(
                    f"mixed: {name} is missing in {missing.sum()} of the rows, first at {missing.idxmax()!r}; "
                    "fill those, or drop them with dropna()"
                )
        if len(frame) == 0:
            raise InvalidArgument("mixed: there are no rows")
        kept = frame[list(dict.fromkeys(names))].reset_index(drop=True)
        for name, column in kept.items():
            if isinstance(column.dtype, pandas.CategoricalDtype):
                kept[name] = column.cat.remove_unused_categories().cat.as_ordered()
            elif column.dtype.kind in "biuf":
                kept[name] = column.to_numpy(float if column.dtype.kind == "f" else np.int64)
        return kept

    def _response(self, words: list[str]) -> tuple[Array, Array | None, str | None]:
        """The observations, any trials, and of two labels the one that counts as 1."""
        if _is_call(words, "cbind", "p", "prop", "proportion") and len(parts := _split(words[2:-1], ",")) == 2:
            if "trials" in self._named:
                raise InvalidArgument(f"mixed: {words[0]}() gives the trials, so leave out trials=")
            first, second = (_value(part, self.frame).at(self.frame)[:, 0] for part in (parts[0], parts[1][1:]))
            return first, first + second if words[0] == "cbind" else second, None
        if _is_call(words, "Surv"):
            raise InvalidArgument("mixed: in place of Surv(time, died), write log(time) and give event='died'")
        column = self.frame[words[0].strip("`")] if len(words) == 1 or words[1] == "[" else None
        if column is None or (len(words) == 1 and column.dtype.kind in "if"):
            return _value(words, self.frame).at(self.frame)[:, 0], None, None
        labels = _labels(column)
        levels = list(dict.fromkeys(_labels(column.sort_values())))
        positive = words[2].strip("'\"") if len(words) > 1 else levels[-1]
        if positive not in levels or (len(words) == 1 and len(levels) != 2):
            raise InvalidArgument(
                f"mixed: the response has the labels {levels[:10]}; it must hold numbers or two labels, or name the "
                f"one that counts as 1, as {words[0]}[{levels[-1]!r}]; the likelihoods ordinal and softmax take more"
            )
        return np.array([label == positive for label in labels], float), None, positive

    def _add_random(self, sign: str, term: list[str]) -> None:
        parts = _split(term[1:-1], "|")
        if sign != "+" or term[0] != "(" or term[-1] != ")" or len(parts) < 2 or parts[2:] and parts[1] != ["|"]:
            raise InvalidArgument(f"mixed: {sign} {' '.join(term)} is not a random term, such as + (1 | group)")
        columns = _Columns(parts[0], self.frame)
        effects, group = " ".join(parts[0]), parts[-1][1:]
        if len(parts) == 2 and len(columns.names) + columns.has_intercept > 1:
            raise InvalidArgument(
                f"mixed: ({effects} | {' '.join(group)}) asks for correlated effects, which are not built; "
                f"({effects} || {' '.join(group)}) makes them independent"
            )
        if not set(group[1::2]) <= {":", "/"} or len(list(self._names_in(group))) != len(group[::2]):
            raise InvalidArgument(f"mixed: the group {' '.join(group)} must be a column, or several as a:b or a/b")
        names = [word.strip("`") for word in group[::2]]
        for count, after in enumerate([*group[1::2], "/"], 1):
            if after == "/":
                self._terms.append((names[:count], columns))

    def design(self, frame: Any = None) -> dict[str, Any]:
        """Of the rows that are fitted, or of new ones. Those may lack the offset, the exposure and the trials."""
        trials = self._trials if frame is None else None
        if frame is None:
            frame = self.frame
        else:
            frame = frame if isinstance(frame, pandas.DataFrame) else pandas.DataFrame(frame)
            frame = self._checked(frame, [*self._inputs, *(name for name in self._named.values() if name in frame)])
        terms = []
        for names, columns in self._terms:
            labels = [":".join(row) for row in zip(*(_labels(frame[name]) for name in names), strict=True)]
            slopes = [("", np.empty(0))] * columns.has_intercept + list(
                zip(columns.names, columns.at(frame).T, strict=True)
            )
            terms += [(":".join(names), labels, slope, values) for slope, values in slopes]
        named = {key: vector(key, frame[name]) for key, name in self._named.items() if name in frame}
        offsets = [columns.at(frame)[:, 0] for columns in self._offsets]
        offsets += [named["offset"]] if "offset" in named else []
        return {
            "features": self._fixed.at(frame),
            "names": self._fixed.names,
            "terms": terms,
            "offset": vector("offset", np.sum(offsets, axis=0) if offsets else None),
            "exposure": vector("exposure", named.get("exposure")),
            "trials": vector("trials", named.get("trials", trials)),
        }
