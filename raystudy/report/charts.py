"""Charts of a sweep and of one case's bounds."""

from itertools import groupby, product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from raystudy.arrays import Floats
from raystudy.errors import InputError
from raystudy.report.drawing import any_script, literal, styled
from raystudy.report.scene import ACCENT, PALETTE, colour_of

_MARKED_POINTS = 40
_LABELLED_CELLS = 10
_TICKS = 12
_STRIP_HEIGHT = 0.24


def new_chart(height: float = 3.4, width: float = 5.6) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.add_subplot()


@styled
def curve_chart(
    upper: xr.DataArray, lower: xr.DataArray | None, axis: str, label: str, strips: dict[str, list[str]]
) -> Figure:
    """A line for each setting of the other axes, with the band down to `lower`. The `strips` go above it."""
    others = [str(name) for name in upper.dims if name != axis and upper.sizes[name] > 1]
    settings = list(product(*(range(upper.sizes[name]) for name in others)))
    if len(settings) > len(PALETTE):
        raise InputError(f"{len(settings)} curves are too many for one chart: select values on {', '.join(others)}")
    figure, axes = new_chart(3.4 + _STRIP_HEIGHT * len(strips), 7.0 if others or strips else 5.6)
    values = upper[axis].values
    numeric = values.dtype.kind in "iuf"
    places = values if numeric else np.arange(len(values))
    order = np.argsort(places)
    lines, names = [], []
    for index, setting in enumerate(settings):
        at, colour = dict(zip(others, setting, strict=True)), colour_of(index)
        x = places[order] if numeric else places + 0.09 * (index - (len(settings) - 1) / 2)
        high = upper.isel(at).values.ravel()[order]
        marker = "o" if len(values) <= _MARKED_POINTS or not numeric else ""
        lines += axes.plot(x, high, marker=marker, ms=4, color=colour, linestyle="-" if numeric else "")
        names.append(", ".join(f"{literal(name)} = {literal(upper[name].values[i])}" for name, i in at.items()))
        if lower is not None:
            low = lower.isel(at).values.ravel()[order]
            if numeric:
                axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
            else:
                axes.vlines(x, low, high, color=colour, alpha=0.3, linewidth=8)
    if not numeric:
        _label_ticks(axes.xaxis, values)
        axes.set_xlim(-0.5, len(values) - 0.5)
    else:
        # Cases without a design count too.
        axes.update_datalim([(place, 0) for place in places[np.isfinite(places)]], updatey=False)
        axes.autoscale_view()
    if values.dtype.kind in "iu":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if others:
        figure.legend(lines, names, loc="outside right upper")
    axes.set(xlabel=literal(axis), ylabel=literal(label))
    axes.grid()
    if strips:
        _draw_strips(figure, axes, places[order], {title: [texts[k] for k in order] for title, texts in strips.items()})
    return figure


def _draw_strips(figure: Figure, chart: Axes, places: Floats, strips: dict[str, list[str]]) -> None:
    """A strip has a box for each run of cases with the same text, which it shows where there is room."""
    height = _STRIP_HEIGHT * len(strips) / 2.8
    axes = chart.inset_axes((0, 1.02, 1, height), sharex=chart, ylim=(len(strips) - 0.5, -0.5))
    axes.set_yticks(range(len(strips)), list(map(literal, strips)))
    axes.tick_params(bottom=False, labelbottom=False, left=False)
    axes.spines[:].set_visible(False)
    left, right = chart.get_xlim()
    chart.set_xlim(left, right)
    edges, boxes = np.array([left, *(places[1:] + places[:-1]) / 2, right]), []
    for row, texts in enumerate(strips.values()):
        colours = {text: colour_of(k) for k, text in enumerate(dict.fromkeys(texts))}
        for text, run in groupby(range(len(texts)), texts.__getitem__):
            first, *others = run
            start, end = edges[first], edges[first + len(others) + 1]
            if text:
                axes.barh(row, end - start, 0.86, start, color=colours[text], alpha=0.3, edgecolor="white")
                written = axes.text((start + end) / 2, row, literal(text), ha="center", va="center", fontsize=8)
                boxes.append((written, (end - start) / (right - left)))
    with any_script():
        figure.draw_without_rendering()
        for written, share in boxes:
            written.set_visible(written.get_window_extent().width < share * axes.bbox.width)


@styled
def heat_chart(values: Floats, across: xr.DataArray, up: xr.DataArray, label: str) -> Figure:
    """`values` is (up, across). A cell without a finite number is grey."""
    figure, axes = new_chart(4.2)
    axes.set_facecolor("#e6e9ec")
    image = axes.imshow(np.ma.masked_invalid(values), origin="lower", aspect="auto", interpolation="nearest")
    figure.colorbar(image, label=literal(label))
    _label_ticks(axes.xaxis, across.values)
    _label_ticks(axes.yaxis, up.values)
    axes.set(xlabel=literal(across.name), ylabel=literal(up.name))
    least, most = image.get_clim()
    for (row, column), value in np.ndenumerate(values) if max(values.shape) <= _LABELLED_CELLS else ():
        if not np.isnan(value):
            dark = np.isfinite(value) and value < 0.4 * least + 0.6 * most
            text = f"{value:.3g}" if np.isfinite(value) else "∞"
            axes.text(column, row, text, ha="center", va="center", fontsize=8, color="white" if dark else "black")
    return figure


@styled
def convergence_chart(history: Floats, label: str) -> Figure:
    """`history` holds rows of seconds, lower bound and upper bound."""
    figure = Figure(figsize=(5.6, 4.4), layout="constrained")
    bounds, gaps = figure.subplots(2, sharex=True)
    seconds, lower, upper = history.T
    steps: dict[str, Any] = {"drawstyle": "steps-post", "marker": "o", "ms": 3}
    bounds.fill_between(seconds, lower, upper, step="post", color=ACCENT, alpha=0.15, linewidth=0)
    bounds.plot(seconds, upper, color=PALETTE[0], label="upper bound", **steps)
    bounds.plot(seconds, lower, color=PALETTE[1], label="lower bound", **steps)
    bounds.set(ylabel=literal(label))
    bounds.legend()
    open_gap = (lower > 0) & (upper > lower)
    gap = upper[open_gap] / lower[open_gap] - 1
    gaps.plot(seconds[open_gap], gap, color=PALETTE[0], **steps)
    gaps.set(xlabel="seconds", ylabel="gap")
    gaps.set_xlim(left=0)
    if gap.size:
        gaps.set(yscale="log", ylim=(gap.min() / 10, gap.max() * 10))
    for axes in (bounds, gaps):
        axes.grid()
    return figure


def _label_ticks(axis: Any, values: Any) -> None:
    places = range(0, len(values), -(-len(values) // _TICKS))
    labels = [literal(values[place]) for place in places]
    crowded = axis.axis_name == "x" and len(labels) * max(map(len, labels)) > 56
    axis.set_ticks(places, labels, **({"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}))
