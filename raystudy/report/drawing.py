"""Scenes drawn by matplotlib, and the look that all figures share."""

import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from math import sqrt
from os import PathLike
from typing import IO, Any, ParamSpec

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch
from matplotlib.patches import Polygon as PolygonPatch
from matplotlib.patheffects import withStroke
from matplotlib.textpath import TextToPath

from raystudy.errors import InputError
from raystudy.frame.model import Partition
from raystudy.report.cells import cell
from raystudy.report.labels import place_labels
from raystudy.report.model_scene import model_scenes
from raystudy.report.scene import FONT_SIZE, INK, NODE_NAME, PAPER, Dot, Label, Line, Polygon, Scene, flattened
from raystudy.study.all_loadings import AllLoadings

_Arguments = ParamSpec("_Arguments")
_PIXELS_PER_INCH = 96
_POINTS_PER_PIXEL = 72 / _PIXELS_PER_INCH
_MARGIN, _LINE, _LEAST_WIDTH, _LEGEND_WIDTH = 14.0, 19.0, 380.0, 120.0
_MOST_PANELS = 12
_STYLE: Any = {
    "axes.edgecolor": "#8a949b",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "#e6e9ec",
    "legend.frameon": False,
    "text.color": INK,
    "text.usetex": False,
}


def styled(draw: Callable[_Arguments, Figure]) -> Callable[_Arguments, Figure]:
    """Draw in our style, and leave the caller's settings alone."""

    @wraps(draw)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Figure:
        with matplotlib.rc_context(_STYLE):
            return draw(*args, **kwargs)

    return wrapper


def literal(value: Any) -> str:
    """Text that matplotlib will not read as a formula.

    Turning `parse_math` off would not do: tick labels are made again when the caller saves the figure.
    """
    return cell(value, 5).replace("$", r"\$")


@styled
def scene_figure(*panels: tuple[str, Scene]) -> Figure:
    """Each scene under its title. They stand in rows, as many as make the figure roughly square."""
    sheets = [_Sheet(*panel) for panel in panels]
    width, height = (max(sizes) for sizes in zip(*(sheet.size for sheet in sheets), strict=True))
    columns = min(max(round(sqrt(len(sheets) * height / width)), 1), len(sheets))
    rows = -(-len(sheets) // columns)
    figure = Figure(figsize=(columns * width / _PIXELS_PER_INCH, rows * height / _PIXELS_PER_INCH))
    for number, sheet in enumerate(sheets):
        row, column = divmod(number, columns)
        sheet.draw(figure.add_axes((column / columns, 1 - (row + 1) / rows, 1 / columns, 1 / rows)), width, height)
    return figure


class _Sheet:
    """A scene laid out: its title above, and its legend and its caption below."""

    def __init__(self, title: str, scene: Scene) -> None:
        marks = flattened(scene)
        self.shapes = [mark for mark in marks if not isinstance(mark, Label)]
        self.labels = place_labels((mark for mark in marks if isinstance(mark, Label)), _text_width)
        corners = [own.middle + side * own.reach for own in self.labels for side in (1, -1)]
        points = np.append(
            np.concatenate([mark.points for mark in self.shapes]), np.array(corners, complex).view(float)
        )
        self.low, self.high = points.reshape(-1, 2).min(axis=0), points.reshape(-1, 2).max(axis=0)
        self.title, self.legend, width = title, scene.legend, max(self.high[0] - self.low[0], _LEAST_WIDTH)
        self.caption = textwrap.wrap(scene.caption, int(width / (0.56 * FONT_SIZE)))
        self.columns = int(width // _LEGEND_WIDTH)
        lines = len(self.caption) + -(-len(self.legend) // self.columns) + 1.5 * bool(title)
        self.size = width + 2 * _MARGIN, self.high[1] - self.low[1] + _LINE * lines + 3 * _MARGIN

    def draw(self, axes: Axes, width: float, height: float) -> None:
        middle, top = (self.low[0] + self.high[0]) / 2, self.high[1] + _MARGIN + 1.5 * _LINE * bool(self.title)
        axes.set(xlim=(middle - width / 2, middle + width / 2), ylim=(top - height, top))
        axes.set_axis_off()
        for order, mark in enumerate(self.shapes):
            axes.add_artist(_artist(mark)).set_zorder(order / len(self.shapes))

        def write(at: complex, label: Label) -> None:
            style = {"color": label.colour, "rotation": label.angle, "weight": "bold" if label.bold else "normal"}
            text = axes.text(at.real, at.imag, literal(label.text), style, ha="center", va="center")
            text.set(fontsize=FONT_SIZE * _POINTS_PER_PIXEL, path_effects=[withStroke(linewidth=2, foreground=PAPER)])

        for own in self.labels:
            write(own.middle, own.label)
        if self.title:
            write(complex(middle, top - _MARGIN - _LINE / 2), Label([], [], self.title, bold=True))
        for row, line in enumerate(self.caption):
            write(complex(middle, self.low[1] - _MARGIN - _LINE * (row + 0.5)), Label([], [], line, NODE_NAME))
        if self.legend:
            keys = [Patch(color=colour, label=literal(text)) for colour, text in self.legend]
            place = middle, self.low[1] - _MARGIN - _LINE * len(self.caption)
            options = {"ncols": self.columns, "borderaxespad": 0, "handlelength": 1, "columnspacing": 1}
            axes.legend(
                handles=keys, loc="upper center", bbox_to_anchor=place, bbox_transform=axes.transData, **options
            )


def _text_width(label: Label) -> float:
    font = FontProperties(size=FONT_SIZE, weight="bold" if label.bold else "normal")
    with any_script():
        return TextToPath().get_text_width_height_descent(label.text, font, ismath=False)[0]


def _artist(mark: Line | Polygon | Dot) -> Artist:
    points = np.reshape(mark.points, (-1, 2))
    if isinstance(mark, Line):
        dashes: Any = (0, (4, 3)) if mark.dashed else "-"
        width = mark.width * _POINTS_PER_PIXEL
        return Line2D(*points.T, color=mark.colour, linewidth=width, linestyle=dashes, solid_capstyle="round")
    patch = Circle(points[0], mark.radius) if isinstance(mark, Dot) else PolygonPatch(points)
    patch.set(facecolor=mark.fill, edgecolor=mark.edge, linewidth=_POINTS_PER_PIXEL)
    return patch


@contextmanager
def any_script() -> Iterator[None]:
    """One warning for each letter of a script that matplotlib's font lacks would bury the command's output."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def save_figure(figure: Figure, target: str | PathLike[str] | IO[Any], **options: Any) -> None:
    with any_script():
        figure.savefig(target, **options)


def model_figure(case: AllLoadings, partition: Partition, loadings: Sequence[int] = ()) -> Figure:
    """A panel for each of the `loadings`. By default they are the first of the load cases that loads name."""
    frame = case.frame
    loadings = loadings or [k for k, own in enumerate(frame.loadings) if own.name not in case.combinations]
    titles = [cell(frame.loadings[k].name) * (len(frame.loadings) > 1) for k in loadings[:_MOST_PANELS]]
    if len(loadings) > _MOST_PANELS:
        titles[-1] += f" ({len(loadings) - _MOST_PANELS} more load cases are not drawn)"
    return scene_figure(*zip(titles, model_scenes(frame, loadings[:_MOST_PANELS], partition), strict=True))


def save_model(case: AllLoadings, partition: Partition, path: str | PathLike[str]) -> None:
    """Draw supports, hinges, loads and subdomains into a file, in the format that its suffix names."""
    figure = model_figure(case, partition)
    try:
        save_figure(figure, path, dpi=2 * _PIXELS_PER_INCH)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {path}: {getattr(error, 'strerror', None) or error}") from None
