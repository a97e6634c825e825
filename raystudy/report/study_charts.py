"""Bar charts of what `compare` and `sensitivity` found."""

import io
from base64 import b64encode
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raystudy.arrays import Floats
from raystudy.report.charts import new_chart
from raystudy.report.drawing import literal, save_figure, styled
from raystudy.report.rows import answer_seconds
from raystudy.report.scene import FAINT, INK, PALETTE
from raystudy.sensitivity.sobol import CONFIDENCE
from raystudy_storage.fields import result

_MOST_BARS = 30


def as_image(figure: Figure) -> str:
    """For a page. The browser sets the text, since it has fonts for every script."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "raystudy"}):
        save_figure(figure, buffer, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + b64encode(buffer.getvalue()).decode()


@styled
def comparison_chart(cube: xr.Dataset) -> Figure:
    """The fastest strategy is on top. One without an answer shows its status in place of a time."""
    status = cube["status"].values
    seconds = answer_seconds(cube)
    order = np.argsort(seconds, kind="stable")
    figure, axes, rows = _bars(cube["strategy"].values[order], 0.42)
    bars = axes.barh(rows - 0.16, np.nan_to_num(seconds[order]), 0.42, color=PALETTE[0], label="measured")
    axes.barh(rows + 0.2, result(cube, "predicted_seconds").values[order], 0.26, color=FAINT, label="predicted")
    speedups = result(cube, "speedup").values
    notes = [
        status[k]
        if np.isnan(seconds[k])
        else f"{seconds[k]:.3g} s" + (f", speed-up {speedups[k]:.3g}" if np.isfinite(speedups[k]) else "")
        for k in order
    ]
    axes.bar_label(bars, notes, padding=4)
    axes.set(xlabel="seconds", xlim=(0, 1.6 * np.nan_to_num(seconds).max() or None))
    figure.legend(loc="outside upper right", ncols=2)
    return figure


@styled
def elasticity_chart(parameters: Any, elasticities: Floats) -> Figure:
    order = np.argsort(-np.abs(elasticities))[:_MOST_BARS]
    values = elasticities[order]
    figure, axes, rows = _bars(parameters[order], 0.28)
    bars = axes.barh(rows, np.nan_to_num(values), color=[PALETTE[int(value > 0)] for value in values])
    axes.bar_label(bars, ["none" if np.isnan(value) else f"{value:.3g}" for value in values], padding=3)
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.18)
    axes.set_xlabel("% change of the optimum for 1% more")
    return figure


@styled
def sobol_chart(cube: xr.Dataset) -> Figure:
    order = np.argsort(-result(cube, "sobol_total").values)[:_MOST_BARS]
    figure, axes, rows = _bars(result(cube, "factor").values[order], 0.46)
    for name, label, shift, colour in (("first", "first order", -0.19, 4), ("total", "total", 0.19, 0)):
        value, low, high = (result(cube, f"sobol_{name}{end}").values[order] for end in ("", "_low", "_high"))
        axes.barh(rows + shift, value, 0.36, color=PALETTE[colour], label=label)
        axes.hlines(rows + shift, low, high, color=INK, linewidth=1.2)
    axes.set_xlabel(f"share of the variance, with {CONFIDENCE:.0%} intervals")
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def _bars(names: Any, row_height: float) -> tuple[Figure, Axes, Floats]:
    figure, axes = new_chart(1.0 + row_height * len(names))
    rows = np.arange(len(names))
    axes.set_yticks(rows, [literal(name) for name in names])
    axes.set(ylim=(len(names) - 0.4, -0.6), axisbelow=True)
    axes.grid(axis="x")
    return figure, axes, rows
