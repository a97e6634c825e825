"""One self-contained page. Python works out every number and drawing, and the page's script only shows them."""

import io
import json
import zlib
from base64 import b64encode
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from raystudy.errors import InputError
from raystudy.report import findings, rows, study_charts
from raystudy.report.case_view import case_view, finite, table_view
from raystudy.report.drawing import save_figure
from raystudy.report.results import Results
from raystudy.report.tables import cell
from raystudy.sensitivity.sweep import point_labels
from raystudy.study.review import Review
from raystudy_storage.fields import STATUSES, result

MOST_CASES = 200_000
# Drawings and analyses are stored until they hold this many elements, counted once for each loading.
DRAWN_ELEMENTS = 300_000
# The browser unpacks only the bundle that holds the picked case.
_BUNDLE = 50
_PACKED_FROM = 30_000
_LISTED_ROWS = 50
_QUANTITIES = ("lower_bound", "upper_bound", "gap", "weight", "seconds", "solve_seconds", "sdp_variables")
_COMPARED = (
    *("status", "subdomains", "interface_variables", "largest_block", "sdp_variables"),
    *("predicted_seconds", "seconds", "lower_bound", "speedup", "same_as"),
)
_SCRIPTS = ("elements.js", "scene.js", "charts.js", "case.js", "sweep.js", "main.js")


def write_page(cube: xr.Dataset, path: Path, watch: Callable[[Sequence[int]], Iterable[int]] = iter) -> None:
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"cannot write the page to {path}: name a file that ends in .html")
    # A full disk or Ctrl-C leaves an earlier page whole.
    draft = path.with_name(f".{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("w", encoding="utf-8") as file:
            file.write(render_page(cube, watch))
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def render_page(cube: xr.Dataset, watch: Callable[[Sequence[int]], Iterable[int]] = iter) -> str:
    """`watch` wraps the long loop, to show progress."""
    if cube["status"].size > MOST_CASES:
        raise InputError(f"a page holds up to {MOST_CASES} cases, not {cube['status'].size}: choose some with --sel")
    results = Results(cube)
    drawn, review = _drawn_cases(results), Review()
    bundles = [
        _embedded([case_view(results, n, n in drawn, review) for n in range(start, min(start + _BUNDLE, results.size))])
        for start in watch(range(0, results.size, _BUNDLE))
    ]
    groups = [group for group in rows.message_groups(cube) if group[0] != "bounded"]
    assets = files("raystudy.report") / "assets"
    environment = Environment(
        loader=PackageLoader("raystudy.report", "assets"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return environment.get_template("page.html").render(
        name=cell(cube.attrs["study_name"]),
        attributes=cube.attrs,
        size=results.size,
        limited=findings.has(cube, "utilisation"),
        axes=[(cell(axis), cube.sizes[axis]) for axis in results.axes],
        counts=rows.status_counts(cube),
        problems=[(*group[:2], len(group[2]), group[2][0], rows.describe(cube, group[2][0])) for group in groups[:10]],
        more_problems=sum(len(cases) for _, _, cases in groups[10:]),
        warnings=[(*warning, rows.describe(cube, warning[0])) for warning in review.worst()],
        sentences=[*_summary(results), *findings.conclusions(cube)],
        drawn=len(drawn),
        studies=_studies(cube),
        overview=_embedded(_overview(results)),
        bundles=bundles,
        style=Markup((assets / "page.css").read_text("utf-8")),
        script=Markup("".join((assets / name).read_text("utf-8") for name in _SCRIPTS)),
    )


def _drawn_cases(results: Results) -> set[int]:
    """All cases, or as many as fit, spread evenly."""
    spread = np.linspace(0, results.size - 1, min(results.size, 9)).astype(int)
    cost = 1
    for number in spread:
        with suppress(InputError):
            frame = results.case(number).loaded.frame
            cost = max(cost, len(frame.elements) * len(frame.loadings))
    count = int(np.clip(DRAWN_ELEMENTS // cost, 1, results.size))
    return set(np.linspace(0, results.size - 1, count).round().astype(int).tolist())


def _summary(results: Results) -> list[str]:
    upper, gap, status = (results.column(name) for name in ("upper_bound", "gap", "status"))
    sentences = []
    if results.size > 1 and np.isfinite(upper).any():
        least, most = (int(pick(upper)) for pick in (np.nanargmin, np.nanargmax))
        ends = [f"{cell(upper[case], 6)} ({rows.describe(results.cube, case)})" for case in (least, most)]
        varies = cell(upper[least], 6) != cell(upper[most], 6)
        found = f"runs from {ends[0]} to {ends[1]}" if varies else f"is {cell(upper[least], 6)} in every design"
        sentences.append(f"The {results.objective} {found}.")
    gaps = gap[status == "bounded"] if results.size > 1 else gap[:0]
    if count := int(np.isinf(gaps).sum()):
        sentences.append(f"No lower bound was proved in {count:,} case{'s' * (count > 1)}.")
    if (gaps := gaps[np.isfinite(gaps)]).size:
        sentences.append(f"Where {'else ' * (count > 0)}the gap is still open, it is at most {cell(gaps.max(), 2)}.")
    if findings.has(results.cube, "speedup") and np.isfinite(times := study_charts.answer_seconds(results.cube)).any():
        sentences.append(f"The fastest strategy is {cell(results.cube['strategy'].values[np.nanargmin(times)])}.")
    return sentences


def _overview(results: Results) -> dict[str, Any]:
    """What the picker and the charts of the sweep need of every case."""
    cube = results.cube
    names = [*_QUANTITIES, *["worst_regret"] * findings.has(cube, "worst_regret")]
    overview: dict[str, Any] = {
        "axes": [
            {
                "name": cell(axis),
                "labels": [cell(value) for value in cube[axis].values],
                "numbers": finite(cube[axis].values, 15) if cube[axis].dtype.kind in "iuf" else None,
            }
            for axis in results.axes
        ],
        "statuses": STATUSES,
        "status": [STATUSES.index(status) for status in results.column("status")],
        "objective": results.objective,
        "values": {name: finite(results.column(name), 9 if "bound" in name else 6) for name in names},
        "bundle": _BUNDLE,
    }
    if findings.has(cube, "regret"):
        regret = 100 * results.column("regret")
        overview["regret"] = {
            "axes": [results.axes.index(axis) for axis in cube.attrs["load_axes"]],
            "designs": point_labels(cube, cube.attrs["load_axes"]),
            "under": result(cube, "under").values.tolist(),
            # No regret is negative, so −1 can stand for infinity.
            "values": finite(np.where(regret == np.inf, -1, regret), 3),
        }
    return overview


def _studies(cube: xr.Dataset) -> dict[str, Any]:
    """The charts and tables that belong to the whole cube."""
    studies: dict[str, Any] = {}
    if findings.has(cube, "speedup"):
        ranked = cube.isel(strategy=np.argsort(study_charts.answer_seconds(cube), kind="stable"))
        table = rows.case_rows(ranked, list(_COMPARED))
        studies["comparison"] = _listed(table) | {"image": _image(study_charts.comparison_chart(cube))}
    if table := findings.sobol_rows(cube):
        studies["sobol"] = _listed(table, 2) | {"image": _image(study_charts.sobol_chart(cube))}
    for name, table in (
        ("costs", findings.cost_rows(cube)),
        ("safest", findings.safest_rows(cube)),
        ("layout", findings.layout_rows(cube)),
    ):
        if table:
            studies[name] = _listed(table)
    return studies


def _listed(table: Sequence[dict[str, Any]], digits: int = 4) -> dict[str, Any]:
    return table_view(table[:_LISTED_ROWS], digits) | {"more": max(len(table) - _LISTED_ROWS, 0)}


def _image(figure: Figure) -> str:
    """The browser sets the text, since it has fonts for every script."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "raystudy"}):
        save_figure(figure, buffer, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + b64encode(buffer.getvalue()).decode()


def _embedded(data: Any) -> Markup:
    """JSON that cannot end its script element. It is compressed, unless it is small."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    if len(text) < _PACKED_FROM:
        return Markup(text.replace("<", "\\u003c"))
    return Markup(b64encode(zlib.compress(text.encode())).decode())
