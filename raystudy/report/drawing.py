"""Scenes drawn by matplotlib, and the look that all figures share."""

import warnings
from collections.abc import Callable
from functools import wraps
from os import PathLike
from typing import IO, Any, ParamSpec

import matplotlib
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.patches import Polygon as PolygonPatch
from matplotlib.patheffects import withStroke

from raystudy.errors import InputError
from raystudy.frame.model import Frame, Partition
from raystudy.report.model_scene import model_scene
from raystudy.report.scene import FONT_SIZE, INK, PAPER, Dot, Label, Line, Scene, extent, flattened
from raystudy.report.tables import cell

_Arguments = ParamSpec("_Arguments")
_PIXELS_PER_INCH = 96
_POINTS_PER_PIXEL = 72 / _PIXELS_PER_INCH
_TITLE_HEIGHT = 30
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
def scene_figure(scene: Scene, title: str = "") -> Figure:
    marks = flattened(scene)
    left, bottom, right, top = extent(marks)
    if title:
        marks = [*marks, Label([(left + right) / 2, top + _TITLE_HEIGHT / 3], title)]
        left, bottom, right, top = extent(marks)
    figure = Figure(figsize=((right - left) / _PIXELS_PER_INCH, (top - bottom) / _PIXELS_PER_INCH))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.set_axis_off()
    for order, mark in enumerate(marks):
        xs, ys = mark.points[::2], mark.points[1::2]
        artist: Any
        if isinstance(mark, Line):
            artist = Line2D(xs, ys, color=mark.colour, linewidth=mark.width * _POINTS_PER_PIXEL)
            artist.set(linestyle=(0, (4, 3)) if mark.dashed else "-", solid_capstyle="round")
            axes.add_artist(artist)
        elif isinstance(mark, Label):
            alignment = {"start": "left", "middle": "center", "end": "right"}[mark.anchor]
            artist = axes.text(xs[0], ys[0], literal(mark.text), color=mark.colour, ha=alignment, va="center")
            artist.set(rotation=mark.angle, rotation_mode="anchor")
            artist.set(fontsize=FONT_SIZE * _POINTS_PER_PIXEL, path_effects=[withStroke(linewidth=2, foreground=PAPER)])
        else:
            corners = list(zip(xs, ys, strict=True))
            artist = Circle(corners[0], mark.radius) if isinstance(mark, Dot) else PolygonPatch(corners)
            artist.set(facecolor=mark.fill, edgecolor=mark.edge, linewidth=_POINTS_PER_PIXEL)
            axes.add_artist(artist)
        artist.set_zorder(order)
    return figure


def save_figure(figure: Figure, target: str | PathLike[str] | IO[Any], **options: Any) -> None:
    with warnings.catch_warnings():
        # One warning for each letter of a script that matplotlib's font lacks would bury the command's output.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(target, **options)


def save_model(frame: Frame, partition: Partition, path: str | PathLike[str]) -> None:
    """Draw supports, hinges, loads and subdomains into a file, in the format that its suffix names."""
    figure = scene_figure(model_scene(frame, partition))
    try:
        save_figure(figure, path, dpi=2 * _PIXELS_PER_INCH)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {path}: {getattr(error, 'strerror', None) or error}") from None
