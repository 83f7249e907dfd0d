"""Plots of results. They need the `plot` extra. Each draws on the axes given, or on new ones, and returns them."""

import re
from collections.abc import Sequence
from itertools import cycle
from statistics import NormalDist

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from . import _arrays
from ._arrays import Numbers
from ._errors import InvalidArgument
from ._graph import Comparison
from ._mixed import MixedFit
from ._result import Result
from ._runs import Summary
from ._studies import StudyResult
from ._tables import Tabular

__all__ = ["convergence", "density", "forest", "posterior", "study"]

_MOST_NAMES = 30
_MARKERS = "osd^v<>ph*XP"


def _axes(ax: Axes | None) -> Axes:
    return ax or pyplot.subplots(figsize=(8, 4.5), layout="constrained")[1]


def _plain(text: str) -> str:
    """Dollar signs would start a formula, and SVG cannot hold a control character."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\ud800-\udfff\ufffe\uffff]", " ", text).replace("$", r"\$")


def posterior(result: Tabular, *, truth: Numbers = None, level: float = 0.9, ax: Axes | None = None) -> Axes:
    """Means with their intervals, for any result whose table has real means and variances or deviations."""
    table = result.to_dict()
    if "mean" not in table or np.iscomplexobj(table["mean"]) or not 0 < level < 1:
        raise InvalidArgument("posterior needs a result with real means, and a level between 0 and 1")
    mean = _arrays.vector("mean", table["mean"])
    deviation = (
        np.sqrt(_arrays.vector("variance", table["variance"]))
        if "variance" in table
        else np.asarray(table["sd" if "sd" in table else "deviation"])
    )
    reach = NormalDist().inv_cdf((1 + level) / 2) * deviation
    places = np.arange(1, len(mean) + 1)
    names = table.get("name", table.get("player"))
    ax = _axes(ax)
    label = f"mean and {level:.0%} interval"
    if names is None:
        ax.plot(places, mean, label=label)
        ax.fill_between(places, mean - reach, mean + reach, alpha=0.25)
    else:
        ax.errorbar(places, mean, reach, fmt="o", markersize=3, elinewidth=1, label=label)
        if len(names) <= _MOST_NAMES:
            ax.set_xticks(places, [_plain(str(name)) for name in names], rotation=45, ha="right")
    if truth is not None:
        ax.plot(places, _arrays.vector("truth", truth), "x", markersize=4, label="truth")
    ax.set_ylabel("value")
    ax.legend()
    return ax


def forest(
    result: Result | MixedFit, names: Sequence[str] | None = None, *, level: float = 0.95, ax: Axes | None = None
) -> Axes:
    """A row for each name, with its median, its central half and this interval.

    By default it shows a mixed model's fixed effects and spreads, or a graph's real variables and parameters.
    """
    if names is None and isinstance(result, Result):
        real = [belief.name for belief in result.beliefs if isinstance(belief.mean, float) and belief.shape is None]
        names = [name for name in real if result.belief(name).alpha is None] + list(result.parameters)
    listed = list(result.to_dict()["name"] if names is None else names)
    ax = ax or pyplot.subplots(figsize=(8, min(1.2 + 0.25 * len(listed), 40)), layout="constrained")[1]
    places = np.arange(len(listed))
    for share, width in ((level, 1), (0.5, 3)):
        lower, upper = np.reshape([result.interval(name, share) for name in listed], (-1, 2)).T
        ax.hlines(places, lower, upper, linewidth=width, label=f"{share:.0%} interval")
    ax.plot([result.interval(name, 1e-9)[0] for name in listed], places, "o", markerfacecolor="white", label="median")
    ax.set_yticks(places, [_plain(name) for name in listed])
    ax.set(xlabel="value", ylim=(len(listed) - 0.5, -0.5))
    ax.legend()
    return ax


def density(result: Summary, name: str, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """The posterior of a parameter that was integrated out, with its central interval shaded."""
    if name not in result.parameters:
        raise InvalidArgument(f"the result has no parameter named {name}; it has {list(result.parameters)}")
    belief = result.parameters[name]
    lower, upper = belief.interval(level)
    inside = np.linspace(lower, upper, 200)
    ax = _axes(ax)
    ax.plot(belief.values, belief.densities)
    heights = np.interp(inside, belief.values, belief.densities)
    ax.fill_between(inside, heights, alpha=0.25, label=f"{level:.0%} interval")
    ax.set(xlabel=_plain(name), ylabel="density", ylim=(0, None))
    ax.legend()
    return ax


def convergence(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """The residual of each run, sweep by sweep."""
    ax = _axes(ax)
    for run, marker in zip(comparison.runs, cycle(_MARKERS)):
        label = f"{run.schedule}, {run.policy}" + ("" if run.converged else f" ({run.status})")
        residuals = np.where(run.residuals > 0, run.residuals, np.nan)
        ax.semilogy(np.arange(1, len(residuals) + 1), residuals, marker=marker, markersize=4, label=label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="sweep", ylabel="residual")
    ax.legend()
    return ax


def study(result: StudyResult, key: str | None = None, *, floor: float = -120.0, ax: Axes | None = None) -> Axes:
    """One column of a study over the SNR, by default the error, with its intervals and any state evolution.

    The axis ends at `floor`, because an error far below that is only rounding. A rate of zero is left out.
    """
    key = key or result.error_key
    if result.points[0].get(f"{key}_low") is None:
        known = [name[:-4] for name, low in result.points[0].items() if name.endswith("_low") and low is not None]
        raise InvalidArgument(f"the study has no figure named {key}; it has {', '.join(known)}")
    ax = _axes(ax)
    is_rate = key in ("ser", "ber", "fer", "information_lost")
    if is_rate:
        ax.set_yscale("log", nonpositive="mask")
    colours = pyplot.get_cmap("tab20")
    for index, method in enumerate(dict.fromkeys(point["method"] for point in result.points)):
        snr, value, low, high = (
            [point[name] for point in result.points if point["method"] == method]
            for name in ("snr", key, f"{key}_low", f"{key}_high")
        )
        if is_rate:
            low, high = (np.where(np.array(value) > 0, edge, np.nan).tolist() for edge in (low, high))
        colour = colours((2 * index + index // 10) % 20)
        ax.plot(snr, value, marker=_MARKERS[index % len(_MARKERS)], markersize=4, color=colour, label=_plain(method))
        ax.fill_between(snr, low, high, color=colour, alpha=0.12, linewidth=0)
    if ax.get_ylim()[0] < floor:
        ax.set_ylim(floor, max(point[f"{key}_high"] for point in result.points) + 5)
    if result.state_evolution and key == result.error_key:
        ax.set_ylim(ax.get_ylim() if is_rate else None, auto=not is_rate)
        ax.plot(*zip(*sorted(result.state_evolution.items()), strict=True), "k--", label="state evolution")
    labels = {
        "nmse_db": "NMSE against the exact mean (dB)",
        "signal_nmse_db": "NMSE against the signal (dB)",
        "ser": "symbol error rate",
        "ber": "bit error rate",
        "fer": "frame error rate",
        "information_lost": "information lost of each bit",
    }
    ax.set(xlabel="SNR (dB)", ylabel=labels.get(key, key), title=_plain(result.name))
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
    return ax
