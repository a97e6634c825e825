"""One self-contained page. Python works out every number and drawing, and the page's script only shows them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from raystudy.errors import InputError
from raystudy.frame.units import UNNAMED
from raystudy.report import findings, rows
from raystudy.report.bundles import BUNDLE, bundles_of
from raystudy.report.cells import cell
from raystudy.report.column_units import unit_of, with_unit
from raystudy.report.diagram_scenes import QUANTITIES
from raystudy.report.packing import embedded, finite, table_view
from raystudy.report.results import Results
from raystudy.report.scene import PITCH, YAW
from raystudy.report.source import has
from raystudy.report.tradeoff import trade_off
from raystudy_storage.fields import STATUSES, result

MOST_CASES = 200_000
_LISTED_ROWS = 50
_QUANTITIES = ("lower_bound", "upper_bound", "gap", "weight", "seconds", "solve_seconds", "sdp_variables")
_COMPARED = (
    *("status", "subdomains", "interface_variables", "largest_block", "sdp_variables"),
    *("predicted_seconds", "seconds", "lower_bound", "speedup", "same_as"),
)
_SCRIPTS = ("elements", "labels", "scene", "diagrams", "charts", "case", "analysis", "sweep", "main")
Progress = Callable[[int, int], None]


def write_page(cube: xr.Dataset, path: Path, progress: Progress = lambda done, total: None) -> None:
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"cannot write the page to {path}: name a file that ends in .html")
    # A full disk or Ctrl-C leaves an earlier page whole.
    draft = path.with_name(f".{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("w", encoding="utf-8") as file:
            file.write(render_page(cube, progress))
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def render_page(cube: xr.Dataset, progress: Progress = lambda done, total: None) -> str:
    if cube["status"].size > MOST_CASES:
        raise InputError(f"a page holds up to {MOST_CASES} cases, not {cube['status'].size}: choose some with --sel")
    results = Results(cube)
    bundles = bundles_of(results, progress)
    groups = [group for group in rows.message_groups(cube) if group[0] != "bounded"]
    assets = files("raystudy.report") / "assets"
    environment = Environment(
        loader=PackageLoader("raystudy.report", "assets"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return environment.get_template("page.html").render(
        name=cell(cube.attrs["study_name"]),
        attributes=cube.attrs,
        size=results.size,
        units=results.units != UNNAMED,
        limited=has(cube, "utilisation"),
        axes=[(cell(axis), cube.sizes[axis]) for axis in results.axes],
        counts=rows.status_counts(cube),
        problems=[(*group[:2], len(group[2]), group[2][0], rows.describe(cube, group[2][0])) for group in groups[:10]],
        more_problems=sum(len(cases) for _, _, cases in groups[10:]),
        warnings=[(*warning, rows.describe(cube, warning[0])) for warning in bundles.review.worst()],
        sentences=[*_summary(results), *findings.conclusions(cube)],
        drawn=bundles.drawn,
        studies=_studies(cube),
        overview=Markup(embedded(_overview(results))),
        bundles=map(Markup, bundles.texts),
        style=Markup((assets / "page.css").read_text("utf-8")),
        script=Markup("".join((assets / f"{name}.js").read_text("utf-8") for name in _SCRIPTS)),
    )


def _summary(results: Results) -> list[str]:
    upper, gap, status = (results.column(name) for name in ("upper_bound", "gap", "status"))
    sentences = []
    if results.size > 1 and np.isfinite(upper).any():
        least, most = (int(pick(upper)) for pick in (np.nanargmin, np.nanargmax))
        ends = [with_unit(cell(upper[case], 4), results.objective, results.units) for case in (least, most)]
        low, high = (rows.describe(results.cube, case) for case in (least, most))
        found = f"runs from {ends[0]} ({low}) to {ends[1]} ({high})"
        found = f"is {ends[0]} in every design" if ends[0] == ends[1] else found
        sentences.append(f"The {results.objective} {found}.")
    gaps = gap[status == "bounded"] if results.size > 1 else gap[:0]
    if count := int(np.isinf(gaps).sum()):
        sentences.append(f"No lower bound was proved in {count:,} case{'s' * (count > 1)}.")
    if (gaps := gaps[np.isfinite(gaps)]).size:
        sentences.append(f"Where {'else ' * (count > 0)}the gap is still open, it is at most {cell(gaps.max(), 2)}.")
    if has(results.cube, "speedup") and np.isfinite(times := rows.answer_seconds(results.cube)).any():
        sentences.append(f"The fastest strategy is {cell(results.cube['strategy'].values[np.nanargmin(times)])}.")
    return sentences


def _overview(results: Results) -> dict[str, Any]:
    """What the picker and the charts of the sweep need of every case."""
    cube, found = results.cube, trade_off(results)
    names = [*_QUANTITIES, *["worst_regret"] * has(cube, "worst_regret")]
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
        "units": {name: cell(unit_of(name, results.units)) for name in ("weight", "compliance")},
        "strips": [(cell(title), *_coded(texts)) for title, texts in found.strips().items()],
        "bundle": BUNDLE,
        "diagrams": {name: quantity._asdict() for name, quantity in QUANTITIES.items()},
        "firstView": (YAW, PITCH),
    }
    if has(cube, "utilisation"):
        overview["values"]["utilisation"] = finite(found.utilisation, 3)
    if has(cube, "regret"):
        from raystudy.sensitivity.sweep import point_labels

        regret = 100 * results.column("regret")
        overview["regret"] = {
            "axes": [results.axes.index(axis) for axis in cube.attrs["load_axes"]],
            "designs": point_labels(cube, cube.attrs["load_axes"]),
            "under": result(cube, "under").values.tolist(),
            # No regret is negative, so −1 can stand for infinity.
            "values": finite(np.where(regret == np.inf, -1, regret), 3),
        }
    return overview


def _coded(texts: Sequence[str]) -> tuple[list[str], list[int]]:
    """Each text once, and its number for each case."""
    codes: dict[str, int] = {}
    numbers = [codes.setdefault(text, len(codes)) for text in texts]
    return list(map(cell, codes)), numbers


def _studies(cube: xr.Dataset) -> dict[str, Any]:
    """The charts and tables that belong to the whole cube. Most pages have none, and load no matplotlib."""
    studies: dict[str, Any] = {}
    if has(cube, "speedup"):
        from raystudy.report.study_charts import as_image, comparison_chart

        ranked = cube.isel(strategy=np.argsort(rows.answer_seconds(cube), kind="stable"))
        table = rows.case_rows(ranked, list(_COMPARED))
        studies["comparison"] = _listed(table) | {"image": as_image(comparison_chart(cube))}
    if table := findings.sobol_rows(cube):
        from raystudy.report.study_charts import as_image, sobol_chart

        studies["sobol"] = _listed(table, 2) | {"image": as_image(sobol_chart(cube))}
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
